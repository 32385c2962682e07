"""Text for pictures and reports."""


def printable(text: str, length: int) -> str:
    """A user's text on one line, with no more than `length` letters."""
    text = text if len(text) <= length else text[: length - 1] + "…"
    return "".join(letter if letter.isprintable() else " " for letter in text)


def counted(number: int, noun: str) -> str:
    """Such as "1 bird" or "1,024 birds"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
