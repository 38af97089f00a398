# SPDX-License-Identifier: GPL-3.0-or-later
"""Random frames over AWGN, for analyses that need to know which bits or frames failed."""

import math

import numpy as np
from numpy.typing import NDArray

from rmfec._decoder import Decoder


class Frames:
    """Messages and noise that every code of one size can share.

    The noise is held relative to the symbol sent. Two codes then meet the same weak positions, and
    most of the chance drops out of a comparison between them.
    """

    def __init__(self, count: int, n: int, k: int, variance: float, rng: np.random.Generator):
        self._messages = rng.integers(0, 2, (count, k), dtype=np.uint8)
        self._toward_sent = rng.standard_normal((count, n), dtype=np.float32)
        self._toward_sent *= 2 / math.sqrt(variance)
        self._toward_sent += 2 / variance

    def wrong_bits(self, decoder: Decoder) -> NDArray[np.bool_]:
        symbols = 2 * decoder.code.encode(self._messages).view(np.int8) - 1
        return np.asarray(decoder.decode(self._toward_sent * symbols) != self._messages)
