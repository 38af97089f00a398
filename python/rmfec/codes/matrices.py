# SPDX-License-Identifier: GPL-3.0-or-later
"""A binary matrix from an array, from rows of text, or from a text, alist or .npy file."""

import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmfec.codes.tables import Path, Row, content_of, counts_up, rows_of, stray_text, tidied
from rmfec.common.text import read_bytes

MAX_LENGTH = 1024
#: A parity-check matrix may have many more rows than its rank.
MAX_ROWS = 8 * MAX_LENGTH

Matrix = NDArray[np.uint8]


def as_matrix(source: ArrayLike | Path) -> tuple[Matrix, int | None]:
    """The matrix, and for an alist the line of its sizes."""
    if not isinstance(source, (str, os.PathLike)):
        return _from_array(source), None
    data = read_bytes(source)
    try:
        if not isinstance(content := content_of(data), str):
            return _from_array(content), None
        rows, titles = rows_of(content)
        if _is_alist(rows, os.fspath(source).lower().endswith(".alist")):
            return _from_alist(rows), rows[0].line
        return _from_rows(rows, titles), None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{source}: {error}") from None


def _require_size(rows: int, columns: int) -> None:
    if not rows or not columns:
        raise ValueError("the matrix is empty")
    if columns > MAX_LENGTH:
        raise ValueError(f"the matrix has {columns} columns, and the limit is {MAX_LENGTH}")
    if rows > MAX_ROWS:
        raise ValueError(f"the matrix has {rows} rows, and the limit is {MAX_ROWS}")


def _from_array(given: Any) -> Matrix:
    if hasattr(given, "toarray"):  # SciPy's sparse matrices
        _require_size(*given.shape)
        given = given.toarray()
    if isinstance(given, Sequence):
        if given and all(isinstance(row, str) for row in given):
            return _from_rows(*rows_of(tidied("\n".join(given))))
        sizes = [np.size(row) for row in given]
        if odd := [i for i, size in enumerate(sizes) if size != sizes[0]]:
            raise ValueError(
                f"the rows differ in length: row {odd[0] + 1} (counting from 1) has "
                f"{sizes[odd[0]]} bits, and the first has {sizes[0]}"
            )
    array = np.asarray(given)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"a matrix is rows of 0 and 1 or a file's name, not of dtype {array.dtype}")
    if array.size and array.ndim != 2:
        raise ValueError(f"a matrix has 2 dimensions, not the shape {array.shape}")
    _require_size(*(array.shape if array.size else (0, 0)))
    if len(wrong := np.argwhere((array != 0) & (array != 1))):
        i, j = wrong[0]
        raise ValueError(
            f"row {i + 1}, column {j + 1} (counting from 1) is {array[i, j]}, not 0 or 1"
        )
    return array.astype(np.uint8)


def _from_rows(rows: list[Row], titles: list[Row]) -> Matrix:
    rows = _without_headings(rows, titles)
    bits = ["".join(row.cells) for row in rows]
    blanks = _blank_cells(rows[0])
    for row, text in zip(rows, bits, strict=True):
        if text.strip("01"):
            wrong = next(cell for cell in row.cells if cell.strip("01"))
            raise ValueError(f"line {row.line}: {wrong[:30]} is not 0 or 1")
        if len(text) != len(bits[0]):
            raise ValueError(
                f"the rows differ in length: line {row.line} has {len(text)} bits, "
                f"and line {rows[0].line} has {len(bits[0])}"
            )
        if _blank_cells(row) != blanks:
            line = rows[0].line if blanks else row.line
            raise ValueError(f"line {line} has an empty cell; write 0 or 1 there")
    _require_size(len(bits), len(bits[0]))
    for title in titles:
        # Bits enough for half a row: it may be a row with a name, a remark or a slip.
        runs = re.findall("[01]+", "".join(cell or " " for cell in title.cells) + " " + title.text)
        longest = max(map(len, runs), default=0)
        if longest >= min(len(bits[0]), max(len(bits[0]) / 2, 3)):
            raise stray_text(title)
    return np.frombuffer("".join(bits).encode(), np.uint8).reshape(len(bits), -1) & np.uint8(1)


