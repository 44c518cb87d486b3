"""Text in figures."""


def plain(text: object) -> str:
    """A user's name as text: not mathematics, and not hidden from a legend."""
    text = str(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text
