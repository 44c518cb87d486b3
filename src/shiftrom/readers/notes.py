"""What a reader tells of its guesses. Each step appends what it decided to a list of notes."""

import sys
import warnings
from dataclasses import dataclass, replace

from ..core.errors import GuessWarning, SolveWarning


@dataclass(frozen=True)
class Doubt:
    """A note on a guess that may well be wrong. It also becomes a warning."""

    text: str

    def __str__(self) -> str:
        return f"ambiguous: {self.text}"


@dataclass(frozen=True)
class Finding:
    """A note with a figure that differs from file to file. Of those on one topic, the largest is told."""

    text: str
    topic: str
    size: float
    warning: str = ""

    def __str__(self) -> str:
        return self.text


Notes = list[str | Doubt | Finding]


def said_once(notes: Notes) -> Notes:
    """Without the repeats that a set of files gives."""
    topics: dict[object, Notes] = {}
    for note in notes:
        topics.setdefault(note.topic if isinstance(note, Finding) else note, []).append(note)
    found = Notes()
    for same in topics.values():
        findings = {note: None for note in same if isinstance(note, Finding)}
        if len(findings) > 1:
            worst = max(findings, key=lambda note: note.size)
            found.append(replace(worst, text=f"{worst}, in the worst of the files"))
        else:
            found.append(same[0])
    return found


def doubts_among(notes: Notes) -> list[str]:
    return [note.text for note in notes if isinstance(note, Doubt)]


def report(notes: Notes, source: str, quiet: bool) -> None:
    """Print the notes on the file `source` unless `quiet`, and warn the reader's caller of the doubts."""
    if not quiet:
        for note in notes:
            print(f"{source}: {note}", file=sys.stderr)
    for note in notes:
        if isinstance(note, Finding) and note.warning:
            warnings.warn(note.warning, SolveWarning, stacklevel=3)
    if doubts := doubts_among(notes):
        warnings.warn(f"{source} is ambiguous: {'. '.join(doubts)}", GuessWarning, stacklevel=3)
