# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments and the channel that the analyses share."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rmfec.channels._models import noise_deviation
from rmfec.codes.decoder import Decoder
from rmfec.common.checks import decibels

_SYMBOLS_PER_BATCH = 2**18


def noise_variance(ebn0_db: object, rate: float) -> float:
    """σ² for BPSK of amplitude 1."""
    return noise_deviation(decibels("ebn0_db", ebn0_db), rate) ** 2


def batch_sizes(frames: int, length: int) -> Iterator[int]:
    """Split a simulation so that its memory does not grow with it."""
    size = max(1, _SYMBOLS_PER_BATCH // length)
    for start in range(0, frames, size):
        yield min(size, frames - start)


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
