# SPDX-License-Identifier: GPL-3.0-or-later
"""An information set from a list, a mask or an order of reliability, or from a file of one."""

import os
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmfec._readers.tables import Path, read_file, rows_of, tidied

MAX_LENGTH = 65536
# AFF3CT's files of best channels start with the length, the kind of noise and its level, or *.
_AFF3CT_HEADER = re.compile(r"\s*(\d{1,9})\s+(?:awgn|bec|bsc|unkn)\s+(?:[\d.e+-]+|\*)\s")

Mask = NDArray[np.bool_]
Numbers = NDArray[np.int64]


def as_information_mask(
    source: ArrayLike | Path, n: int | None, k: int | None, frozen: bool | None
) -> Mask:
    """True at each information position. `Code.from_information_set` explains the arguments."""
    if n is not None:
        _require_length(n, "n")
    if not isinstance(source, (str, os.PathLike)):
        return _from_array(source, n, k, frozen)
    content = read_file(source)
    try:
        array = _from_text(content) if isinstance(content, str) else content
        return _from_array(array, n, k, frozen)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{source}: {error}") from None


def _require_length(length: int, name: str) -> None:
    if not 2 <= length <= MAX_LENGTH or length & (length - 1):
        raise ValueError(f"{name} must be a power of two from 2 to {MAX_LENGTH}, not {length}")


def _from_text(content: str) -> NDArray[Any]:
    text = tidied(content)
    if header := _AFF3CT_HEADER.match(text):
        text = "\n" * header[0].count("\n") + text[header.end() :]
    rows = [row.cells for row in rows_of(text)]
    # Sionna's table has each position behind its rank, as a spreadsheet may have.
    if len(rows) > 3 and all(len(cells) == 2 for cells in rows):
        ranks = [cells[0] for cells in rows]
        if any(ranks == [str(i + first) for i in range(len(rows))] for first in (0, 1)):
            rows = [cells[1:] for cells in rows]
    # A short first line with the number of entries that follow gives the size.
    if rows[1:] and len(rows[0]) <= 2 < len(rows[1]) and str(sum(map(len, rows[1:]))) in rows[0]:
        rows = rows[1:]
    cells = [cell for row in rows for cell in row]
    if not "".join(cells).strip("01") and any(re.fullmatch(r"0.+|.{6,}", c) for c in cells):
        cells = list("".join(cells))  # a mask without separators
    if wrong := [cell for cell in cells if len(cell) > 9]:
        raise ValueError(f"{wrong[0][:30]} is neither a position nor a row of bits")
    if header and len(cells) != int(header[1]):
        raise ValueError(f"its first line announces {header[1]} positions, but {len(cells)} follow")
    return np.array([int(cell) for cell in cells])


def _from_array(given: Any, n: int | None, k: int | None, frozen: bool | None) -> Mask:
    array = np.asarray(sorted(given) if isinstance(given, (set, frozenset)) else given)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"positions are whole numbers or a mask, not of dtype {array.dtype}")
    if array.ndim == 0 or array.size != max(array.shape):
        raise ValueError(f"positions are one row of numbers, not of the shape {array.shape}")
    array = array.ravel()
    if len(wrong := array[~((array >= 0) & (array <= MAX_LENGTH) & (array == np.floor(array)))]):
        raise ValueError(f"a position is a whole number from 0 to {MAX_LENGTH - 1}, not {wrong[0]}")
    values = array.astype(np.int64)
    if k is not None and len(values) > k and _is_order(values) and frozen is None:
        return _most_reliable(values - values.min(), n or len(values), k)

    is_mask = array.dtype == bool or (len(values) > 2 and values.max() <= 1)
    marked = _from_mask(values, n) if is_mask else _from_list(values, n, bool(frozen))
    # The first position is the least reliable on every channel, and the last the most.
    if frozen is None and marked[0] and not marked[-1]:
        raise ValueError(
            "this has the first position and not the last, as a frozen set does; "
            "say frozen=True if it is one, and otherwise frozen=False"
        )
    mask = ~marked if frozen else marked
    if not mask.any():
        raise ValueError("every position is frozen")
    if k is not None and mask.sum() != k:
        raise ValueError(f"there are {mask.sum()} information positions, not k = {k}")
    return mask


def _is_order(values: Numbers) -> bool:
    """Whether it has each position once, counted from 0 or from 1."""
    size = len(values)
    if size < 2 or size & (size - 1) or values.min() > 1:
        return False
    return bool((np.sort(values) == values.min() + np.arange(size)).all())


def _most_reliable(order: Numbers, n: int, k: int) -> Mask:
    if n > len(order):
        raise ValueError(f"this order has {len(order)} positions, fewer than n = {n}")
    if k > n:
        raise ValueError(f"k must be at most n = {n}, not {k}")
    order = order[order < n]
    rising = order if order.argmin() < order.argmax() else order[::-1]
    return np.isin(np.arange(n), rising[-k:])


def _from_mask(values: Numbers, n: int | None) -> Mask:
    _require_length(len(values), "a mask's length")
    if n not in (None, len(values)):
        raise ValueError(f"the mask has {len(values)} entries, not n = {n}")
    return values.astype(bool)


def _from_list(values: Numbers, n: int | None, frozen: bool) -> Mask:
    if _is_order(values) and (np.diff(values) < 0).any() and (n or 0) <= len(values):
        raise ValueError(
            "this orders all the positions by reliability; say how many to take with k"
        )
    if n is None:
        n = int(values.max(initial=0)) + 1
        if frozen or n < 2 or n & (n - 1):
            raise ValueError("this list does not show the code's length; give it as n")
        _require_length(n, "n")
    counts = np.bincount(values, minlength=n)
    if len(counts) > n:
        raise ValueError(f"positions count from 0 to {n - 1}, but one is {values.max()}")
    if counts.max() > 1:
        raise ValueError(f"position {counts.argmax()} is given more than once")
    if frozen and counts[1] and not counts[0]:
        raise ValueError("position 1 is frozen and 0 is not; positions count from 0, not from 1")
    return counts.astype(bool)
