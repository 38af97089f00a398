# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments and the channel that the analyses share."""

import numbers
from collections.abc import Iterator

_LARGEST_DB = 100
_SYMBOLS_PER_BATCH = 2**18


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def noise_variance(ebn0_db: object, rate: float) -> float:
    """σ² for BPSK of amplitude 1."""
    if isinstance(ebn0_db, bool) or not isinstance(ebn0_db, numbers.Real):
        raise TypeError(f"ebn0_db must be a number, not {ebn0_db!r}")
    if not abs(float(ebn0_db)) <= _LARGEST_DB:
        raise ValueError(f"ebn0_db must be from -{_LARGEST_DB} to {_LARGEST_DB}, not {ebn0_db}")
    return float(1 / (2 * rate * 10 ** (float(ebn0_db) / 10)))


def batch_sizes(frames: int, length: int) -> Iterator[int]:
    """Split a simulation so that its memory does not grow with it."""
    size = max(1, _SYMBOLS_PER_BATCH // length)
    for start in range(0, frames, size):
        yield min(size, frames - start)
