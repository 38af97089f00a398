# SPDX-License-Identifier: GPL-3.0-or-later
"""Says why a recording gave fewer packets than it should, from measurements and trials."""

from __future__ import annotations

import itertools
import shlex
import statistics
from collections.abc import Iterator

from tqdm import tqdm

from rmfec._io.recording import Recording
from rmfec._io.samples import COMMON_FORMATS, SampleFormat, guess_format
from rmfec._link import survey
from rmfec._link.listener import GOOD, Listener, Tally
from rmfec._link.search import Changes, Finding, Search, first_header
from rmfec._link.settings import Link, Settings
from rmfec._link.survey import Signal
from rmfec.modem.burst import Burst

_SIGNALS_TRIED = 6
# Once packets decode, only this many sections are searched for more.
_SECTIONS_IF_HEARD = 8
_DROPS_EXAMINED = 3
_SYMBOLS_EXAMINED = 16_000
# qpsk-3/4, the least robust mode, needs about 5 dB.
_STRONG_DB = 8
_CLEARER_DB = 2
_CLIPPED_SHARE = 0.02
_RARE_FORMATS = ("cf64", "cf32_be", "ci16_be")
_DROPS = {
    "crc": "failed their CRC",
    "header": "had no readable header",
    "truncated": "were cut short: the recording is truncated",
    "code": "were sent with another code: give the sender's --code",
    "version": "are in a later format: update rmfec",
    "size": "were too long for this code and sample rate",
}


def _time(link: Link, sample: float) -> str:
    sample = max(sample, 0)
    return f"{sample / link.sample_rate:.3f} s" if link.sample_rate else f"sample {sample:.0f}"


def _band(link: Link, center: float, rate: float, digits: int) -> str:
    if hz := link.sample_rate:
        symbol_rate = float(f"{rate * hz:.{digits}g}")
        return f"centre {center * hz:+.0f} Hz, {symbol_rate:.10g} symbols a second"
    return f"centre {center / rate:+.2f} cycles a symbol, {1 / rate:.{digits}g} samples a symbol"


def _flag_text(changes: Changes) -> str:
    return " ".join(
        f"--{name.replace('_', '-')} "
        + (shlex.quote(value) if isinstance(value, str) else f"{value:.15g}")
        for name, value in changes.items()
    )


def _clipping(recording: Recording, first: int, end: int) -> list[str]:
    share = survey.clipped_share(recording, max(first, 0), end)
    note = f"{share:.0%} of the signal's values are clipped: lower the receiver's gain"
    return [note] if share > _CLIPPED_SHARE else []


