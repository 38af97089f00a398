# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks and conversions that the channel helpers and the simulator share."""

import math

from rmfec import _kernel
from rmfec._checks import checked_real

CHANNELS = ("awgn", "rayleigh", "bsc", "bec")
MAX_SEED = 2**64 - 1
MAX_DECIBELS = 100


def checked_decibels(name: str, value: object) -> float:
    return checked_real(name, value, -MAX_DECIBELS, MAX_DECIBELS)


def noise_deviation(ebn0_db: float, rate: float) -> float:
    """The noise's standard deviation beside a signal of ±1."""
    return math.sqrt(10 ** (-ebn0_db / 10) / (2 * rate))


def hard_decision_error_rate(ebn0_db: float, rate: float) -> float:
    return math.erfc(1 / (noise_deviation(ebn0_db, rate) * math.sqrt(2))) / 2


def native_channel(name: str, level: float, seed: int, stream: int) -> "_kernel.Channel":
    """`level` is the noise's standard deviation, or the probability of a flip or an erasure."""
    return _kernel.Channel(getattr(_kernel.Channel.Kind, name), level, seed, stream)
