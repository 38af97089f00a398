# SPDX-License-Identifier: GPL-3.0-or-later
"""Our decoders beside GNU Radio's: one core, float LLRs to message bits, in batches."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from rmfec import _kernel
from rmfec._bench.timing import (
    best_of_rounds,
    noisy_frames,
    repeated,
    stock_if_installed,
    vector_target,
    verdict,
)
from rmfec.codes.code import Code
from rmfec.codes.decoder import Decoder
from rmfec.simulation import simulate

_BATCH = 16384


class Case(NamedTuple):
    spec: str
    ebn0_db: float
    list_size: int | None
    most_fer: float
    least_ratio: float
    #: Enough to tell the error rate from its target.
    frames: int
    #: GNU Radio's list size, where 1 is its SC decoder, and its code if that is not the same.
    stock_list_size: int = 32
    stock_spec: str | None = None


# The ratios for codes with a CRC are five times those of AFF3CT's adaptive list decoder.
CASES = [
    Case("rm(3,7)", 3.0, None, 8e-4, 500, 2_000_000),
    Case("rm(3,8)", 2.5, None, 1e-4, 250, 2_000_000),
    Case("ds(256,78)", 2.0, None, 1.5e-3, 70, 300_000),
    Case("pac(rm(3,7))", 2.5, None, 1.6e-3, 10, 300_000, 32, "rm(3,7)"),
    Case("rm(3,9)", 1.0, None, 2e-3, 15, 30_000),
    Case("rm(4,9)", 2.0, None, 4e-4, 15, 100_000),
    Case("rm(3,7)", 3.0, 32, 1.3e-3, 53, 500_000),
    Case("ds(256,78)", 2.0, 32, 2.2e-3, 92, 400_000),
    Case("ds(256,78)", 2.0, 8, 7.5e-3, 40, 300_000, 8),
    Case("rm(3,8)", 2.5, 256, 1.2e-3, 50, 100_000, 256),
    Case("rm(3,8)", 2.5, 1, 0.44, 70, 100_000, 1),
    Case("crc(subcode(rm(4,7),80),16)", 3.5, None, 2e-4, 10, 2_000_000, 1, "rm(3,7)"),
    Case("crc(subcode(rm(4,7),80),16)", 5.0, None, 1e-5, 43, 2_000_000, 1, "rm(3,7)"),
    Case("crc(subcode(rm(5,8),144),16)", 3.0, None, 1e-4, 33, 1_000_000, 1, "rm(4,8)"),
    Case("crc(subcode(rm(5,8),144),16)", 4.5, None, 1e-5, 69, 1_000_000, 1, "rm(4,8)"),
    Case("crc(subcode(rm(6,9),272),16)", 2.5, None, 1e-4, 58, 500_000, 1, "rm(4,9)"),
    Case("crc(subcode(rm(6,9),272),16)", 4.0, None, 1e-5, 143, 500_000, 1, "rm(4,9)"),
    Case("crc(subcode(rm(7,10),528),16)", 2.25, None, 1e-4, 147, 300_000, 1, "rm(5,10)"),
    Case("crc(subcode(rm(7,10),528),16)", 3.5, None, 1e-5, 305, 300_000, 1, "rm(5,10)"),
    Case("pac(rm(3,7))", 3.5, None, 1e-4, 9, 2_000_000, 1, "rm(3,7)"),
    Case("pac(rm(3,7))", 5.0, None, 1e-5, 30, 2_000_000, 1, "rm(3,7)"),
    Case("ds(256,78)", 3.0, None, 1e-4, 30, 1_000_000, 1, "rm(4,8)"),
    Case("ds(256,78)", 4.5, None, 1e-5, 70, 1_000_000, 1, "rm(4,8)"),
]


def rows(seconds: float) -> Iterator[str]:
    """Time each side of each case for about `seconds`."""
    yield (
        f"{'decoder':<9}{'code, Eb/N0':<40}{'us/frame':>8}  {'FER (errors/frames)':<25}"
        f"{'stock':<10}{'us':>7}  {'errors':<11}{'times':>6}{'AVX2':>6}  target"
    )
    for case in CASES:
        yield _measure(case, seconds)


def _measure(case: Case, seconds: float) -> str:
    decoders = [Decoder(case.spec, case.list_size)]
    if "AVX2" in _kernel.vector_targets():
        with vector_target("AVX2"):
            decoders.append(Decoder(case.spec, case.list_size))
    # Slow decoders get short batches, so that a round stays short.
    llr = noisy_frames(decoders[0].code, case.ebn0_db, min(_BATCH, case.frames // 16)).llr
    stock_code = Code(case.stock_spec or case.spec)
    stock_frames = noisy_frames(stock_code, case.ebn0_db, _BATCH)
    stock = stock_if_installed(stock_code, case.stock_list_size, stock_frames, seconds)
    ours = (repeated(partial(each.decode, llr), len(llr), seconds) for each in decoders)
    times = best_of_rounds(*ours, *stock)
    count = max(round(case.frames * seconds), 100)
    (point,) = simulate(decoders[0], case.ebn0_db, errors=count, max_frames=count, jobs=1).points

    name = "default" if case.list_size is None else f"list {case.list_size}"
    line = (
        f"{name:<9}{f'{case.spec}, {case.ebn0_db:g} dB':<40}{times[0] * 1e6:8.3f}  "
        f"{f'{point.fer:.2e} ({point.frame_errors}/{point.frames})':<25}"
    )
    if not stock:
        return f"{line}GNU Radio is not installed"
    ratio = times[-1] / times[0]
    on_avx2 = f"{times[-1] / times[1]:.0f}" if len(decoders) > 1 else "-"
    return (
        f"{line}{'SC' if case.stock_list_size == 1 else f'list {case.stock_list_size}':<10}"
        f"{times[-1] * 1e6:7.1f}  {f'{stock[0].errors}/{stock[0].decoded}':<11}{ratio:6.0f}"
        f"{on_avx2:>6}  {case.least_ratio:g} at {case.most_fer:.2g}: "
        f"{verdict(ratio >= case.least_ratio and point.fer <= case.most_fer)}"
    )
