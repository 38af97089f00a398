# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio path does to a stream of samples, one class for each effect.

Each takes the stream in pieces, and gives the same result however it is cut. Times are in symbols,
frequencies in cycles a symbol, and levels in dB above a burst's mean power.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
Floats = NDArray[np.float64]

#: A burst between its ramps, as the transmitter gives it.
BURST_POWER = 0.25
_ROLLOFF = 0.35
#: A carrier within this offset lies where the matched filter has lost less than 10 dB.
_IN_BAND = 0.6
#: A delay between samples takes this many to each side, so every path is that much late.
DELAY_LATENCY = 6


class Setting(NamedTuple):
    sps: float
    #: The symbols from one keying to the next.
    period: float
    seeds: np.random.SeedSequence

    def generator(self) -> np.random.Generator:
        """A new one on each call. An effect uses one for each kind of draw that a piece takes."""
        return np.random.default_rng(self.seeds.spawn(1)[0])


def gaussian(rng: np.random.Generator, count: int) -> Samples:
    """Complex, white and of power 1."""
    return (rng.standard_normal(2 * count, np.float32) * np.float32(0.5**0.5)).view(np.complex64)


def phasors(cycles: Floats) -> Samples:
    angles = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    return np.asarray(np.cos(angles) + 1j * np.sin(angles), np.complex64)


def _amplitude(level_db: float) -> float:
    return math.sqrt(BURST_POWER * 10 ** (level_db / 10))


class Effect:
    def apply(self, samples: Samples, times: Floats) -> Samples:
        """`times` has each sample's, and is not empty."""
        raise NotImplementedError


class _RayleighGain:
    """White noise through a Gaussian filter. `spread` is twice the deviation of its spectrum."""

    # Values this close together, in 1/spread, correlate by 0.995: a line between them will do.
    _KNOTS = 32

    def __init__(self, rng: np.random.Generator, spread: float) -> None:
        self._rng = rng
        self._rate = self._KNOTS * spread
        taps = np.exp(-((np.pi * np.arange(-self._KNOTS, self._KNOTS + 1) / self._KNOTS) ** 2))
        self._taps = taps / np.linalg.norm(taps)
        self._white = np.zeros(0, np.complex64)
        self._first = 0

    def at(self, times: Floats) -> Samples:
        places = times * self._rate
        first, last = int(places[0]), int(places[-1]) + 1
        lacking = last + self._taps.size - self._first - self._white.size
        white = np.concatenate([self._white, gaussian(self._rng, lacking)])
        self._white, self._first = white[first - self._first :], first
        knots = np.convolve(self._white, self._taps, "valid")
        return np.asarray(np.interp(places, np.arange(first, last + 1), knots), np.complex64)


class _Delay:
    """A windowed sinc, for any number of samples."""

    def __init__(self, samples: float) -> None:
        whole = int(samples)
        offsets = np.arange(2 * DELAY_LATENCY + 1) - DELAY_LATENCY - (samples - whole)
        window = np.cos(np.pi / 2 * np.minimum(np.abs(offsets) / (DELAY_LATENCY + 0.5), 1)) ** 2
        self._taps = (np.sinc(offsets) * window).astype(np.float32)
        self._past = np.zeros(whole + self._taps.size - 1, np.complex64)

    def apply(self, samples: Samples) -> Samples:
        joined = np.concatenate([self._past, samples])
        self._past = joined[samples.size :]
        used = joined[: samples.size + self._taps.size - 1]
        return np.asarray(np.convolve(used, self._taps, "valid"), np.complex64)


class FlatFading(Effect):
    def __init__(self, setting: Setting, spread: float) -> None:
        self._gain = _RayleighGain(setting.generator(), spread)

    def apply(self, samples: Samples, times: Floats) -> Samples:
        return samples * self._gain.at(times)


class Watterson(Effect):
    """Two paths of equal power that fade independently (Watterson, Juroshek and Bensema)."""

    def __init__(self, setting: Setting, delay: float, spread: float) -> None:
        self._paths = [
            (_Delay(late * setting.sps), _RayleighGain(setting.generator(), spread))
            for late in (0, delay)
        ]

    def apply(self, samples: Samples, times: Floats) -> Samples:
        first, second = (delay.apply(samples) * gain.at(times) for delay, gain in self._paths)
        return np.asarray((first + second) * 0.5**0.5, np.complex64)


