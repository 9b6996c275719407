"""The one reader of number tables: maps, Udacity logs and TUM files.

It takes a table however it was saved, but never guesses where a guess could change a value.
"""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, printable
from ...core.geometry import Array
from ...core.limits import MAX_TABLE_BYTES, MAX_TABLE_LINE
from ..text import decode, read_bytes
from .cells import (
    decimal_mark,
    find_delimiter,
    is_number,
    join_broken_cells,
    may_be_thousands,
    plain_numbers,
    split,
    to_float,
)
from .header import GEOGRAPHIC, METRES_PER, UNITS, Column, Label, labels_of, names_all, places_of

# A row that starts with a spreadsheet's error, such as #N/A or #REF!, is broken and no comment.
_COMMENT = re.compile(r"""\s*"?(?:#(?!(?:N/A|NV|[A-Z/0]+[!?])"?[,;\t ][-"]?[0-9#])|//|%)[#/%]*""")
_REMARK = re.compile(r"\s(?:#\s|#[A-Za-z]{2}|//)[^\t;\"]*$")
_BLANK = re.compile(r"""[\s,;|"]*$|[-=+|:\s]{3,}$|(?i:"?sep=.{0,3})$""")
_STATED_UNIT = re.compile(r"(?i)\b(?:units?|coordinates|values|x\W+y)\W+(?:are\s+)?(?:in\s+)?(\w+)")
_HEAD = 100  # lines in which a header is looked for
_NO_VALUE = re.compile(r"(?i)[-+#]*(?:nan|inf|n/?a|null|none|ref!|value!|div/0!|)")


@dataclass(frozen=True)
class Table:
    columns: dict[str, Array]  # by name; an optional column may be absent
    lines: list[int]  # where each row stands in the file, from 1
    labels: dict[str, Label] = field(default_factory=dict)  # empty without a header
    names: dict[str, list[str]] = field(default_factory=dict)  # columns of names, not numbers


class _Line(NamedTuple):
    number: int
    text: str
    is_comment: bool


def read_table(path: Path, columns: tuple[Column, ...], max_rows: int) -> Table:
    """Read the columns, by the header's names or, without a header, in the given order."""
    return parse_table(read_bytes(path, MAX_TABLE_BYTES), str(path), columns, max_rows)


def parse_table(data: bytes, source: str, columns: tuple[Column, ...], max_rows: int) -> Table:
    return parse_text(decode(data, source), source, columns, max_rows)


def parse_text(text: str, source: str, columns: tuple[Column, ...], max_rows: int) -> Table:
    return _Reader(source, columns).read(text, max_rows)


def header_of(text: str, *choices: tuple[Column, ...]) -> list[Label]:
    """The header for the first set of columns that one names; empty if there is none."""
    head = text[: 2**18]
    for columns in choices:
        with suppress(InputError):  # reading the table will report it
            if labels := _Reader("", columns).header(head):
                return labels
    return []


