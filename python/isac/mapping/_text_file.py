"""Tables of numbers as spreadsheets, MATLAB, NumPy and people write them."""

import csv
import re

import numpy as np

from ._columns import Column, interpret, interpret_matrix, plain, role_of

_MOST_LINES = 10_000
_SEPARATORS = ";\t|, "
_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}|(?:[-+]?{_REAL}(?=[-+]))?[-+]?(?:{_REAL})?j")
_COMMENT = re.compile(r"\s*(#|%|//)+")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": None})


def parse(text: str) -> tuple[Column, Column | None]:
    """The points, and the probabilities if there are any."""
    numbered = enumerate(text.translate(_TYPOGRAPHY).split("\n"), 1)
    lines = {n: line for n, line in numbered if line.strip(_SEPARATORS + '"[]')}
    if len(lines) > _MOST_LINES or sum(map(len, lines.values())) > 100 * _MOST_LINES:
        raise ValueError("it is far too long for a constellation, which has at most 1024 points")
    data = {n: _bare(line) for n, line in lines.items() if not _COMMENT.match(line)}
    separator = max(_SEPARATORS, key=lambda s: sum(_fits(line, s) for line in data.values()))
    rows = {n: _cells(line, separator) for n, line in data.items()}
    numeric = [n for n, row in rows.items() if _all_numbers(row)]
    if not numeric:
        raise ValueError("it has no rows of numbers; write I and Q of one point on each line")

    # Titles and footers are skipped, but not a damaged row.
    rows = {
        n: row
        for n, row in rows.items()
        if numeric[0] <= n <= numeric[-1] or (len(row) > 1 and _all_numbers(row[:1]))
    }
    used = sorted({k for row in rows.values() for k, cell in enumerate(row) if cell})
    table = np.array([[_value(row, k, n) for k in used] for n, row in rows.items()])
    for line in reversed([line for n, line in lines.items() if n < min(rows)]):
        if names := _header(line, separator, used):
            return interpret([plain(column) for column in table.T], names)
    if separator == "," and table.shape[1] == 2 and table[:, 1].any():
        if all(re.fullmatch(r"[-+]?\d+,\d+", data[n].strip()) for n in rows):
            raise ValueError(
                f"line {min(rows)}, '{data[min(rows)]}', may be I and Q or one number with a "
                "decimal comma; add the header I,Q or use decimal points"
            )
    return interpret_matrix(table)


def _bare(line: str) -> str:
    """Without a comment and MATLAB's brackets, and with no spaces inside a complex number."""
    line = re.sub(" +", " ", line.partition("#")[0]).rstrip("];, ").lstrip("[ ")
    return re.sub(r"(?<=\d) ?([-+]) (?=[\d.,]*(?:[eE][-+]?\d+)?[ij])", r"\1", line)


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip("\"'") for cell in line.split()]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip().strip("'") for cell in cells]


def _fits(line: str, separator: str) -> bool:
    return (separator in line or separator == " ") and _all_numbers(_cells(line, separator))


def _number(cell: str) -> complex | None:
    if len(cell) > 100 or cell.isalpha():
        return None
    word = re.sub(r" ?([-+]) ?", r"\1", cell.lower().strip("()[] ")).replace("+-", "-")
    word = re.sub(r",(?=\d)", ".", word).replace("*", "").replace("i", "j")
    digits = word.removesuffix("%").strip()
    if not _NUMBER.fullmatch(digits):
        return None
    return complex(digits) / (1 if digits == word else 100)


def _all_numbers(cells: list[str]) -> bool:
    return any(cells) and all(_number(cell) is not None for cell in cells if cell)


def _value(row: list[str], column: int, line: int) -> complex:
    cell = row[column] if column < len(row) else ""
    value = _number(cell)
    if value is None:
        found = f"is '{cell[:40]}'" if cell else "is empty"
        raise ValueError(f"line {line}, column {column + 1} {found}; it must be a number")
    return value


def _header(line: str, separator: str, used: list[int]) -> list[str]:
    """The names of the used columns, if this line has them."""
    comment = _COMMENT.match(line)
    line = line[comment.end() :].strip() if comment else line
    for candidate in (separator, *_SEPARATORS):
        cells = _cells(line, candidate)
        if len(cells) > used[-1] and sum(map(bool, cells)) <= len(used):
            names = [cells[k] for k in used]
            if any(map(role_of, names)):
                return names
    return []
