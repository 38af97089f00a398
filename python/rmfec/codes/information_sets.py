# SPDX-License-Identifier: GPL-3.0-or-later
"""An information set from a list, a mask or an order of reliability, or from a file of one."""

import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmfec.codes.tables import Path, content_of, counts_up, rows_of, stray_text
from rmfec.common.text import read_bytes

MAX_LENGTH = 65536
# AFF3CT's files of best channels start with the length, the kind of noise and its level, or *.
_AFF3CT_HEADER = re.compile(r"\s*(\d{1,9})\s+(?:awgn|bec|bsc|unkn)\s+(?:[\d.e+-]+|\*)\s")
# A title may give the code's size. Any other number in it may be a position.
_SIZE = re.compile(r"\b[nkmr]\s*=\s*\d+|\(\d+, ?\d+\)")
_LONE_NUMBER = re.compile(r"(?<![\w./-])(?<!\d:)\d+(\.0*)?(?![\w./:-])|[01]{4}|true|false")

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
    data = read_bytes(source)
    try:
        content = content_of(data)
        array, lines = _from_text(content, k) if isinstance(content, str) else (content, None)
        return _from_array(array, n, k, frozen, lines)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{source}: {error}") from None


def _require_length(length: int, name: str) -> None:
    if not 2 <= length <= MAX_LENGTH or length & (length - 1):
        raise ValueError(f"{name} must be a power of two from 2 to {MAX_LENGTH}, not {length}")


def _from_text(text: str, k: int | None) -> tuple[Numbers, list[int]]:
    """The numbers, and the line of each."""
    if header := _AFF3CT_HEADER.match(text):
        text = "\n" * header[0].count("\n") + text[header.end() :]
    rows, titles = rows_of(text)
    for title in titles:
        if _LONE_NUMBER.search(_SIZE.sub("", title.text)):
            raise stray_text(title)
    first, *rest = rows
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    words = [cell for _, cell in cells]
    if not "".join(words).strip("01"):
        if any(re.fullmatch(r"0.+|.{6,}", word) for word in words):  # a mask without separators
            cells = [(line, bit) for line, cell in cells for bit in cell]
        for row in rows:
            if re.search(r"[,;]\s*[,;]\s*\d", row.text):
                raise ValueError(f"line {row.line} has an empty cell; write 0 or 1 there")
    elif rest and all(len(row.cells) == 2 for row in rows) and counts_up(words[::2]):
        # Sionna's table has each position behind its rank. No set has a number twice.
        if len(set(words)) < len(words):
            cells = cells[1::2]
        elif len(words) != k:
            raise ValueError(
                f"line {first.line}: the first column may only number the rows; "
                "delete it if so, and otherwise put all positions on one line"
            )
    elif rest and len(words) != k and _may_be_a_heading(first.cells, rest[0].cells, words):
        raise ValueError(
            f"line {first.line}: {' '.join(first.cells):.30} may be positions, or a size or a "
            "heading; put # before it, or if it is positions, put all of them on one line"
        )
    if wrong := [f"line {line}: {cell[:30]}" for line, cell in cells if len(cell) > 9]:
        raise ValueError(f"{wrong[0]} is neither a position nor a row of bits")
    if header and len(cells) != int(header[1]):
        raise ValueError(f"line 1 announces {header[1]} positions, but {len(cells)} follow")
    return np.array([int(cell) for _, cell in cells]), [line for line, _ in cells]


def _may_be_a_heading(first: list[str], second: list[str], words: list[str]) -> bool:
    """Programs write the count of what follows on a line of its own, and pandas a lone 0."""
    if first == ["0"] and "1" not in words:
        return True
    return len(first) <= 2 and len(second) > 1 and str(len(words) - len(first)) in first


def _from_array(
    given: Any, n: int | None, k: int | None, frozen: bool | None, lines: list[int] | None = None
) -> Mask:
    array = np.asarray(sorted(given) if isinstance(given, (set, frozenset)) else given)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"positions are whole numbers or a mask, not of dtype {array.dtype}")
    if array.ndim == 0 or array.size != max(array.shape):
        raise ValueError(f"positions are one row of numbers, not of the shape {array.shape}")
    array = array.ravel()

    def at(index: Any) -> str:
        return f"line {lines[index]}: " if lines else ""

    if not (fits := (array >= 0) & (array <= MAX_LENGTH) & (array == np.floor(array))).all():
        raise ValueError(
            f"{at(fits.argmin())}a position is a whole number from 0 to {MAX_LENGTH - 1}, "
            f"not {array[fits.argmin()]}"
        )
    values = array.astype(np.int64)
    if k is not None and len(values) > k and _is_order(values) and frozen is None:
        return _most_reliable(values - values.min(), n or len(values), k)

    is_mask = array.dtype == bool or (len(values) > 2 and values.max() <= 1)
    marked = _from_mask(values, n) if is_mask else _from_list(values, n, bool(frozen), at)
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


def _from_list(values: Numbers, n: int | None, frozen: bool, at: Callable[[Any], str]) -> Mask:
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
        raise ValueError(
            f"{at(values.argmax())}positions count from 0 to {n - 1}, but one is {values.max()}"
        )
    if counts.max() > 1:
        again = np.flatnonzero(values == counts.argmax())[1]
        raise ValueError(f"{at(again)}position {values[again]} is given more than once")
    if frozen and counts[1] and not counts[0]:
        raise ValueError("position 1 is frozen and 0 is not; positions count from 0, not from 1")
    return counts.astype(bool)