class Echoes(Effect):
    """A direct path and one to five later ones, with Gaussian gains that keep a burst's energy."""

    def __init__(self, setting: Setting, span: float) -> None:
        rng = setting.generator()
        delays = np.append(0, rng.uniform(0, span, rng.integers(1, 6)))
        gains = gaussian(rng, delays.size)
        # Paths that are close overlap, by the pulse's autocorrelation: a raised cosine.
        apart = delays[:, None] - delays
        edges = np.sinc(_ROLLOFF * apart + 0.5) + np.sinc(_ROLLOFF * apart - 0.5)
        energy = (gains.conj() @ (np.sinc(apart) * np.pi / 4 * edges) @ gains).real
        self._gains = (gains / math.sqrt(energy)).astype(np.complex64)
        self._delays = [_Delay(delay * setting.sps) for delay in delays]

    def apply(self, samples: Samples, times: Floats) -> Samples:
        result = np.zeros_like(samples)
        for gain, delay in zip(self._gains, self._delays, strict=True):
            result += gain * delay.apply(samples)
        return result


class Doppler(Effect):
    """A random offset and drift within the limits. The drift turns round at the largest offset."""

    def __init__(self, setting: Setting, offset: float, drift: float) -> None:
        rng = setting.generator()
        self._most = offset
        self._drift = rng.uniform(-drift, drift) if offset > 0 else 0.0
        # The first period stays clear of the turn, if it can.
        swing = float(np.clip(self._drift * setting.period, -2 * offset, 2 * offset))
        self._start = rng.uniform(-offset - min(swing, 0), offset - max(swing, 0))

    def apply(self, samples: Samples, times: Floats) -> Samples:
        if abs(self._drift) < 1e-12:
            return samples * phasors(self._start * times)
        # The integral of a triangle wave, which has no mean.
        width = 2 * self._most
        line = self._start + self._drift * times
        turns = np.floor(line / width + 0.5)
        cycles = (1 - 2 * (turns % 2)) * ((line - turns * width) ** 2 - self._most**2)
        return samples * phasors(cycles / (2 * self._drift))


class Carrier(Effect):
    def __init__(self, setting: Setting, *levels: float) -> None:
        rng = setting.generator()
        self._amplitude = np.float32(_amplitude(_drawn(rng, levels)))
        self._phase, self._frequency = rng.uniform(), rng.uniform(-_IN_BAND, _IN_BAND)

    def apply(self, samples: Samples, times: Floats) -> Samples:
        return samples + self._amplitude * phasors(self._phase + self._frequency * times)


class Impulses(Effect):
    """Each sample is hit by itself, with a random phase."""

    def __init__(self, setting: Setting, share: float, *levels: float) -> None:
        self._places, self._values = setting.generator(), setting.generator()
        self._share = share
        self._low, self._high = levels[0], levels[-1]

    def apply(self, samples: Samples, times: Floats) -> Samples:
        hit = np.flatnonzero(self._places.random(samples.size) < self._share)
        level, phase = self._values.random((hit.size, 2)).T
        result = samples.copy()
        above_low = 10 ** (level * (self._high - self._low) / 20)
        result[hit] += _amplitude(self._low) * above_low * phasors(phase)
        return result


class KeyedCarrier(Effect):
    """On for a share of each period, with a new level and frequency each time."""

    def __init__(self, setting: Setting, share: float, *levels: float) -> None:
        self._period, self._share, self._levels = setting.period, share, levels
        self._rng = setting.generator()
        self._lead = self._rng.uniform()
        self._seed = int(self._rng.integers(2**63))

    def apply(self, samples: Samples, times: Floats) -> Samples:
        keying, within = np.divmod(times / self._period + self._lead, 1)
        on = np.flatnonzero(within < self._share)
        result = samples.copy()
        for places in np.split(on, np.flatnonzero(np.diff(keying[on])) + 1) if on.size else []:
            rng = np.random.default_rng([self._seed, int(keying[places[0]])])
            amplitude = _amplitude(_drawn(rng, self._levels))
            result[places] += amplitude * self._wave(rng, times[places])
        return result

    def _wave(self, rng: np.random.Generator, times: Floats) -> Samples:
        return phasors(rng.uniform() + rng.uniform(-_IN_BAND, _IN_BAND) * times)


class KeyedNoise(KeyedCarrier):
    """White over the sampled band."""

    def _wave(self, rng: np.random.Generator, times: Floats) -> Samples:
        return gaussian(self._rng, times.size)


class Noise(Effect):
    def __init__(self, setting: Setting, esn0_db: float) -> None:
        self._rng = setting.generator()
        self._deviation = np.float32(_amplitude(-esn0_db) * math.sqrt(setting.sps))

    def apply(self, samples: Samples, times: Floats) -> Samples:
        return samples + self._deviation * gaussian(self._rng, samples.size)


def _drawn(rng: np.random.Generator, levels: Sequence[float]) -> float:
    return float(rng.uniform(levels[0], levels[-1]))
