# SPDX-License-Identifier: GPL-3.0-or-later
"""Our decoders beside GNU Radio's: one core, float LLRs to message bits, in batches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from rmfec._bench.timing import best_of_rounds, noisy_frames, repeated, stock_if_installed, verdict
from rmfec._code import Code
from rmfec._decoder import Decoder
from rmfec.simulation import simulate

_BATCH = 16384


class _Case(NamedTuple):
    spec: str
    ebn0_db: float
    list_size: int | None
    most_fer: float
    least_ratio: float
    #: Enough to tell the error rate from its target.
    frames: int
    #: What GNU Radio decodes, where it cannot decode the same code.
    stock_spec: str | None = None


_CASES = [
    _Case("rm(3,7)", 3.0, None, 8e-4, 500, 2_000_000),
    _Case("rm(3,8)", 2.5, None, 1e-4, 250, 2_000_000),
    _Case("ds(256,78)", 2.0, None, 1.5e-3, 70, 300_000),
    _Case("pac(rm(3,7))", 2.5, None, 1.6e-3, 10, 300_000, "rm(3,7)"),
    _Case("rm(3,7)", 3.0, 32, 1.3e-3, 53, 500_000),
    _Case("ds(256,78)", 2.0, 32, 2.2e-3, 92, 400_000),
    _Case("ds(256,78)", 2.0, 8, 7.5e-3, 40, 300_000),
    _Case("rm(3,8)", 2.5, 256, 1.2e-3, 50, 100_000),
    _Case("rm(3,8)", 2.5, 1, 0.44, 70, 100_000),
]


def rows(seconds: float) -> Iterator[str]:
    """Time each side of each case for about `seconds`."""
    yield (
        f"{'decoder':<9}{'code, Eb/N0':<21}{'us/frame':>8}  {'FER (errors/frames)':<25}"
        f"{'stock us':>8}  {'stock errors':<13}{'times':>6}  target"
    )
    for case in _CASES:
        yield _measure(case, seconds)


def _measure(case: _Case, seconds: float) -> str:
    decoder = Decoder(case.spec, case.list_size)
    frames = noisy_frames(decoder.code, case.ebn0_db, _BATCH // (1 + (case.list_size or 0) // 64))
    stock_code = Code(case.stock_spec or case.spec)
    stock_frames = noisy_frames(stock_code, case.ebn0_db, _BATCH) if case.stock_spec else frames
    stock = stock_if_installed(stock_code, case.list_size or 32, stock_frames, seconds)
    ours, *theirs = best_of_rounds(
        repeated(lambda: decoder.decode(frames.llr), len(frames.llr), seconds), *stock
    )
    count = max(round(case.frames * seconds), 1000)
    (point,) = simulate(decoder, case.ebn0_db, errors=count, max_frames=count, jobs=1).points

    name = "default" if case.list_size is None else f"list {case.list_size}"
    line = (
        f"{name:<9}{f'{case.spec}, {case.ebn0_db:g} dB':<21}{ours * 1e6:8.3f}  "
        f"{f'{point.fer:.2e} ({point.frame_errors}/{point.frames})':<25}"
    )
    if not stock:
        return f"{line}  GNU Radio is not installed"
    ratio = theirs[0] / ours
    return (
        f"{line}{theirs[0] * 1e6:8.1f}  {f'{stock[0].errors}/{stock[0].decoded}':<13}{ratio:6.0f}  "
        f"{case.least_ratio:g} at {case.most_fer:.2g}: "
        f"{verdict(ratio >= case.least_ratio and point.fer <= case.most_fer)}"
    )
