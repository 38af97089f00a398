# SPDX-License-Identifier: GPL-3.0-or-later
"""A binary matrix from an array, from rows of text, or from a text, alist or .npy file."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmfec._readers.tables import Path, Row, read_file, rows_of, tidied

MAX_LENGTH = 1024
#: A parity-check matrix may have many more rows than its rank.
MAX_ROWS = 8 * MAX_LENGTH

Matrix = NDArray[np.uint8]


def as_matrix(source: ArrayLike | Path) -> Matrix:
    if not isinstance(source, (str, os.PathLike)):
        return _from_array(source)
    content = read_file(source)
    try:
        if not isinstance(content, str):
            return _from_array(content)
        rows = rows_of(tidied(content))
        named_alist = os.fspath(source).lower().endswith(".alist")
        return _from_alist(rows) if _is_alist(rows, named_alist) else _from_rows(rows)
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
            return _from_rows(rows_of(tidied("\n".join(given))))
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


def _from_rows(rows: list[Row]) -> Matrix:
    rows = _without_headings(rows)
    bits = ["".join(row.cells) for row in rows]
    for (line, cells), text in zip(rows, bits, strict=True):
        if text.strip("01"):
            wrong = next(cell for cell in cells if cell.strip("01"))
            raise ValueError(f"line {line}: {wrong[:30]} is not 0 or 1")
        if len(text) != len(bits[0]):
            raise ValueError(
                f"the rows differ in length: line {line} has {len(text)} bits, "
                f"and line {rows[0].line} has {len(bits[0])}"
            )
    _require_size(len(bits), len(bits[0]))
    return np.frombuffer("".join(bits).encode(), np.uint8).reshape(len(bits), -1) & np.uint8(1)


def _counts_up(cells: list[str]) -> bool:
    return len(cells) > 2 and any(
        cells == [str(i + first) for i in range(len(cells))] for first in (0, 1)
    )


def _without_headings(rows: list[Row]) -> list[Row]:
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
    numbered = bool(rest) and _counts_up(first.cells)
    rows = rest if numbered else rows
    if _counts_up([row.cells[0] for row in rows]) or (
        numbered and len(rows[0].cells) == len(first.cells) + 1
    ):
        return [Row(line, cells[1:]) for line, cells in rows]
    return rows


def _is_alist(rows: list[Row], named: bool) -> bool:
    """It starts with two sizes and two largest weights. Bits have no number above 1."""
    if len(rows) < 3 or not len(rows[0].cells) == len(rows[1].cells) == 2:
        return named and any(cell.strip("01") for row in rows for cell in row.cells)
    return named or len(rows[2].cells) > 2 or any(c.strip("01") for c in rows[1].cells)


def _from_alist(rows: list[Row]) -> Matrix:
    """MacKay's format: the sizes, the largest weights, each weight, and the places of the ones."""
    if any(len(cell) > 9 for row in rows for cell in row.cells):
        raise ValueError("this alist has a number of more than 9 digits")
    numbers = np.array([int(cell) for row in rows for cell in row.cells])
    if len(numbers) < 4 or len(numbers) < 4 + numbers[:2].sum():
        raise ValueError("this alist ends before its weights do")
    columns, height = map(int, numbers[:2])
    # Programs differ in which size comes first.
    transposed = height > columns
    _require_size(*sorted((height, columns)))
    column_weights, row_weights, places = np.split(numbers[4:], [columns, columns + height])
    places = places[places != 0] - 1  # Zeros only fill up the lines.
    ones = int(column_weights.sum())
    if row_weights.sum() != ones or len(places) != 2 * ones:
        raise ValueError(
            f"this alist's weights call for {ones} + {row_weights.sum()} places, counted from 1, "
            f"but it has {len(places)}"
        )
    if (places[:ones] >= height).any() or (places[ones:] >= columns).any():
        raise ValueError(f"this alist has a place outside its {height} by {columns} matrix")
    by_column, by_row = np.zeros((2, height, columns), np.uint8)
    by_column[places[:ones], np.repeat(np.arange(columns), column_weights)] = 1
    by_row[np.repeat(np.arange(height), row_weights), places[ones:]] = 1
    if (by_column != by_row).any() or by_row.sum() != ones:
        raise ValueError("this alist's lists by column and by row do not give the same matrix")
    matrix: Matrix = by_row.T if transposed else by_row
    return matrix
