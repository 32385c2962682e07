"""A flock's start from a table with the columns x, y, vx and vy."""

import math
import re
from dataclasses import dataclass

import numpy as np

from .. import files
from ..checks import Array
from ..model.flock_model import FlockModel
from ..simulation.given_start import given_start
from ..simulation.rules import MAX_BIRDS
from .text_table import NUMBER, SEPARATORS, Line, TableError, count_numbers, lines_of, separator_of

MAX_BYTES = 2**20

_COLUMNS = ("x", "y", "vx", "vy")
_NAMES = {
    spelling: prefix + axis
    for axis in "xy"
    for prefix, words in (("", ("", "p", "pos", "position")), ("v", ("v", "vel", "velocity")))
    for word in words
    for spelling in (word + axis, axis + word)
}
_BRACKETS = re.compile(r"\([^()]{0,20}\)|\[[^\[\]]{0,20}\]")
_UNIT = re.compile(r"[(\[]?(|-|[ck]?m|ft|wings?)(/(s|sec|h|step))?[)\]]?", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(grand )?(total|sum|mean|average|avg|median|min|max|std)s?:?", re.IGNORECASE
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")

_Row = tuple[Line, list[str]]


@dataclass(frozen=True)
class _Layout:
    """Which cells of a row hold x, y, vx and vy, and how many it must have."""

    columns: list[int]
    width: int


def read_start(path: files.PathLike, *, model: FlockModel | None = None) -> dict[str, Array]:
    """Return positions and velocities, each (birds, 2), as `reset(options=...)` takes them.

    The speeds must be within the limits of `model`. A file that is broken or ambiguous raises a
    ValueError that names the line and the cause.
    """
    path = files.readable(path, MAX_BYTES)
    try:
        return _start(lines_of(path.read_bytes()), model or FlockModel())
    except TableError as error:
        place = f", line {error.line.number}" if error.line else ""
        raise ValueError(f"{path}{place}: {error}") from None


def _start(lines: list[Line], model: FlockModel) -> dict[str, Array]:
    separator = separator_of(lines)
    rows, layout = _named_table(lines, separator) or _bare_table(lines, separator)
    if len(rows) > MAX_BIRDS:
        raise TableError(
            f"there are {len(rows):,} birds; the limit is {MAX_BIRDS}", rows[MAX_BIRDS][0]
        )
    picked = [(line, _picked(line, cells, layout)) for line, cells in rows]
    _check_decimal_mark(picked, separator)
    table = np.array([_bird(line, cells, model) for line, cells in picked])
    if len(table) < 2:
        raise TableError("this is the only bird; a flock needs at least 2", rows[0][0])
    return {"positions": table[:, :2].copy(), "velocities": table[:, 2:].copy()}


def _names(line: Line, separator: str) -> list[str]:
    """A line's cells, with our columns in their usual spelling and without units."""
    cells = Line(line.number, _BRACKETS.sub("", line.text), "").cells(separator)
    return [_NAMES.get(re.sub(r"[\W_]", "", cell.casefold()), cell) for cell in cells]


def _body(lines: list[Line], separator: str) -> list[_Row]:
    return [(line, line.cells(separator)) for line in lines if not line.mark]


def _width(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _named_table(lines: list[Line], separator: str) -> tuple[list[_Row], _Layout] | None:
    """The rows below the last line that names all four columns, if there is such a line."""
    full = (row for row in _body(lines, separator) if count_numbers(row[1]) >= 4)
    first, cells = next(full, (None, []))
    above = lines[: lines.index(first)] if first else lines
    # NumPy writes its header as a comment, and with any separator. A real header comes first.
    for line in sorted(above, key=lambda line: (bool(line.mark), -line.number)):
        for names in (_names(line, split) for split in (separator, *SEPARATORS)):
            if set(names) >= set(_COLUMNS) and not (line.mark and _width(names) > len(cells) > 0):
                return _below(line, names, _body(lines[lines.index(line) + 1 :], separator))
    return None


def _below(header: Line, names: list[str], rows: list[_Row]) -> tuple[list[_Row], _Layout]:
    for name in _COLUMNS:
        if names.count(name) > 1:
            raise TableError(f"{names.count(name)} columns are named {name}; keep one", header)
    if rows and all(map(_UNIT.fullmatch, rows[0][1])):
        rows = rows[1:]
    if not rows:
        raise TableError("there is no bird below the header", header)
    if names[0] and _has_unnamed_index(header, _width(names), rows):
        names = ["", *names]
    return rows, _Layout([names.index(name) for name in _COLUMNS], _width(names))


def _has_unnamed_index(header: Line, width: int, rows: list[_Row]) -> bool:
    """pandas' printed tables, and R's files, have an index for which the header has no cell."""
    wider = all(_width(cells) == width + 1 for _, cells in rows)
    printed = header.text.startswith("    ") and all(
        line.text[0].isdigit() and cells[0].isdigit() for line, cells in rows
    )
    if _has_index(rows):
        return printed or (wider and header.text.startswith((" ", '"')))
    return printed and wider


def _has_index(rows: list[_Row]) -> bool:
    """Whether the first column is an index: 0, 1, 2, … or 1, 2, 3, …, or names."""
    labels = [cells[0] for _, cells in rows]
    if all(label[:1].isalpha() for label in labels):
        return not count_numbers(labels)
    values = [_value(label) if NUMBER.fullmatch(label) else None for label in labels]
    return any(values == list(range(first, first + len(rows))) for first in (0, 1))


def _bare_table(lines: list[Line], separator: str) -> tuple[list[_Row], _Layout]:
    """The rows of a table that has no header, or one that only numbers its columns."""
    rows, titles = _body(lines, separator), []
    _check_not_transposed(rows, separator)
    while rows and not _is_data(rows[0][1]):
        titles.append(rows.pop(0))
    _check_titles(titles, rows, separator)
    if not rows:
        raise TableError("it has no rows of numbers; expected a row of x, y, vx, vy for each bird")
    rows = _without_pandas_header(rows)
    margin = min(next((at for at, cell in enumerate(cells) if cell), 0) for _, cells in rows)
    rows = [(line, cells[margin:]) for line, cells in rows]
    widths = [_width(cells) for _, cells in rows]
    width = max(widths, key=widths.count)
    if width != 4 and not (width == 5 and _has_index(rows)):
        hint = ", with a bird in each row: transpose it" if len(rows) == 4 else ""
        raise TableError(
            f"it has {width} columns and no header; name the columns x, y, vx and vy in a line "
            f"above, or give just those four{hint}",
            rows[widths.index(width)][0],
        )
    order = _order(lines[: lines.index(rows[0][0])])
    return rows, _Layout([width - 4 + order.index(name) for name in _COLUMNS], width)


def _check_not_transposed(rows: list[_Row], separator: str) -> None:
    numeric = (line for line, cells in rows if count_numbers(cells))
    labelled = {label: line for line in numeric for label in _names(line, separator)[:1]}
    if set(labelled) >= set(_COLUMNS):
        raise TableError(
            "x, y, vx and vy name its rows; transpose it, so that each row is a bird", labelled["x"]
        )


def _order(above: list[Line]) -> list[str]:
    """The order of four bare columns: the usual one, or that of "% columns: vx, vy, x, y"."""
    for line in reversed(above):
        words = (word.replace("_", "") for word in re.findall(r"\w+", line.text.lower()))
        order = list(dict.fromkeys(_NAMES[word] for word in words if word in _NAMES))
        if len(order) == len(_COLUMNS):
            return order
        if len(order) >= 2:
            raise TableError(
                f"it names only {', '.join(order)}; name all of x, y, vx and vy, in their order",
                line,
            )
    return list(_COLUMNS)


def _is_data(cells: list[str]) -> bool:
    numbers, filled = count_numbers(cells), sum(map(bool, cells))
    return numbers >= 4 or 2 * numbers > filled or numbers == 2 == filled / 2


def _check_titles(titles: list[_Row], rows: list[_Row], separator: str) -> None:
    """Refuse a line above the numbers that looks like a header, but not like ours."""
    for line, cells in titles:
        named = max((_names(line, split) for split in (separator, *SEPARATORS)), key=_known)
        filled = [cell for cell in cells if cell]
        numbered = re.fullmatch(r"(\D+)[01](,\1[1-4]){3}", ",".join(filled))  # Var1, Var2, …
        as_wide = rows and len(filled) == sum(map(bool, rows[0][1])) and not numbered
        if _known(named) >= 2 or as_wide:
            missing = ", ".join(name for name in _COLUMNS if name not in named)
            raise TableError(
                f"the header lacks {missing}: it has {', '.join(filter(None, named))!s:.80}. Name "
                "the columns x, y, vx and vy; or, if this line is a title, begin it with #",
                line,
            )


def _known(names: list[str]) -> int:
    return len(set(names) & set(_COLUMNS))


def _without_pandas_header(rows: list[_Row]) -> list[_Row]:
    """pandas calls unnamed columns 0, 1, 2 and 3, which could also be a bird."""
    (line, first), rest = rows[0], rows[1:]
    if [cell for cell in first if cell] != list("0123") or not rest:
        return rows
    indexed = all(sum(map(bool, cells)) == 5 for _, cells in rest)
    if indexed or not any(cell.lstrip("-").isdigit() for _, cells in rest for cell in cells):
        return rest
    raise TableError(
        "0, 1, 2, 3 may be a bird, or pandas' column names; put a header x, y, vx, vy above it or "
        "in its place",
        line,
    )


def _picked(line: Line, cells: list[str], layout: _Layout) -> list[str]:
    """The texts of x, y, vx and vy."""
    if len(cells) < layout.width or _width(cells) > layout.width:
        hint = "; decimal commas need semicolons or tabs between the cells"
        raise TableError(
            f"expected {layout.width} cells, got {_width(cells)}: {line.text.strip()!r:.80}"
            + hint * (_width(cells) >= layout.width + 2 and "." not in line.text),
            line,
        )
    if _SUMMARY.fullmatch(cells[0]):
        raise TableError(f"the row {cells[0]!r} is a summary, not a bird: remove it", line)
    picked = [cells[column] for column in layout.columns]
    for name, cell in zip(_COLUMNS, picked, strict=True):
        if not NUMBER.fullmatch(cell) or not math.isfinite(_value(cell)):
            got = f"{cell!r:.40}" if cell else "an empty cell"
            raise TableError(f"{name} must be a finite number, got {got}", line)
    return picked


def _value(cell: str) -> float:
    return float(cell.lower().replace(",", ".").replace("d", "e"))


def _check_decimal_mark(rows: list[_Row], separator: str) -> None:
    """A comma is a decimal mark, unless it might mark thousands."""
    cells = [(line, cell) for line, row in rows for cell in row]
    commas, points = ([entry for entry in cells if mark in entry[1]] for mark in ",.")
    if commas and points:
        (line, odd), (_, usual) = (group[0] for group in sorted((commas, points), key=len))
        raise TableError(
            f"{odd!r:.40} and {usual!r:.40} differ in their decimal mark; use one mark, and none "
            "for thousands",
            line,
        )
    if commas and separator != ";" and all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        line, cell = commas[0]
        raise TableError(
            f"{cell!r} may be {cell.replace(',', '.')} or {cell.replace(',', '')}; write either",
            line,
        )


def _bird(line: Line, cells: list[str], model: FlockModel) -> list[float]:
    values = list(map(_value, cells))
    try:
        alone = {"positions": [values[:2]], "velocities": [values[2:]]}
        given_start(model, 1, alone)
    except ValueError as error:
        raise TableError(str(error).replace("bird 0", "this bird"), line) from None
    return values
