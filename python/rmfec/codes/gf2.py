# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear algebra over GF(2)."""

import numpy as np
from numpy.typing import NDArray


def null_space(matrix: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """A basis of the words orthogonal to every row. It is the identity on the earliest columns."""
    n = matrix.shape[1]
    # Rows are integers, and each one's pivot is its last column, as a polar code's rows have it.
    basis: dict[int, int] = {}
    for packed in np.packbits(matrix, axis=1, bitorder="little"):
        row = int.from_bytes(packed.tobytes(), "little")
        while row.bit_length() - 1 in basis:
            row ^= basis[row.bit_length() - 1]
        if row:
            basis[row.bit_length() - 1] = row

    pivots = sorted(basis)
    free = np.setdiff1d(np.arange(n), pivots)
    columns = np.zeros((n, len(free)), np.uint8)
    columns[free, np.arange(len(free))] = 1
    earlier = 0
    for pivot in pivots:
        while others := basis[pivot] & earlier:
            basis[pivot] ^= basis[others.bit_length() - 1]
        earlier |= 1 << pivot
        packed = np.frombuffer(basis[pivot].to_bytes(-(-n // 8), "little"), np.uint8)
        columns[pivot] = np.unpackbits(packed, bitorder="little")[free]
    return np.ascontiguousarray(columns.T)


def echelon_form(rows: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], list[int]]:
    """Gauss-Jordan elimination of independent rows, and the column of each row's pivot."""
    packed = np.packbits(rows, axis=1, bitorder="little")
    pivots = []
    for row in packed:
        number = int.from_bytes(row.tobytes(), "little")
        pivot = (number & -number).bit_length() - 1
        own = row.copy()
        packed[packed[:, pivot // 8] & (1 << pivot % 8) != 0] ^= own
        row[:] = own
        pivots.append(pivot)
    return np.unpackbits(packed, axis=1, count=rows.shape[1], bitorder="little"), pivots
