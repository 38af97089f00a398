# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes and their encoder."""

from __future__ import annotations

import unicodedata
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmfec import _kernel
from rmfec._checks import as_frames


class Code:
    """A Reed-Muller code, a subcode or another recursive construction, named by its notation.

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
        else:
            raise TypeError(
                f"a code is a Code or a notation such as 'rm(3,7)', not {type(spec).__name__}"
            )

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
