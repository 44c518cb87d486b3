"""The names by which files call time, space, runs and fields."""

import re
from collections.abc import Iterable

_ENDINGS = (
    *("val", "vals", "values", "arr", "array", "list", "vec", "axis", "grid", "mesh", "star", "span"),
    *("coord", "coords", "coordinate", "coordinates", "points", "pts", "nodes", "centers", "centres"),
    *("data", "range", "all"),
)
_TIME = re.compile(
    rf"t{{1,2}}s?|t[_-]?({'|'.join(_ENDINGS)}|eval|out|n|save|saved|hist|history|sim|steps)"
    r"|((valid|sim|simulation|solution|physical|elapsed|output|save|snapshot|model|ocean|flow)[_ -]?)?times?"
    rf"([_ -]?({'|'.join(_ENDINGS)}|steps?|stamps?|s|ms|sec|seconds|hours|days|counter|value))?"
    r"|date(time)?s?|zeit|temps|tiempo|tau"
)
_DOUBTFUL_TIME = re.compile(r"T(?![iIeE]).*|(?i:tau|.*steps?)")  # a temperature, a stress or a count

LONGITUDE = {"lon", "lons", "long", "longitude", "longitudes"}
_DIRECTIONS = {
    **{f"{axis}{joint}{end}": axis for axis in "xyz" for joint in ("", "_", "-") for end in _ENDINGS},
    **{name: axis for axis in "xyz" for name in (axis, f"{axis}s", f"grid_{axis}", f"coord_{axis}")},
    **{"xx": "x", "yy": "y"},
    **dict.fromkeys(LONGITUDE, "x"),
    **dict.fromkeys(("lat", "lats", "latitude", "latitudes"), "y"),
}
SPACE = {*_DIRECTIONS, "xi", "r", "s", "space", "position", "pos", "grid"}
RUNS = {"sample", "run", "runs", "member", "ensemble", "realization", "realisation"}
QUANTITIES_NAMED_LIKE_TIME = {"T", "tau"}  # a temperature and a stress
FIELDS = {"field", "component", "variable", "species"}


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(name.lower()))


def is_doubtful_time(name: str) -> bool:
    """Whether a name such as `T` means time only if nothing else does."""
    return is_time(name) and bool(_DOUBTFUL_TIME.fullmatch(name))


def time_among(names: Iterable[str]) -> str | None:
    """The name that is the most likely to mean time."""
    return min(filter(is_time, names), key=is_doubtful_time, default=None)


def direction(name: str) -> str:
    """The direction x, y or z that a name means, or else an empty string."""
    return _DIRECTIONS.get(name.lower(), "")
