# SPDX-License-Identifier: GPL-3.0-or-later
"""The default decoder on a lone frame and on a packet of a few words, through the Python API."""

from __future__ import annotations

from collections.abc import Iterator

from rmfec._bench.decoders import CASES
from rmfec._bench.timing import Side, best_of_rounds, noisy_frames, repeated
from rmfec.codes.decoder import Decoder

_CASES = [case for case in CASES if case.list_size is None and case.stock_list_size == 1]
_CALL_SIZES = (1, 4, 16, 64)
_FRAMES = 1024


def rows(seconds: float) -> Iterator[str]:
    """Time each size of call for about a quarter of `seconds`."""
    sizes = "".join(f"{size:8}" for size in _CALL_SIZES)
    yield f"{'mean us for a call of so many words':<40}{sizes}  errors"
    for case in _CASES:
        yield _measure(Decoder(case.spec), case.ebn0_db, seconds / len(_CALL_SIZES))


def _measure(decoder: Decoder, ebn0_db: float, seconds: float) -> str:
    bits, llr = noisy_frames(decoder.code, ebn0_db, _FRAMES)

    def in_calls_of(size: int) -> Side:
        packets = list(llr.reshape(-1, size, decoder.code.n))
        return repeated(lambda: [decoder.decode(each) for each in packets], len(packets), seconds)

    times = best_of_rounds(*map(in_calls_of, _CALL_SIZES))
    errors = (decoder.decode(llr) != bits).any(axis=1).sum()
    cells = "".join(f"{time * 1e6:8.1f}" for time in times)
    return f"{f'{decoder.code.spec}, {ebn0_db:g} dB':<40}{cells}  {errors}/{_FRAMES}"
