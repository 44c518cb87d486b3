"""The names by which files call time and space."""

import re

_TIME = re.compile(
    r"t{1,2}s?|(valid_?)?times?(_?(step|stamp)s?|_?s|_?counter)?|t_?(span|vec|star|grid|eval|out|n)|date(time)?s?|zeit|temps|tiempo|tau"
)
SPACE = {
    *(
        f"{axis}{ending}"
        for axis in "xyz"
        for ending in ("", "s", "_grid", "grid", "_star", "vec", "_coord", "_coordinate", "-coordinate")
    ),
    *("xx", "yy", "xi", "r", "s", "space", "position", "pos", "grid", "lon", "lat", "longitude", "latitude"),
}


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(name.lower()))
