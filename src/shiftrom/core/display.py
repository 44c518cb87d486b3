"""How an object shows itself: a table of facts as text or HTML."""

from html import escape
from typing import Any


class Summarised:
    """`print` and notebooks show the table of `_facts`. `repr` stays one line, for lists and messages."""

    def _facts(self) -> list[tuple[str, str]]:
        """The rows of the table: a label and its text."""
        raise NotImplementedError

    def __str__(self) -> str:
        facts = self._facts()
        width = max(len(label) for label, _ in facts)
        rows = [f"  {label:<{width}}  {text}" for label, text in facts]
        return "\n".join([type(self).__name__, *rows])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        rows = "".join(
            f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(text)}</td></tr>"
            for label, text in self._facts()
        )
        return f"<table><caption {left}>{escape(type(self).__name__)}</caption>{rows}</table>"
