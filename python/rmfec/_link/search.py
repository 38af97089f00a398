# SPDX-License-Identifier: GPL-3.0-or-later
"""Tries settings on the signals of a recording, and keeps only those that decode a packet."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rmfec._io.recording import Recording
from rmfec._link import survey
from rmfec._link.listener import GOOD, Listener
from rmfec._link.settings import HALF_WIDTH, Link, Settings, resolve
from rmfec._link.survey import Signal
from rmfec._presets import PRESETS
from rmfec.modem.burst import Burst

#: Changes to the user's Settings, each of which is a flag.
Changes = dict[str, Any]

# The longest burst of `rmfec tx` with its default packets has 35,000 symbols.
_BURST_SYMBOLS = 40_000
# The fading profile spreads a header over up to 6656 symbols.
_LEAD_SYMBOLS, _HEADER_SYMBOLS = 1024, 7168
_MAX_PROBE_SAMPLES = 1 << 24
_PIECE = 1 << 16
_FAILURES_IN_A_TRIAL = 3
_USUAL_BAUD = (50, 75, 100, 150, 300, 600, *(1200 * 2**n for n in range(6)), 57600, 115200)
# The receiver follows a clock that is off by this much, so a rounder rate within it serves.
_CLOCK_TOLERANCE = 1e-4
# How well the survey knows a signal's centre, in cycles a symbol.
_CENTER_ERROR = 0.15
# A search takes time in proportion to its range. Beyond the first, in cycles a symbol, a centre is
# better. The second covers a satellite's ±25 kHz at 1200 Bd.
_SIMPLE_REACH, _WIDEST_REACH = 3, 25
# A low satellite at 437 MHz drifts by up to 150 Hz a second. Below the smallest drift, in cycles a
# symbol per symbol, the receiver needs no search, and above the largest a search is too slow.
_DRIFT_HZ, _SMALLEST_DRIFT, _LARGEST_DRIFT = 200, 3e-7, 3e-4
_DRIFT_REACH = 1.0
# Flags in Hz need some sample rate. Any will do if none is known.
_STAND_IN_RATE = 1e6


class Finding(NamedTuple):
    """A header: its sample, and the symbol rate and the centre in cycles a sample."""

    start: int
    rate: float
    center: float
    esn0_db: float
    other_code: bool


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return _rounded(math.ceil(value / step) * step, 3)


def _results(
    recording: Recording, listener: Listener, first: int, end: int
) -> Iterator[tuple[str, Burst]]:
    first, end = max(first, 0), min(end, recording.samples)
    for start in (*range(first, end, _PIECE), None):
        samples = None if start is None else recording.read(start, min(_PIECE, end - start))
        for fate, burst in listener.push(samples):
            yield fate, replace(burst, start=first + burst.start)


def first_header(
    recording: Recording, link: Link, first: int, end: int, lead: int = _LEAD_SYMBOLS
) -> Finding | None:
    first -= round(lead * link.sps)
    end = min(end + round(_HEADER_SYMBOLS * link.sps), first + _MAX_PROBE_SAMPLES)
    for fate, burst in _results(recording, Listener.for_headers(link), first, end):
        if fate in (GOOD, "size", "code"):
            center = (link.center + burst.frequency_offset) / link.sps
            return Finding(int(burst.start), 1 / link.sps, center, burst.esn0_db, fate == "code")
    return None


class Search:
    """`heard` has the centres, in cycles a sample, of the packets that already decode."""

    def __init__(self, recording: Recording, given: Settings, heard: Sequence[float] = ()) -> None:
        self.recording, self._given, self._heard = recording, given, list(heard)
        self.link = resolve(given, recording.metadata)
        #: The first header that was read, whether or not its packet could be.
        self.header: Finding | None = None

    def _link(self, changes: Changes) -> Link:
        return resolve(replace(self._given, **changes), self.recording.metadata)

    def decodes(self, changes: Changes, start: int) -> bool:
        """Whether these flags give a packet from the header at `start`, or from the next few."""
        try:
            listener = Listener(self._link(changes))
        except ValueError:
            return False
        sps = listener.link.sps
        # A header that it misses must not send it through all the rest of the recording.
        header = first_header(self.recording, listener.link, start, start)
        if header is None or header.other_code:
            return False
        first, failures = start - round(_LEAD_SYMBOLS * sps), 0
        for fate, burst in _results(self.recording, listener, first, self.recording.samples):
            if fate == GOOD:
                return True
            failures += fate != "header"
            late = burst.start > start + _BURST_SYMBOLS * sps
            if late or failures >= (1 if self._heard else _FAILURES_IN_A_TRIAL):
                break
        return False

    def _rate_flags(self, rate: float) -> Changes:
        """The flag is the one that the user gave, so that the new value replaces the old."""
        link, given = self.link, self._given
        if rate == 1 / link.sps:
            return {}
        if link.sample_rate is None or (given.sps and not given.symbol_rate):
            return {"sps": _rounded(1 / rate, 7)}
        symbol_rate = _rounded(rate * link.sample_rate, 7)
        if given.sps:
            return {"sps": link.sample_rate / symbol_rate, "symbol_rate": symbol_rate}
        return {"symbol_rate": symbol_rate}

    def _rates(self, found: Signal) -> list[float]:
        """Measured rates, each after the round one that it may be. Then the usual ones near by."""
        sample_rate, own = self.link.sample_rate, 1 / self.link.sps
        measured = survey.symbol_rates(self.recording, found)
        usual = [own, *(1 / n for n in {max(2, round(s / found.width)) for s in (0.9, 1, 1.1)})]
        usual += [baud / sample_rate for baud in _USUAL_BAUD] if sample_rate else []
        rates = []
        for rate in measured:
            scale = sample_rate or 1
            rounder = [1 / max(2, round(1 / rate)), _rounded(rate * scale, 3) / scale]
            near = (r for r in usual + rounder if abs(r / rate - 1) < _CLOCK_TOLERANCE)
            rates += [next(near, rate), rate]
        likely = measured[0] if measured else found.width
        usual.sort(key=lambda rate: abs(math.log(rate / likely)))
        rates += [rate for rate in usual[:4] if 0.75 < rate / found.width < 1 / 0.75]
        distinct: list[float] = []
        for rate in rates:
            if rate <= 0.5 and all(abs(rate / other - 1) > 2e-5 for other in distinct):
                distinct.append(rate)
        return distinct

    def _band_flags(self, rate: float, centers: Sequence[float]) -> Iterator[Changes]:
        """Yield ways to reach all these centres, the simplest first."""
        link, hz = self.link, self.link.sample_rate
        try:
            kept = self._link(self._rate_flags(rate))
            farthest = max(abs(center / rate - kept.center) for center in centers)
            if farthest <= kept.max_offset:
                yield {}
            elif hz is None and farthest <= _SIMPLE_REACH:
                widest = (1 / rate) / 2 - HALF_WIDTH
                yield {"max_offset": min(_rounded_up(1.05 * farthest + 0.01), round(widest, 3))}
        except ValueError:
            pass  # The old centre does not fit the new rate.
        flags: Changes = {} if hz else {"sample_rate": _STAND_IN_RATE}
        hz = hz or _STAND_IN_RATE
        digits = 2 - math.floor(math.log10(rate * hz))  # To a hundredth of the symbol rate.
        flags["center"] = round((min(centers) + max(centers)) / 2 * hz, digits) + 0.0
        reach = (max(centers) - min(centers)) / 2 / rate
        if reach < 0.8 * link.max_offset:
            yield flags
        if reach <= _WIDEST_REACH:
            yield {**flags, "max_offset_hz": _rounded_up((reach + _CENTER_ERROR) * rate * hz)}

    def _candidates(self, findings: Sequence[Finding]) -> Iterator[Changes]:
        first, hz = findings[0], self.link.sample_rate or _STAND_IN_RATE
        centers = [finding.center for finding in findings] + self._heard
        ways = [
            {**self._rate_flags(first.rate), **band}
            for band in self._band_flags(first.rate, centers)
        ]
        if not ways:
            return
        if first.other_code:
            yield from ({**ways[0], "code": code} for code in PRESETS)
            return
        yield from ways
        if drift := self._drift(first.rate):
            symbol_rate = first.rate * hz
            reach = max(ways[-1].get("max_offset_hz", 0), _rounded_up(_DRIFT_REACH * symbol_rate))
            reach = min(reach, math.floor(hz / 2 - HALF_WIDTH * symbol_rate))
            drift_hz = _rounded_up(drift * symbol_rate**2)
            yield {**ways[-1], "max_offset_hz": reach, "max_drift_hz": drift_hz}

    def _drift(self, rate: float) -> float:
        """The drift worth trying at this symbol rate, in cycles a symbol per symbol, or 0."""
        if self.link.sample_rate is None:
            return 0.0
        drift = min(_DRIFT_HZ / (rate * self.link.sample_rate) ** 2, _LARGEST_DRIFT)
        return drift if drift > max(_SMALLEST_DRIFT, self.link.max_drift) else 0.0

    def _flags_for(self, findings: Sequence[Finding]) -> Changes | None:
        for changes in self._candidates(findings):
            if all(self.decodes(changes, finding.start) for finding in findings):
                return changes
        return None

    def _in_reach(self, finding: Finding) -> bool:
        link = self.link
        same_rate = abs(finding.rate * link.sps - 1) < _CLOCK_TOLERANCE
        return same_rate and abs(finding.center * link.sps - link.center) <= link.max_offset

    def _find(self, found: Signal) -> tuple[Finding, Changes] | None:
        rates = self._rates(found)
        probes = [(rate, _CENTER_ERROR, 0.0) for rate in rates]
        # A carrier that drifts was somewhere else at the header than on average.
        probes += [(r, _DRIFT_REACH, self._drift(r)) for r in rates[:1] if self._drift(r)]
        for rate, offset, drift in probes:
            if drift and (self.header or self._heard):
                break
            reach = 0.5 / rate - HALF_WIDTH
            center = max(-reach, min(found.center / rate, reach))
            probe = replace(self.link, sps=1 / rate, center=center)
            probe = replace(probe, max_offset=min(offset, reach), max_drift=drift)
            # A signal at the start of a section may have begun in the one before.
            cut = found.first % survey.SECTION == 0
            first = found.first - cut * min(round(_BURST_SYMBOLS / rate), survey.SECTION)
            end = min(found.end, found.first + round(2 * _BURST_SYMBOLS / rate))
            try:
                finding = first_header(self.recording, probe, first, end)
            except ValueError:
                continue
            if finding is None:
                continue
            finding = finding._replace(rate=rate)
            self.header = self.header or finding
            if self._heard and self._in_reach(finding):
                return None  # Other flags could decode it only by luck.
            changes = self._flags_for([finding])
            if changes is not None:
                return finding, changes
            if finding.other_code:
                break
        return None

    def flags(self, signals: Sequence[Signal]) -> tuple[Finding, Changes] | None:
        """Return flags that decode these signals, or as many of them as one set of flags can."""
        results: list[tuple[Finding, Changes]] = []
        for found in signals:
            # Within a band that decodes, any other hump is a part of the same signal.
            known = any(abs(found.center - one.center) < one.rate / 4 for one, _ in results)
            if not known and (result := self._find(found)):
                results.append(result)
        if not results:
            return None
        first = results[0][0]
        alike = [finding for finding, _ in results if abs(finding.rate / first.rate - 1) < 0.01]
        together = self._flags_for(alike) if len(alike) > 1 else None
        return first, results[0][1] if together is None else together
