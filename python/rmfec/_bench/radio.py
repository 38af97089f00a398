# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst receiver against real time, in the settings of a radio and of a satellite."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from rmfec.channels._impairments import Samples, esn0_of
from rmfec.channels._waveform import Waveform
from rmfec.modem.receiver import BurstReceiver
from rmfec.modem.transmitter import BurstTransmitter

_PIECE = 8192
_EBN0_DB = 5.0
_ROUNDS = 2


class _Setting(NamedTuple):
    title: str
    sample_rate: float
    symbol_rate: float
    offset_hz: float
    drift_hz: float
    size: int
    bursts: int


_SETTINGS = (
    _Setting("radio examples", 2e6, 150e3, 37.5e3, 0, 64, 16),
    _Setting("satellite", 240e3, 1200, 25e3, 150, 32, 2),
)


class _Case:
    def __init__(self, setting: _Setting, has_bursts: bool) -> None:
        rng, sps = np.random.default_rng(1), setting.sample_rate / setting.symbol_rate
        offset = setting.offset_hz / setting.symbol_rate
        drift = setting.drift_hz / setting.symbol_rate**2
        self._receiver = BurstReceiver(sps=sps, max_offset=offset, max_drift=drift)
        parts: list[Samples] = []
        for seed in range(setting.bursts):
            burst = BurstTransmitter(sps=sps).transmit(rng.bytes(setting.size))
            channel = Waveform(
                f"doppler({offset},{drift})",
                sps,
                esn0_db=esn0_of(burst, 8 * setting.size, _EBN0_DB, sps),
                period=burst.size / sps,
                seed=seed,
            )
            parts.append(channel.apply(burst * has_bursts))
        self._samples = np.concatenate(parts)
        self._title = f"{setting.title}, {'back to back' if has_bursts else 'noise alone'}"
        self._duration = self._samples.size / setting.sample_rate
        self._sent, self._received = setting.bursts * has_bursts, 0
        self._seconds = math.inf

    def measure(self) -> None:
        start = time.process_time()
        self._received = 0
        for first in range(0, self._samples.size, _PIECE):
            more = first + _PIECE < self._samples.size
            piece = self._samples[first : first + _PIECE]
            self._received += len(self._receiver.receive(piece, more=more))
        self._seconds = min(self._seconds, time.process_time() - start)

    def __str__(self) -> str:
        return (
            f"  {self._title:30} {self._duration / self._seconds:4.1f} times real time; "
            f"{self._sent - self._received} of {self._sent} packets lost"
        )


def rows(seconds: float) -> list[str]:
    """Time the receiver for about `seconds`, and return the lines to print."""
    cases = [_Case(setting, has_bursts) for setting in _SETTINGS for has_bursts in (False, True)]
    end, rounds = time.monotonic() + seconds, 0
    while rounds < _ROUNDS or time.monotonic() < end:
        rounds += 1
        for case in cases:
            case.measure()
    return [f"Burst receiver, one core, format 2 at Eb/N0 {_EBN0_DB:g} dB", *map(str, cases)]
