# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel models. All that differs between them is in their records."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmfec import _waveform

Floats = NDArray[np.float64]


def noise_deviation(ebn0_db: float, rate: float) -> float:
    """The noise's standard deviation beside a signal of ±1."""
    return math.sqrt(10 ** (-ebn0_db / 10) / (2 * rate))


def _hard_decision_error_rate(ebn0_db: float, rate: float) -> float:
    return math.erfc(1 / (noise_deviation(ebn0_db, rate) * math.sqrt(2))) / 2


def _gaussian_ber(ebn0: Floats) -> Floats:
    return np.asarray(np.vectorize(math.erfc)(np.sqrt(ebn0)) / 2)


def _rayleigh_ber(ebn0: Floats) -> Floats:
    return np.asarray((1 - np.sqrt(ebn0 / (1 + ebn0))) / 2)


class ChannelModel(NamedTuple):
    #: Also that of its record in lib/channels/channel.cc, which draws its disturbances.
    name: str
    #: The kernel's level for an Eb/N0 in dB and a code rate. None if it takes no Eb/N0.
    level_at: Callable[[float, float], float] | None = None
    #: What happens to a bit, if the level may be given as the probability of that.
    event: str | None = None
    #: The bit error rate of BPSK without a code, by Eb/N0 as a ratio.
    uncoded_ber: Callable[[Floats], Floats] = _gaussian_ber
    #: Whether the union bound and the normal approximation of `rmfec.analysis` hold for it.
    has_bounds: bool = False
    #: Whether it acts on samples, and so takes bursts alone. Its name is a `Waveform` notation.
    is_waveform: bool = False


AWGN = ChannelModel("awgn", noise_deviation, has_bounds=True)
RAYLEIGH = ChannelModel("rayleigh", noise_deviation, uncoded_ber=_rayleigh_ber)
BSC = ChannelModel("bsc", _hard_decision_error_rate, event="flip")
BEC = ChannelModel("bec", event="erasure")

CHANNELS = {model.name: model for model in (AWGN, RAYLEIGH, BSC, BEC)}


def channel_model(name: object) -> ChannelModel:
    if isinstance(name, str) and "(" in name:
        spec = _waveform.spec_of(_waveform.parse(name))
        return ChannelModel(spec, noise_deviation, is_waveform=True)
    if not isinstance(name, str) or name not in CHANNELS:
        raise ValueError(
            f"the channel must be one of {', '.join(CHANNELS)}, or for bursts one such as "
            f"fading(0.004), not {name!r}"
        )
    return CHANNELS[name]