def _blank_cells(row: Row) -> list[int]:
    cells = re.split("[,;\t]", row.text.rstrip(",;\t "))
    return [i for i, cell in enumerate(cells) if not cell.strip(' "')] if cells[1:] else []


def _without_headings(rows: list[Row], titles: list[Row]) -> list[Row]:
    """A line with the size may come first, and a spreadsheet may number the rows and columns."""
    first, *rest = rows
    if rest and len(first.cells) == 2 and "".join(first.cells).strip("01") + first.cells[0][1:]:
        size = [str(len(rest)), str(len("".join(rest[0].cells)))]
        if first.cells in (size, size[::-1]):
            return rest
        if "".join(first.cells).strip("01"):
            raise ValueError(
                f"line {first.line} gives the size as {' by '.join(first.cells)[:30]}, "
                f"but {size[0]} rows follow, the first of {size[1]} bits"
            )
    # Numbering is certain once it reaches 2, which is no bit, or where its heading is blank.
    if rest and len(first.cells) > 2 and counts_up(first.cells):
        rows, titles = rest, [first]
    has_corner = any(0 in _blank_cells(title) for title in titles if title.line < rows[0].line)
    has_corner |= titles == [first] and len(rows[0].cells) == len(first.cells) + 1
    if counts_up([row.cells[0] for row in rows]) and (
        len(rows) > 2 or (has_corner and not _blank_cells(rows[0]))
    ):
        return [row._replace(cells=row.cells[1:]) for row in rows]
    return rows


def _is_alist(rows: list[Row], named: bool) -> bool:
    """It starts with two sizes and two largest weights. Bits have no number above 1."""
    if len(rows) < 3 or not len(rows[0].cells) == len(rows[1].cells) == 2:
        return named and any(cell.strip("01") for row in rows for cell in row.cells)
    return named or len(rows[2].cells) > 2 or any(c.strip("01") for c in rows[1].cells)


def _from_alist(rows: list[Row]) -> Matrix:
    """MacKay's format: the sizes, the largest weights, each weight, and the places of the ones."""
    numbers = np.array([int(cell[:10]) for row in rows for cell in row.cells])
    lines = np.array([row.line for row in rows for _ in row.cells])
    if len(numbers) < 4 or len(numbers) < 4 + numbers[:2].sum():
        raise ValueError(f"line {lines[-1]}: this alist ends before its weights do")
    columns, height = map(int, numbers[:2])
    _require_size(*sorted((height, columns), reverse=True))
    column_weights, row_weights, places = np.split(numbers[4:], [columns, columns + height])
    # Zeros only fill up the lines.
    places, place_lines = places[places != 0] - 1, lines[4 + columns + height :][places != 0]
    ones = int(column_weights.sum())
    if row_weights.sum() != ones or len(places) != 2 * ones:
        raise ValueError(
            f"lines {lines[4]} to {lines[3 + columns + height]}: these weights call for {ones} + "
            f"{row_weights.sum()} places, counted from 1, but it has {len(places)}"
        )
    i = np.concatenate([places[:ones], np.repeat(np.arange(height), row_weights)])
    j = np.concatenate([np.repeat(np.arange(columns), column_weights), places[ones:]])
    if len(wrong := place_lines[(i >= height) | (j >= columns)]):
        raise ValueError(f"line {wrong[0]} has a place outside its {height} by {columns} matrix")
    counts = np.zeros((2, height, columns), np.uint16)
    np.add.at(counts, (np.repeat([0, 1], ones), i, j), 1)
    if len(wrong := place_lines[(counts[:, i, j] != 1).any(axis=0)]):
        raise ValueError(
            f"line {wrong[0]}: the lists by column and by row do not give the same matrix"
        )
    return np.asarray(counts[0], np.uint8)