def _signals(recording: Recording, *, everywhere: bool) -> list[Signal]:
    # The last section overlaps the one before, as a short one would have too few cells.
    last = max(0, recording.samples - survey.SECTION)
    starts = [*range(0, last, survey.SECTION), last]
    if not everywhere:
        starts = starts[:: -(-len(starts) // _SECTIONS_IF_HEARD)]
    progress = tqdm(starts, "measuring", delay=2, disable=None, leave=False)
    return survey.signals(recording, progress)[:_SIGNALS_TRIED]


def _likely_format(recording: Recording) -> SampleFormat:
    places = (recording.size * n // 16 // 8 * 8 for n in range(16))
    parts = (recording.read_bytes(place, 1 << 14) for place in places)
    return guess_format(b"".join(part[: len(part) // 8 * 8] for part in parts))


def _other_formats(recording: Recording, given: Settings) -> Iterator[tuple[Search, list[Signal]]]:
    """Yield a search for each format that the samples may have instead, the likeliest first."""
    used = recording.metadata.format
    if recording.is_sound_file or used.real or (likely := _likely_format(recording)) == used:
        return
    reading = recording.as_format(likely)
    yield Search(reading, given), _signals(reading, everywhere=True)
    for sample_format in map(SampleFormat.named, COMMON_FORMATS + _RARE_FORMATS):
        if sample_format not in (used, likely):  # These get a glance, with the user's settings.
            search = Search(recording.as_format(sample_format), given)
            header = first_header(search.recording, search.link, 0, survey.SECTION // 4)
            yield search, [_signal_at(search.link, header.start, header.center)] if header else []


def _signal_at(link: Link, start: float, center: float) -> Signal:
    first = max(0, int(start))
    return Signal(first, first + round(_SYMBOLS_EXAMINED * link.sps), center, 1 / link.sps, 0, 0)


def _describe(link: Link, finding: Finding, digits: int) -> str:
    return (
        f"there is a burst at {_time(link, finding.start)}: "
        f"{_band(link, finding.center, finding.rate, digits)}, Es/N0 {finding.esn0_db:.1f} dB"
    )


def _advice(used: Link, search: Search, finding: Finding, changes: Changes) -> list[str]:
    notes = [_describe(search.link, finding, 7)]
    if 0 < abs(ppm := (finding.rate * used.sps - 1) * 1e6) < 1e4:
        notes.append(f"the sender's clock is {ppm:+.0f} ppm off, which is too far to follow")
    if (real := search.link.format) != used.format:
        name = real.datatype.removesuffix("_le")
        notes.append(
            f"the recording is mislabelled: its samples are {name}, not {used.format.datatype}"
        )
        changes = {"format": name, **changes}
    where = _signal_at(search.link, finding.start, finding.center)
    notes += _clipping(search.recording, where.first, where.end)
    if "sample_rate" in changes:
        notes.append("the sample rate is not known, so one stands in for it; any gives the same")
    if changes:
        notes.append(f"these flags were tried there, and decode it: {_flag_text(changes)}")
    return notes


def _shortfall(listener: Listener, burst: Burst) -> float | None:
    """Return the samples that a burst lacks, if the others follow each other at an even pace."""
    tallies = (listener.tallies[fate].examples for fate in (GOOD, "crc"))
    starts = sorted(other.start for other in itertools.chain(*tallies))
    steps = {start: later - start for start, later in itertools.pairwise(starts)}
    own = steps.pop(burst.start, None)
    if own is None or not steps:
        return None
    usual = statistics.median_high(steps.values())
    even = sum(abs(step - usual) < 1 for step in steps.values()) > len(steps) / 2
    return usual - own if even and 1 <= usual - own < usual / 2 else None


def _crc_causes(recording: Recording, listener: Listener, drops: list[Burst]) -> list[str]:
    """A whole burst's Es/N0 counts any damage as noise. Its header's tells the two apart."""
    link, levels = listener.link, []
    for burst in drops:
        header = first_header(recording, link, int(burst.start), int(burst.start), lead=16)
        levels.append(max(burst.esn0_db, header.esn0_db) if header else burst.esn0_db)
    level, burst = max(zip(levels, drops, strict=True), key=lambda pair: pair[0])
    where, subject = _signal_at(link, burst.start, 0), f"the burst at {_time(link, burst.start)}"
    if clipping := _clipping(recording, where.first, where.end):
        return clipping
    if lost := _shortfall(listener, burst):
        return [
            f"{subject} starts at Es/N0 {level:.1f} dB, but {lost:.0f} of its samples were lost"
        ]
    if level < _STRONG_DB:
        return [f"{subject} starts at Es/N0 {level:.1f} dB, which may be too weak for its mode"]
    return [
        f"{subject} starts at Es/N0 {level:.1f} dB, which is ample: "
        "samples were lost within it, or interference or a fade hit it"
    ]


def drop_notes(drops: dict[str, Tally]) -> list[str]:
    return [
        f"{tally.count} burst(s) at Es/N0 {tally.esn0_db:.1f} dB {_DROPS.get(fate, fate)}"
        for fate, tally in drops.items()
        if tally.count
    ]


def _unheard(recording: Recording, given: Settings, listener: Listener) -> tuple[bool, list[str]]:
    """Return whether flags were found for a recording that gave no packet, and what to say."""
    link, search = listener.link, Search(recording, given)
    others = ((other, other.flags(its)) for other, its in _other_formats(recording, given))
    likely, found = next(others, (search, None))
    if found and not found[1]:
        return True, _advice(link, likely, *found)
    signals = _signals(recording, everywhere=True)
    result = search.flags(signals)
    # Misread samples can decode with other flags, so a new format must be clearer than the old.
    if found and (result is None or found[0].esn0_db > result[0].esn0_db + _CLEARER_DB):
        return True, _advice(link, likely, *found)
    if result:
        return True, _advice(link, search, *result)
    for other, found in others:
        if found:
            return True, _advice(link, other, *found)
    if header := search.header:
        where = _signal_at(link, header.start, header.center)
        verdict = "it was sent with another code: give the sender's --code"
        return False, [
            _describe(link, header, 4),
            verdict if header.other_code else "no flags that were tried decode it",
            *_clipping(recording, where.first, where.end),
        ]
    if not signals:
        return False, ["no signal stands out of the noise: check the frequency, antenna and gain"]
    best = signals[0]
    return False, [
        f"the clearest signal is from {_time(link, best.first)} to {_time(link, best.end)}: "
        f"{_band(link, best.center, best.width, 2)}, {best.level_db:.0f} dB over the noise",
        "no burst was found in it with any flags that were tried",
        *_clipping(recording, best.first, best.end),
    ]


def diagnose(
    recording: Recording, given: Settings, listener: Listener, *, is_whole: bool = True
) -> list[str]:
    """`recording` is all that the listener was given, or else the end of it."""
    link, drops = listener.link, drop_notes(listener.drops)
    failed = listener.tallies["crc"].examples[:_DROPS_EXAMINED] if is_whole else []
    heard = listener.tallies[GOOD].examples
    if heard:
        centers = [(link.center + burst.frequency_offset) / link.sps for burst in heard]
        search, own = Search(recording, given, [min(centers), max(centers)]), 1 / link.sps
        signals = [
            found
            for found in _signals(recording, everywhere=False)
            if abs(found.center / own - link.center) > link.max_offset
            and 0.75 < found.width / own < 1 / 0.75
        ]
        for burst in failed[:1]:
            center = (link.center + burst.frequency_offset) * own
            signals.append(_signal_at(link, burst.start, center))
        if result := search.flags(signals):
            return drops + _advice(link, search, *result)
        notes: list[str] = []
    else:
        solved, notes = _unheard(recording, given, listener)
        if solved:
            return notes
    if failed:
        notes = _crc_causes(recording, listener, failed)
    elif listener.tallies["truncated"].count or listener.tallies["code"].count:
        notes = []
    return drops + notes
