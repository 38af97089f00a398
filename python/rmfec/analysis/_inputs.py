# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments and the channel that the analyses share."""

from collections.abc import Iterator

from rmfec._channel_models import noise_deviation
from rmfec._checks import decibels

_SYMBOLS_PER_BATCH = 2**18


def noise_variance(ebn0_db: object, rate: float) -> float:
    """σ² for BPSK of amplitude 1."""
    return noise_deviation(decibels("ebn0_db", ebn0_db), rate) ** 2


def batch_sizes(frames: int, length: int) -> Iterator[int]:
    """Split a simulation so that its memory does not grow with it."""
    size = max(1, _SYMBOLS_PER_BATCH // length)
    for start in range(0, frames, size):
        yield min(size, frames - start)
