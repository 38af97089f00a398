# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes and their encoder."""

from __future__ import annotations

import os
import re
import unicodedata
import warnings
from collections import Counter
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmfec import _kernel
from rmfec.codes.gf2 import null_space
from rmfec.codes.information_sets import as_information_mask
from rmfec.codes.matrices import as_matrix
from rmfec.common.checks import as_frames, flag, whole_number

_MOST_MATRIX_ENTRIES = 2**28
# Only freeze takes a code and then several plain numbers.
_FROZEN_LIST = re.compile(r"\),(\d+,[\d,]+)\)")


def _source_of(rows: object) -> str:
    """The start of a message about a matrix: its file's name, if it has one."""
    return f"{rows}: " if isinstance(rows, (str, os.PathLike)) else ""


def _warn_of_repeats(spec: str) -> None:
    for listed in _FROZEN_LIST.findall(spec):
        position, count = Counter(map(int, listed.split(","))).most_common(1)[0]
        if count > 1:
            warnings.warn(
                f"freeze takes positions, and position {position} is given {count} times; "
                "for a mask of frozen bits, use Code.from_information_set(mask, frozen=True)",
                stacklevel=3,
            )


class Code:
    """A Reed-Muller code, a polar code or another binary linear code, named by its notation.

    >>> code = Code("rm(1,3)")
    >>> code.n, code.k, code.distance
    (8, 4, 4)
    >>> code.encode([1, 0, 0, 0])
    array([1, 1, 1, 1, 0, 0, 0, 0], dtype=uint8)

    See I. Dumer and K. Shabunov, "Recursive constructions and their maximum likelihood decoding".
    """

    def __init__(self, spec: str | Code) -> None:
        if isinstance(spec, Code):
            self._native: _kernel.Code = spec._native
        elif isinstance(spec, str):
            # Text pasted from a page may hold no-break spaces, or start with a byte-order mark.
            text = unicodedata.normalize("NFKC", spec).lstrip("\ufeff")
            self._native = _kernel.Code(text.encode("ascii", "replace"))
            _warn_of_repeats(self._native.spec)
        else:
            raise TypeError(
                f"a code is a Code or a notation such as 'rm(3,7)', not {type(spec).__name__}"
            )

    @staticmethod
    def from_generator(rows: ArrayLike | str | os.PathLike[str]) -> Code:
        """The code that encodes as `message @ rows % 2`, of length up to 1024.

        `rows` is a matrix of 0 and 1, or the name of a text or .npy file that holds one.

        >>> code = Code.from_generator([[1, 0, 0, 1, 1], [0, 1, 1, 1, 0]])
        >>> code, code.distance
        (Code('generator(5,0x13,0x0e)'), 3)
        """
        matrix, alist_line = as_matrix(rows)
        k, n = matrix.shape
        source = _source_of(rows)
        if alist_line:
            raise ValueError(
                f"{source}line {alist_line} starts an alist, the format of parity-check matrices; "
                "use from_parity_check or parity-check=FILE, or save a generator as rows of bits"
            )
        if k > n:
            raise ValueError(
                f"{source}{k} rows of {n} bits cannot be independent; is the matrix transposed?"
            )
        numbers = (int.from_bytes(row.tobytes(), "big") >> -n % 8 for row in np.packbits(matrix, 1))
        try:
            return Code(f"generator({n},{','.join(f'0x{x:0{-(-n // 4)}x}' for x in numbers)})")
        except ValueError as error:
            # The caller wrote no notation, so only the cause is of use.
            raise ValueError(source + str(error).rpartition("...), ")[2]) from None

    @staticmethod
    def from_parity_check(rows: ArrayLike | str | os.PathLike[str]) -> Code:
        """The code of the words with `rows @ word % 2 == 0`. The rows need not be independent.

        It takes what `from_generator` does, or an alist file. The message appears in the earliest
        columns that can hold it.

        >>> Code.from_parity_check([[1, 1, 1]]).encode([1, 0])
        array([1, 0, 1], dtype=uint8)
        """
        checks, alist_line = as_matrix(rows)
        generator = null_space(checks)
        if alist_line and len(checks) > checks.shape[1]:
            # Some programs write an alist's two sizes the other way round.
            if len(generator):
                raise ValueError(
                    f"{_source_of(rows)}line {alist_line} gives more checks than bits, and this "
                    "alist is a code either way round; save each check as a row of bits"
                )
            return Code.from_parity_check(checks.T)
        if not len(generator):
            raise ValueError(
                f"{_source_of(rows)}the checks have rank {generator.shape[1]}, the code's length, "
                "which leaves no message bit; is the matrix transposed?"
            )
        return Code.from_generator(generator)

    @staticmethod
    def from_information_set(
        positions: ArrayLike | str | os.PathLike[str],
        n: int | None = None,
        *,
        k: int | None = None,
        frozen: bool | None = None,
    ) -> Code:
        """The polar code of length n, a power of two, with this information set.

        `positions` is a list, a mask of n bits, or the name of a text or .npy file of either. With
        `frozen=True` it marks the frozen positions. With `k` it may be an order of all positions by
        reliability, in either direction, of which the best k below n are taken.

        >>> Code.from_information_set([3, 5, 6, 7], 8)
        Code('freeze(rm(3,3),0,1,2,4)')
        """
        mask = as_information_mask(
            positions,
            None if n is None else whole_number("n", n),
            None if k is None else whole_number("k", k, 1),
            None if frozen is None else flag("frozen", frozen),
        )
        m = len(mask).bit_length() - 1
        return Code(f"freeze(rm({m},{m}){''.join(f',{i}' for i in np.flatnonzero(~mask))})")

    @property
    def n(self) -> int:
        """The number of bits in a codeword."""
        return self._native.n

    @property
    def k(self) -> int:
        """The number of bits in a message."""
        return self._native.k

    @property
    def rate(self) -> float:
        """k / n."""
        return self.k / self.n

    @cached_property
    def distance(self) -> int:
        """The minimum distance, or a lower bound on it unless `distance_is_exact`."""
        return self._native.distance

    @cached_property
    def distance_is_exact(self) -> bool:
        """Whether `distance` is known to be attained."""
        return self._native.distance_is_exact

    @property
    def crc_bits(self) -> int:
        """The length of the code's own CRC, or 0."""
        return self._native.crc_bits

    @property
    def spec(self) -> str:
        """The notation, in lower case and without spaces."""
        return self._native.spec

    @property
    def positions(self) -> NDArray[np.intp]:
        """The information set: the positions of the message bits, and then of the CRC's bits."""
        return np.array(self._native.information_set, dtype=np.intp)

    @property
    def generator(self) -> NDArray[np.uint8]:
        """The matrix of shape (k, n) for which `encode(bits)` is `bits @ generator % 2`."""
        self._require_room("generator", self.k)
        return self.encode(np.eye(self.k, dtype=np.uint8))

    @property
    def parity_check(self) -> NDArray[np.uint8]:
        """A matrix of shape (n - k, n), for which `parity_check @ word % 2` is 0 on codewords."""
        self._require_room("parity_check", max(self.k, self.n - self.k))
        return null_space(self.generator)

    def _require_room(self, name: str, rows: int) -> None:
        if rows * self.n > _MOST_MATRIX_ENTRIES:
            raise ValueError(
                f"{name} needs a matrix of {rows} by {self.n}, and the limit is 2^28 entries"
            )

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """Encode messages of shape (..., k), all 0 or 1, into codewords of shape (..., n)."""
        given = as_frames(bits, self.k, "bits", "k", kinds="biuf")
        if given.dtype.itemsize == 1:
            messages = given.view(np.uint8)
        else:
            messages = np.where((given == 0) | (given == 1), given, 2).astype(np.uint8)
        words = np.empty((*given.shape[:-1], self.n), np.uint8)
        if not self._native.encode(np.ascontiguousarray(messages), words):
            raise ValueError(
                f"bits must be 0 or 1, not {given[messages > 1][0]}; "
                "numpy.unpackbits turns bytes into bits"
            )
        return words

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self.spec == other.spec

    def __hash__(self) -> int:
        return hash(self.spec)

    def __reduce__(self) -> tuple[type[Code], tuple[str]]:
        return Code, (self.spec,)

    def __repr__(self) -> str:
        return f"Code({self.spec!r})"

    def __str__(self) -> str:
        return self.spec
