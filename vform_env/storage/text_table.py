"""A table of numbers as people save it: any encoding, separator, comments and empty rows."""

import codecs
import csv
import re
from dataclasses import dataclass

MAX_LINES = 5000
SEPARATORS = ("\t", ";", ",", "|", " ")
"""In order of preference. A space stands for any run of blanks."""

NUMBER = re.compile(r"[+-]?(\d++[.,]?\d*+|[.,]\d++)([ed][+-]?\d++)?", re.IGNORECASE | re.ASCII)
# What stands in a number's place, and must not pass for a title or a comment.
_FAILED_NUMBER = re.compile(r"[+-]?(nan|inf|infinity|n/?a|null|none)|#N/A|#[A-Z/0]+[!?]", re.I)
_COMMENT = re.compile(r"#|%|//")
# Also Markdown's rules and fences, and Excel's line that names the separator.
_EMPTY = re.compile(r"[\s,;|\"':=+-]*+|```\w*|\"?sep=.\"?[\s,;]*+", re.IGNORECASE)
_QUOTED = re.compile(r'(?:^|(?<=[,;\t]))"(?:[^"]|"")*+"(?=[,;\t]|$)', re.MULTILINE)
_FOLD = "\0"  # stands for a line break inside a quoted cell
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": ""}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or another zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x93NUMPY": "a binary NumPy file",
    b"MATLAB 5.0 MAT": "a binary MATLAB file",
    b"MATLAB 7.3 MAT": "a binary MATLAB file",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1": "a Parquet file",
}


class TableError(ValueError):
    """A fault in a table, and the line that it is on, if it has one."""

    def __init__(self, cause: str, line: "Line | None" = None) -> None:
        super().__init__(cause)
        self.line = line


@dataclass(frozen=True)
class Line:
    """A line that holds something. The text of a comment comes without its mark."""

    number: int
    text: str
    mark: str

    def cells(self, separator: str) -> list[str]:
        """Split the line. A comment after its last number is dropped."""
        text = self.text
        if separator == " ":
            text = " ".join(text.split())
        cells = self._split(text, separator)
        if len(cells) == 1 and text.startswith('"'):  # a whole row saved in one cell
            cells = self._split(cells[0], separator)
        if comment := _COMMENT.search(text):
            before = self._split(text[: comment.start()], separator)
            set_off = text[: comment.start()].endswith((" ", "\t"))
            if (
                set_off
                and count_numbers(before) >= 4
                and text.count('"', 0, comment.start()) % 2 == 0
            ):
                return before[:-1] if separator == " " else before
        return cells

    def _split(self, text: str, separator: str) -> list[str]:
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise TableError(f"it cannot be split into cells: {error}", self) from None
        return [cell.strip().strip("'") for cell in cells]


def count_numbers(cells: list[str]) -> int:
    """How many cells hold a number, or what a program writes for one that it lacks."""
    return sum(bool(NUMBER.fullmatch(cell) or _FAILED_NUMBER.fullmatch(cell)) for cell in cells)


def lines_of(data: bytes) -> list[Line]:
    """The lines of a file that hold something, with their numbers."""
    text = re.sub(r"\r{1,2}\n|\r", "\n", _decoded(data))
    text = _QUOTED.sub(lambda cell: cell[0].replace("\n", _FOLD), text.translate(_TYPOGRAPHY))
    lines, number = [], 1
    for raw in text.split("\n"):
        content = raw.replace(_FOLD, " ")
        if content and not _EMPTY.fullmatch(content):
            start = content.lstrip(' \t"')
            comment = None if _FAILED_NUMBER.match(start) else _COMMENT.match(start)
            mark = comment[0] if comment else ""
            lines.append(Line(number, start.lstrip(mark) if mark else content, mark))
        if len(lines) > MAX_LINES:
            raise TableError(f"it has more than {MAX_LINES:,} lines that are not empty")
        number += 1 + raw.count(_FOLD)
    return lines


def separator_of(lines: list[Line]) -> str:
    """The separator that yields the most rows of four numbers, and rows of one width."""

    def merit(separator: str) -> tuple[int, bool, int]:
        rows = [line.cells(separator) for line in lines if not line.mark]
        counts = [count_numbers(cells) for cells in rows]
        full = sum(count >= 4 for count in counts)
        widths = {len(cells) for cells, count in zip(rows, counts, strict=True) if count >= 2}
        return full, bool(full) and len(widths) == 1, 0 if full else sum(counts)

    return max(SEPARATORS, key=merit)


def _decoded(data: bytes) -> str:
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise TableError(f"it is {kind}, not a text table: save it as CSV")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 3:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise TableError(f"it is not whole {encoding.upper()} text: is it cut short?") from None
        # Digits and column names are the same in every code page, so which one does not matter.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        line = Line(text.count("\n", 0, text.index("\0")) + 1, "", "")
        raise TableError("it holds a zero byte, so the file is binary or damaged", line)
    return text
