# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst receiver's speed, against the sample rate of an RTL-SDR."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from rmfec.channels._impairments import Samples, noise, random_path
from rmfec.modem.receiver import BurstReceiver
from rmfec.modem.transmitter import BurstTransmitter

_TARGET_RATE = 2.4e6
_SAMPLES = 500_000
_PIECE = 8192
_ESN0_DB = -3.0
_ROUNDS = 3
# The code, samples a symbol, and bytes in each of the bursts, which come back to back.
_CASES = (("rm(2,7)", 4, 0), ("rm(2,7)", 4, 16), ("rm(2,7)", 4, 256), ("ds(256,78)", 4, 256))


@dataclass
class _Case:
    title: str
    receiver: BurstReceiver
    samples: Samples
    sent: int
    received: int = 0
    rate: float = 0.0

    def measure(self) -> None:
        start = time.process_time()
        self.received = 0
        for first in range(0, self.samples.size, _PIECE):
            more = first + _PIECE < self.samples.size
            piece = self.samples[first : first + _PIECE]
            self.received += len(self.receiver.receive(piece, more=more))
        self.rate = max(self.rate, self.samples.size / (time.process_time() - start))


def _prepare(notation: str, sps: int, size: int) -> _Case:
    rng, receiver = np.random.default_rng(1), BurstReceiver(notation, sps)
    if size == 0:
        return _Case("noise alone", receiver, noise(rng, _SAMPLES, _ESN0_DB, sps), 0)
    transmitter = BurstTransmitter(notation, sps)
    count = _SAMPLES // transmitter.transmit(bytes(size)).size
    sent = np.concatenate([transmitter.transmit(rng.bytes(size)) for _ in range(count)])
    samples = random_path(rng, sent + noise(rng, sent.size, _ESN0_DB, sps), sps)
    return _Case(f"{notation}, {size} bytes", receiver, samples, count)


def rows(seconds: float) -> list[str]:
    """Time the receiver for about `seconds`, and return the lines to print."""
    cases = [_prepare(*case) for case in _CASES]
    end, rounds = time.monotonic() + seconds, 0
    while rounds < _ROUNDS or time.monotonic() < end:
        rounds += 1
        for case in cases:
            case.measure()
    return [
        f"Burst receiver, one core, 4 samples a symbol, back to back at Es/N0 {_ESN0_DB:g} dB",
        *(
            f"  {case.title:22} {case.rate / 1e6:5.1f} Msample/s, "
            f"{case.rate / _TARGET_RATE:.1f} times the target of 2.4; "
            f"{case.sent - case.received} of {case.sent} packets lost"
            for case in cases
        ),
    ]
