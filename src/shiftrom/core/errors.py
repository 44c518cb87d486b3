"""The exceptions and warnings that users meet."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

Place = tuple[str | int, ...]


class InputError(ValueError):
    """A user's mistake. `place` is the chain of keys that leads to it, in the file `source`."""

    def __init__(self, cause: str, place: Place = (), source: str = "") -> None:
        self.cause, self.place, self.source = cause, place, source
        super().__init__(": ".join(filter(None, [source, ".".join(map(str, place)), cause])))


class SolveError(RuntimeError):
    """A full-order solve that could not be finished."""


class SolveWarning(UserWarning):
    """A result that is incomplete, or that misses what was asked for."""


class GuessWarning(UserWarning):
    """A file that could be read in more than one way."""


@contextmanager
def within(*keys: str | int) -> Iterator[None]:
    """Put `keys` in front of the place of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, (*keys, *error.place), error.source) from None


def unknown(kind: str, name: object, known: Iterable[object]) -> str:
    """Say that `name` is no known `kind`, and what would be."""
    names = [str(item) for item in known]
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return f"unknown {kind} '{name}'.{hint} Known: {', '.join(names) or 'none'}."
