# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a recording gave fewer packets than it should."""

from __future__ import annotations

import math
from typing import NamedTuple

from rmfec._io.recording import Recording
from rmfec._io.samples import COMMON_FORMATS, SampleFormat
from rmfec._modem import DEFAULT_MAX_OFFSET, Burst, BurstReceiver

_PLACES = 6
_SYMBOLS_AT_A_PLACE = 20_000
_USUAL_SPS = (2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32)
_CLEARER_DB = 2

DROP_REASONS = {
    "crc": "failed their CRC: the signal is too weak or disturbed",
    "header": "had no readable header: the signal is too weak, or beyond --max-offset",
    "truncated": "were cut short: the recording is truncated, or samples were lost",
    "code": "were sent with another code: give the sender's --code",
    "version": "are in a later format: update rmfec",
    "size": "were too long for this code and --sps",
}


class Reading(NamedTuple):
    """One way to read a recording."""

    format: SampleFormat
    sps: int
    max_offset: float


def _best_esn0_db(recording: Recording, code: str, reading: Reading) -> float:
    """Return the level of the clearest header at a few places, or -inf if there is none."""
    # With a limit of one byte the receiver reports each header and reads no payload.
    receivers = [
        BurstReceiver(code, reading.sps, version=v, max_offset=reading.max_offset, max_bytes=1)
        for v in (1, 2)
    ]
    count = _SYMBOLS_AT_A_PLACE * reading.sps
    levels = [-math.inf]
    for first in range(
        0, recording.size, max(recording.size // _PLACES, count * reading.format.size)
    ):
        samples = recording.read(reading.format, first, count)
        for receiver in receivers:
            for fault, fields, *_ in receiver._native.push(samples) + receiver._native.finish():
                if fault in ("size", "code"):
                    levels.append(Burst(*fields).esn0_db)
    return max(levels)


def better_reading(recording: Recording, code: str, used: Reading) -> str | None:
    """Try other ways to read the recording, and name one that shows its bursts more clearly."""
    level = _best_esn0_db(recording, code, used)
    # Signed and unsigned bytes both show headers when taken for each other.
    by_format = {
        name: _best_esn0_db(recording, code, used._replace(format=SampleFormat.named(name)))
        for name in (*COMMON_FORMATS, "cf64", "cf32_be", "ci16_be")
    }
    best = max(by_format, key=by_format.__getitem__)
    if by_format[best] > level + _CLEARER_DB:
        return (
            f"the recording is mislabelled: its samples are {best}, "
            f"not {used.format.datatype}; give --format {best}"
        )
    if level > -math.inf:
        return None
    for sps in _USUAL_SPS:
        other = Reading(used.format, sps, DEFAULT_MAX_OFFSET)
        if _best_esn0_db(recording, code, other) > level:
            return f"the bursts have {sps} samples a symbol, not {used.sps}; give --sps {sps}"
    wide = 0.5 if used.sps > 2 else 0.3
    if _best_esn0_db(recording, code, used._replace(max_offset=wide)) > level:
        return f"the bursts are too far off frequency; give --max-offset {wide}"
    return None
