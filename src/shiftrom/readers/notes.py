"""What a reader tells of its guesses. Each step appends what it decided to a list of notes."""

import sys
import warnings
from dataclasses import dataclass

from ..core.errors import GuessWarning


@dataclass(frozen=True)
class Doubt:
    """A note on a guess that may well be wrong. It also becomes a warning."""

    text: str

    def __str__(self) -> str:
        return f"ambiguous: {self.text}"


Notes = list[str | Doubt]


def doubts_among(notes: Notes) -> list[str]:
    return [note.text for note in notes if isinstance(note, Doubt)]


def report(notes: Notes, source: str, quiet: bool) -> None:
    """Print the notes on the file `source` unless `quiet`, and warn the reader's caller of the doubts."""
    if not quiet:
        for note in notes:
            print(f"{source}: {note}", file=sys.stderr)
    if doubts := doubts_among(notes):
        warnings.warn(f"{source} is ambiguous: {'. '.join(doubts)}", GuessWarning, stacklevel=3)
