# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks of the decoders share."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmfec import _kernel
from rmfec.channels import awgn
from rmfec.codes.code import Code

# Many short rounds, so that each side meets the machine at its best.
ROUNDS = 16

#: One round of one side, which returns its seconds a frame.
Side = Callable[[], float]


_targets = [""]


@contextmanager
def vector_target(name: str) -> Iterator[None]:
    """Whatever is made meanwhile uses this vector target, or the best one for ""."""
    _targets.append(name)
    try:
        _kernel.use_vector_target(name)
        yield
    finally:
        _targets.pop()
        _kernel.use_vector_target(_targets[-1])


class Frames(NamedTuple):
    bits: NDArray[np.uint8]
    llr: NDArray[np.float32]


def noisy_frames(code: Code, ebn0_db: float, count: int) -> Frames:
    bits = np.random.default_rng(1).integers(0, 2, (count, code.k), np.uint8)
    return Frames(bits, awgn(code.encode(bits), ebn0_db=ebn0_db, rate=code.rate, seed=1))


def repeated(
    work: Callable[[], object], frames: int, seconds: float, clock: Side = time.process_time
) -> Side:
    """A side that repeats `work`, on so many frames, for its share of `seconds`."""

    def side() -> float:
        start, calls = clock(), 0
        while calls == 0 or clock() - start < seconds / ROUNDS:
            work()
            calls += 1
        return (clock() - start) / (calls * frames)

    return side


def best_of_rounds(*sides: Side) -> list[float]:
    """Take the sides in turn, since a machine's speed drifts, and keep the best of each."""
    rounds = [[side() for side in sides] for _ in range(ROUNDS)]
    return [min(times) for times in zip(*rounds, strict=True)]


class Stock:
    """The side of GNU Radio's polar decoder. Each round takes new frames, and counts errors."""

    def __init__(self, code: Code, list_size: int, frames: Frames, seconds: float) -> None:
        from rmfec._bench.stock_polar import decode_with_stock

        self._decode = partial(decode_with_stock, code, list_size)
        self._frames = frames
        # It takes some 0.05 us a path and position. A flowgraph needs a few frames to be timed.
        affordable = seconds / ROUNDS / (5e-8 * list_size * code.n)
        self._count = int(min(max(affordable, 8), len(frames.bits) // ROUNDS))
        self.decoded = self.errors = 0

    def __call__(self) -> float:
        share = slice(self.decoded, self.decoded + self._count)
        bits, seconds = self._decode(self._frames.llr[share])
        self.decoded += self._count
        self.errors += int((bits != self._frames.bits[share]).any(axis=1).sum())
        return seconds / self._count


def stock_if_installed(code: Code, list_size: int, frames: Frames, seconds: float) -> list[Stock]:
    try:
        return [Stock(code, list_size, frames, seconds)]
    except ImportError:
        return []


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
