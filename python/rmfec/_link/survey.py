# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the signals in a recording without decoding them: place, band, symbol rate and level.

Times are in samples, and frequencies in cycles a sample.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from rmfec._io.recording import Recording
from rmfec._io.samples import Samples

Powers = NDArray[np.floating[Any]]

SECTION = 1 << 21
# Each length of FFT serves the signals that are 4 to 128 of its bins wide.
_FFT_SIZES = (256, 4096, 65536)
_WIDTHS = (4, 8, 16, 32, 64, 128)
_SMOOTHING = (4, 24)
_TIME_CELLS = 128
# A score is a log-likelihood ratio. With some 1e5 boxes in a section, noise reaches about 15, and
# twice that leaves room for the error of the noise estimate.
_LEAST_SCORE = 30
# Neighbouring bins under a Hann window are worth about half as many independent ones.
_INDEPENDENT = 0.5
# A recording with no noise at all is taken to have it 50 dB down.
_DYNAMIC_RANGE = 1e-5
_BANDS_AT_A_SIZE = 3


class Signal(NamedTuple):
    first: int
    end: int
    center: float
    #: Between the half-power points, which for a root-raised-cosine pulse is the symbol rate.
    width: float
    #: The density in the band over that of the noise, which is Es/N0.
    level_db: float
    score: float

    def resembles(self, other: Signal) -> bool:
        near = abs(self.center - other.center) < 0.25 * min(self.width, other.width)
        return near and 0.75 < self.width / other.width < 1 / 0.75


def _tamed(samples: Samples) -> Samples:
    """Return the samples at a level of about 1, without DC and without wild values."""
    sizes = np.abs(np.nan_to_num(samples, nan=0, posinf=0, neginf=0) / 2)
    some = sizes[:: max(1, sizes.size >> 14)]
    if not some.any():
        return np.zeros_like(samples)
    level = max(float(np.quantile(some[some > 0], 0.999)), 1e-30)
    with np.errstate(all="ignore"):
        tame = np.where((sizes > 0) & (sizes / 30 < level), samples / np.float32(level), 0)
    return np.asarray(tame - tame.mean(), np.complex64)