class _Reader:
    def __init__(self, source: str, columns: tuple[Column, ...]) -> None:
        self._source = source
        self._columns = columns
        self._ordered = tuple(column for column in columns if not column.is_extra)
        self._delimiter = ""

    def header(self, text: str) -> list[Label]:
        lines = self._lines("\n".join(text.split("\n")[: 10 * _HEAD]), 10 * _HEAD)
        content = [line for line in lines if not line.is_comment]
        self._delimiter = find_delimiter(line.text for line in content[:_HEAD])
        header, labels = self._header(lines)
        body = [line for line in content if header and line.number > header.number]
        return self._with_unit_row(labels, body)[0]

    def read(self, text: str, max_rows: int) -> Table:
        lines = self._lines(text, max_rows)
        content = [line for line in lines if not line.is_comment]
        self._delimiter = find_delimiter(line.text for line in content[:_HEAD])
        header, labels = self._header(lines)
        if header:
            body = [x for x in content if x.number > header.number and x.text != header.text]
            labels, body = self._with_unit_row(labels, body)
        else:
            body = self._below_titles(content)
        if len(body) > max_rows:
            raise self._too_long(max_rows)
        if not body:
            return Table({c.name: np.empty(0) for c in self._columns if not c.optional}, [])
        rows = self._rows(body, keep_empty_columns=header is not None)
        if header:
            places = self._places_by_name(header, labels, rows)
        else:
            places = self._places_by_order(body[0], rows[0])
        named = {name: labels[place] for name, place in places.items() if header}
        extras = {
            c.name: places.pop(c.name) for c in self._columns if c.is_extra and c.name in places
        }
        self._check_widths(body, rows, len(labels) or len(places), max(places.values()))
        names = self._names(body, rows, places, header is not None)
        values = self._numbers(body, rows, {n: p for n, p in places.items() if n not in names})
        values.update({name: _loose_numbers(rows, place) for name, place in extras.items()})
        preamble = [line for line in lines[:_HEAD] if line.number < body[0].number]
        for column in self._columns:
            if column.is_length:
                unit = named[column.name].unit if header else ""
                values[column.name] *= self._scale(unit, header or body[0], preamble)
        return Table(values, [line.number for line in body], named, names)

    def _error(self, line: _Line, cause: str) -> InputError:
        return InputError(f"{self._source}, line {line.number}: {cause}")

    def _too_long(self, max_rows: int) -> InputError:
        return InputError(f"{self._source}: more than the limit of {max_rows} rows")

    def _lines(self, text: str, max_rows: int) -> list[_Line]:
        if text.count("\n") > 4 * max_rows + 10_000:
            raise self._too_long(max_rows)
        lines = []
        for number, raw in enumerate(join_broken_cells(text).split("\n"), 1):
            if len(raw) > MAX_TABLE_LINE:
                cause = f"longer than the limit of {MAX_TABLE_LINE} characters"
                raise self._error(_Line(number, "", False), cause)
            if mark := _COMMENT.match(raw):
                lines.append(_Line(number, raw[mark.end() :], True))
            elif not _BLANK.match(raw):
                remark = _REMARK.search(raw) if "#" in raw or "/" in raw else None
                lines.append(_Line(number, raw[: remark.start()] if remark else raw, False))
        return lines

    def _is_data(self, line: _Line) -> bool:
        filled = [cell for cell in split(line.text, self._delimiter) if cell]
        return not line.is_comment and sum(map(is_number, filled)) >= max(2, len(filled) - 1)

    def _header(self, lines: list[_Line]) -> tuple[_Line | None, list[Label]]:
        """The last line above the data that names the columns, or failing that, such a comment."""
        found: tuple[_Line | None, list[Label]] = None, []
        first = next((line for line in lines[:_HEAD] if self._is_data(line)), None)
        width = len(split(first.text, self._delimiter)) if first else 0
        for line in lines[:_HEAD]:
            if line is first and (found[0] or is_number(split(line.text, self._delimiter)[0])):
                break
            text = line.text.rpartition(":")[2] if line.is_comment else line.text
            for delimiter in (self._delimiter, ",", ";", " "):
                labels = labels_of(text, delimiter)
                if GEOGRAPHIC & {label.name for label in labels} and not found[0]:
                    found = line, labels
                if not names_all(self._columns, labels):
                    continue
                if not line.is_comment or (
                    len(labels) == width and (found[0] is None or found[0].is_comment)
                ):
                    found = line, labels
                    break
        if found[0] and not names_all(self._columns, found[1]):
            if found[0].is_comment and len(found[1]) != width:
                return None, []
            raise self._error(
                found[0], f"a header with degrees that does not name {self._wanted()}"
            )
        return found

    def _with_unit_row(
        self, labels: list[Label], body: list[_Line]
    ) -> tuple[list[Label], list[_Line]]:
        units = (
            [c.strip("[]()").lower() for c in split(body[0].text, self._delimiter)] if body else []
        )
        if not UNITS & set(units) or any(map(is_number, units)) or len(units) != len(labels):
            return labels, body
        return [Label(x.name, x.unit or u) for x, u in zip(labels, units, strict=True)], body[1:]

    def _below_titles(self, content: list[_Line]) -> list[_Line]:
        """Skip a title, but nothing that may be a broken row or a header in other words."""
        start = next((i for i, line in enumerate(content) if self._is_data(line)), 0)
        for line in content[:start]:
            cells = [cell for cell in split(line.text, self._delimiter) if cell]
            words = set(re.findall(r"[a-z]+", line.text.lower()))
            width = len([cell for cell in split(content[start].text, self._delimiter) if cell])
            is_numeric = not cells or re.match(r"(?i)[-+.]?([0-9]|nan\b|inf\b)", cells[0])
            if is_numeric and (len(cells) == width or not words):
                return content[content.index(line) :]  # a broken row, to be reported as one
            if is_numeric or len(cells) == width or words & {c.name for c in self._ordered}:
                raise self._error(
                    line,
                    f"'{printable(line.text)}' is neither a row of numbers nor a header that "
                    f"names {self._wanted()}; if it is a title, start it with #",
                )
        return content[start:]

    def _wanted(self) -> str:
        return " ".join(f"[{c.name}]" if c.optional else c.name for c in self._ordered)

    def _rows(self, body: list[_Line], keep_empty_columns: bool) -> list[list[str]]:
        rows = [split(line.text, self._delimiter) for line in body]
        if keep_empty_columns:
            return rows
        # Spacer columns, or tabs that were doubled to align the rest.
        packed = [[cell for cell in row if cell] for row in rows]
        ragged = self._delimiter == "\t" and len({len(row) for row in rows}) > 1
        gaps = {tuple(i for i, cell in enumerate(row) if cell) for row in rows}
        return packed if len(gaps) == 1 or (ragged and len(set(map(len, packed))) == 1) else rows

    def _places_by_name(
        self, header: _Line, labels: list[Label], rows: list[list[str]]
    ) -> dict[str, int]:
        names = [label.name for label in labels]
        places = {}
        for column in self._columns:
            found = places_of(column, labels) or [
                i
                for i, name in enumerate(names)
                if name in column.guesses and any(is_number(c) for r in rows for c in r[i : i + 1])
            ]
            if len(found) > 1 and not column.is_extra:
                choices = " and ".join(str(i + 1) for i in found)
                raise self._error(
                    header, f"columns {choices} could each be {column.name}; name only one so"
                )
            if found:
                places[column.name] = found[0]
        for i in (i for i, name in enumerate(names) if name in ("unit", "units")):
            if any(METRES_PER.get(cell.lower()) != 1 for row in rows for cell in row[i : i + 1]):
                raise self._error(header, "the unit column holds a unit other than metres")
        return places

    def _places_by_order(self, line: _Line, row: list[str]) -> dict[str, int]:
        required = sum(not column.optional for column in self._columns)
        width = max((i + 1 for i, cell in enumerate(row) if cell), default=0)
        if any(map(is_number, row[len(self._ordered) :])):
            raise self._error(
                line,
                f"{width} columns, where {self._wanted()} were expected; add a header that names "
                "them (decimal commas need quotes or another delimiter)",
            )
        return {c.name: i for i, c in enumerate(self._ordered[: max(width, required)])}

    def _check_widths(
        self, body: list[_Line], rows: list[list[str]], width: int, last: int
    ) -> None:
        """A cell too few or too many shifts the others, unless it can only be a remark."""
        numeric: dict[int, bool] = {}
        for line, row in zip(body, rows, strict=True):
            count = len(row)
            if last < count < width and count not in numeric:
                numeric[count] = any(is_number(c) for r in rows for c in r[count:width])
            if count <= last or numeric.get(count):
                raise self._error(line, f"short row: {count} of {width} columns")
            if count > width and is_number(row[width]) and (
                width == last + 1 or is_number(row[width - 1]) or self._delimiter != " "
            ):  # fmt: skip
                raise self._error(line, f"long row: {count} columns, not {width}")

    def _names(
        self, body: list[_Line], rows: list[list[str]], places: dict[str, int], has_header: bool
    ) -> dict[str, list[str]]:
        """The columns that hold names only. Among numbers, a name is a slip of the pen."""
        names = {}
        for column in self._columns:
            place = places.get(column.name)
            if place is None or not column.may_be_names or (column.optional and not has_header):
                continue
            if not any(is_number(row[place]) for row in rows):
                names[column.name] = [row[place] for row in rows]
                for line, cell in zip(body, names[column.name], strict=True):
                    if _NO_VALUE.fullmatch(cell):
                        shown = f"'{printable(cell)}'" if cell else "empty"
                        raise self._error(line, f"{column.name} is {shown}")
        return names

    def _numbers(
        self, body: list[_Line], rows: list[list[str]], places: dict[str, int]
    ) -> dict[str, Array]:
        plain = {}
        for name, place in places.items():
            if (numbers := plain_numbers([row[place] for row in rows])) is None:
                return self._numbers_in_any_dialect(body, rows, places)
            plain[name] = numbers
        return plain

    def _numbers_in_any_dialect(
        self, body: list[_Line], rows: list[list[str]], places: dict[str, int]
    ) -> dict[str, Array]:
        values: dict[str, list[float]] = {name: [] for name in places}
        marks: dict[str, tuple[_Line, str]] = {}
        comma_is_decimal = self._delimiter == ";"
        for line, row in zip(body, rows, strict=True):
            for name, place in places.items():
                cell = row[place]
                if not is_number(cell) or abs(value := to_float(cell)) == np.inf:
                    shown = f"'{printable(cell)}', not a finite number" if cell else "empty"
                    raise self._error(line, f"{name} is {shown}")
                values[name].append(value)
                mark = decimal_mark(cell)
                marks.setdefault(mark, (line, cell))
                comma_is_decimal |= mark == "," and not may_be_thousands(cell)
        if "," in marks and "." in marks:
            (_, one), (line, other) = sorted([marks[","], marks["."]])
            raise self._error(line, f"{other} and {one} differ in their decimal mark; use one")
        if "," in marks and not comma_is_decimal:
            line, cell = marks[","]
            raise self._error(
                line,
                f"the comma in {cell} may mark decimals or thousands; "
                "save with decimal points, or with semicolons between the columns",
            )
        return {name: np.array(column) for name, column in values.items()}

    def _scale(self, unit: str, header: _Line, preamble: list[_Line]) -> float:
        for line in preamble if not unit else ():
            stated = _STATED_UNIT.findall(line.text) + re.findall(r"[\[(](\w+)[\])]\W*$", line.text)
            for word in map(str.lower, stated if line is not header else ()):
                if word in UNITS and METRES_PER.get(word) != 1 and word not in ("in", "deg"):
                    raise self._error(
                        line, f"this speaks of {word}; give the unit in the header, as x [m]"
                    )
        if unit not in METRES_PER:
            raise self._error(
                header, f"the unit '{printable(unit)}' is not converted; use m, cm, mm or km"
            )
        return METRES_PER[unit]


def _loose_numbers(rows: list[list[str]], place: int) -> Array:
    cells = [row[place] if place < len(row) else "" for row in rows]
    if (values := plain_numbers(cells)) is None:
        values = np.array([to_float(cell) if is_number(cell) else np.nan for cell in cells])
    return np.where(np.isfinite(values), values, np.nan)