def _spectrogram(samples: Samples, size: int) -> tuple[Powers, int]:
    """Return the power in each cell of time and bin, and the frames in a cell."""
    frames = samples.size // size
    depth = -(-frames // _TIME_CELLS)
    cells = samples[: frames // depth * depth * size].reshape(-1, depth, size)
    spectra = fft.fft(cells * signal.get_window("hann", size).astype(np.float32), overwrite_x=True)
    return fft.fftshift((spectra.real**2 + spectra.imag**2).mean(axis=1), axes=1), depth


def _score(ratio: Any, count: float) -> Any:
    """The generalised likelihood ratio of `count` exponential values with this mean, against 1."""
    ratio = np.maximum(ratio, 1)
    return _INDEPENDENT * count * (ratio - 1 - np.log(ratio))


def _band(excess: Powers, middle: int, guess: int) -> tuple[float, float, float]:
    """Return the centre and the width in bins, and the height, of the hump around `middle`."""
    low, high = max(0, middle - guess // 2), middle + guess // 2 + 1
    height = 0.0
    for _ in range(3):
        height = float(np.median(excess[low:high]))
        # The run with the largest sum above half the height is not upset by single bins.
        sums = np.concatenate([[0], np.cumsum(np.minimum(excess, 2 * height) - height / 2)])
        low = int(np.argmin(sums[: middle + 1]))
        high = middle + 1 + int(np.argmax(sums[middle + 1 :]))
    return (low + high - 1) / 2, high - low, height


def _passing(power: Powers, depth: int, floor: float) -> Iterator[tuple[int, int, Signal]]:
    """Find the box that stands out most from what is usual in its band. Yield it, in bins."""
    cells, best = len(power), (float(_LEAST_SCORE), 0, 0, 0, 0)
    across = np.cumsum(np.pad(power, ((0, 0), (1, 0))), axis=1, dtype=np.float64)
    for width in _WIDTHS:
        step = width // 2
        bands = (across[:, width::step] - across[:, :-width:step]) / width
        ratios = bands / np.maximum(np.median(bands, axis=0), floor)
        along = np.cumsum(np.pad(ratios, ((1, 0), (0, 0))), axis=0)
        for length in (2**n for n in range((cells // 2).bit_length())):
            means = (along[length:] - along[:-length]) / length
            cell, band = divmod(int(np.argmax(means)), means.shape[1])
            score = float(_score(means[cell, band], width * length * depth))
            best = max(best, (score, cell, length, band * step + step, width))
    score, cell, length, middle, width = best
    if not length:
        return
    profile = power[:, middle - width // 2 : middle + width // 2].mean(axis=1)
    usual = max(float(np.median(profile)), floor)
    when, duration, _ = _band(profile - usual, cell + length // 2, length - 1)
    first, end = round(when - (duration - 1) / 2), round(when + (duration + 1) / 2)
    quiet = power[profile <= usual].mean(axis=0)
    center, bins, height = _band(power[first:end].mean(axis=0) - quiet, middle, width)
    if height > 0:
        yield first, end, Signal(0, 0, center, bins, 10 * np.log10(height / usual), score)


def _lasting(
    power: Powers, depth: int, floor: float, span: int
) -> Iterator[tuple[int, int, Signal]]:
    """Yield the humps of the mean spectrum, in bins. The median filter takes out carriers."""
    spectrum = np.maximum(ndimage.median_filter(power.mean(axis=0), 5), floor)
    smooth = np.log(ndimage.uniform_filter1d(spectrum.astype(np.float64), span) + floor)
    least = 6 / np.sqrt(_INDEPENDENT * (span + 4) * len(power) * depth)  # Standard deviations.
    peaks, facts = signal.find_peaks(smooth, prominence=least, width=3, wlen=512)
    for index in np.argsort(-facts["prominences"] * facts["widths"])[:_BANDS_AT_A_SIZE]:
        noise = np.exp(smooth[peaks[index]] - facts["prominences"][index])
        low, high = facts["left_ips"][index], facts["right_ips"][index]
        middle, guess = round((low + high) / 2), round((high - low) / 2)
        center, bins, height = _band(spectrum - noise, middle, guess)
        if height > 0:
            score = float(_score(1 + height / noise, bins * len(power) * depth))
            yield 0, len(power), Signal(0, 0, center, bins, 10 * np.log10(height / noise), score)


def _signals_in(samples: Samples, start: int, *, real: bool) -> Iterator[Signal]:
    for size in _FFT_SIZES:
        if samples.size < 4 * size:
            return
        power, depth = _spectrogram(samples, size)
        lowest = size // 2 if real else 0
        power = power[:, lowest:]
        floor = _DYNAMIC_RANGE * float(power.mean(axis=0).max())
        if not floor:
            return
        lasting = (one for span in _SMOOTHING for one in _lasting(power, depth, floor, span))
        for first, end, found in (*_passing(power, depth, floor), *lasting):
            fits = found.width >= 6 and (size == _FFT_SIZES[0] or found.width <= 256)
            if fits and found.score >= _LEAST_SCORE:
                yield found._replace(
                    first=start + first * depth * size,
                    end=start + end * depth * size,
                    center=(lowest + found.center) / size - 0.5,
                    width=found.width / size,
                )


def signals(recording: Recording, starts: Any) -> list[Signal]:
    """Return the signals in the sections at `starts`, one for each band, the clearest first."""
    kept: list[Signal] = []
    for start in starts:
        samples = _tamed(recording.read(start, SECTION))
        for found in _signals_in(samples, start, real=recording.metadata.format.real):
            twin = next((other for other in kept if other.resembles(found)), None)
            if twin is None:
                kept.append(found)
            elif found.score > 2 * twin.score:  # Else the earlier is better: it holds the header.
                kept[kept.index(twin)] = found
        kept = sorted(kept, key=lambda found: -found.score)[:64]
    return kept


def _line(spectrum: Powers, low: int, high: int) -> float | None:
    """Return the place of the highest line between two bins, unless it is likely to be noise."""
    part = spectrum[max(low, 1) - 1 : high + 1]
    if part.size < 16:
        return None
    peak = 1 + int(np.argmax(part[1:-1]))
    # The largest of n exponential values is about ln(n) times their mean.
    if part[peak] <= np.log(part.size) * np.median(part) / np.log(2):
        return None
    before, top, after = np.sqrt(part[peak - 1 : peak + 2])
    shift = (after - before) / (2 * (2 * top - before - after) + 1e-30)
    return float(max(low, 1) - 1 + peak + np.clip(shift, -0.5, 0.5))


def _while_on(narrow: Samples) -> Samples:
    """Return the part in which the signal is on, as noise before and after it hides its lines."""
    step = max(narrow.size // 64, 256)
    power = (np.abs(narrow[: narrow.size // step * step]) ** 2).reshape(-1, step).mean(axis=1)
    if power.size < 4:
        return narrow
    low, high = np.quantile(power, [0.1, 0.9])
    sums = np.concatenate([[0], np.cumsum(power - (low + high) / 2)])
    end = int(np.argmax(sums - np.minimum.accumulate(sums)))
    first = int(np.argmin(sums[: end + 1]))
    return narrow[first * step : end * step] if high > 1.3 * low and end > first else narrow


def symbol_rates(recording: Recording, found: Signal) -> list[float]:
    """Return the symbol rates that the signal's spectral lines suggest.

    Any linear modulation has a line at its symbol rate in its power (Oerder and Meyr). Squared
    BPSK has lines a symbol rate apart, which show at a lower Es/N0.
    """
    samples = _tamed(recording.read(found.first, min(found.end - found.first, SECTION)))
    size = fft.next_fast_len(max(samples.size, 1))
    half = max(1, min(round(0.8 * found.width * size), size // 2))
    band = fft.fft(samples, size).take(round(found.center * size) + np.r_[-half:half], mode="wrap")
    length = fft.next_fast_len(4 * half)
    narrow = _while_on(fft.ifft(band, length))
    padded = fft.next_fast_len(3 * narrow.size)
    unit = length / padded / size  # Cycles a sample in one bin of the spectra below.
    low, high = int(0.7 * found.width / unit), int(1.4 * found.width / unit)
    narrow /= np.abs(narrow).max() or 1

    # Only the band's two edges make the line in the power. The middle would add noise to it.
    edges = fft.fft(narrow)
    middle = half / length * narrow.size
    edges[round(0.7 * middle) : round(1.3 * middle)] = 0
    rates = [_line(np.abs(fft.rfft(np.abs(fft.ifft(edges)) ** 2, padded)) ** 2, low, high)]
    squared = np.abs(fft.fft(narrow**2, padded)) ** 2
    if (top := _line(squared, 1, padded - 1)) is not None:
        for sign in (1, -1):
            start = round(top + sign * low)
            side = squared.take(start + sign * np.arange(high - low), mode="wrap")
            if (other := _line(side, 1, side.size - 1)) is not None:
                rates.append(abs(start + sign * other - top))
    return [rate * unit for rate in rates if rate]


def clipped_share(recording: Recording, first: int, end: int) -> float:
    """Return the share of the values that sit at the largest size that occurs."""
    samples = recording.read(first, min(end - first, SECTION))
    sizes = np.abs(np.nan_to_num(recording.metadata.format.parts(samples)))
    largest = sizes.max(initial=0)
    # A few small integers are a low level, not a limit.
    if not largest or (recording.metadata.format.kind != "f" and largest < 0.06):
        return 0.0
    return float(np.mean(sizes >= 0.999 * largest))
