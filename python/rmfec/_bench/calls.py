# SPDX-License-Identifier: GPL-3.0-or-later
"""The encoder, a lone frame, and two threads."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rmfec import _kernel
from rmfec._bench.timing import best_of_rounds, noisy_frames, repeated, stock_if_installed, verdict
from rmfec.codes.code import Code
from rmfec.codes.decoder import Decoder


def rows(seconds: float) -> Iterator[str]:
    """Time each side of each comparison for about `seconds`."""
    yield _encoder(seconds)
    yield from _lone_frame(seconds)
    yield _two_threads(None, 131072, 2 * seconds)
    yield _two_threads(32, 16384, seconds)


def _encoder(seconds: float) -> str:
    code = Code("rm(3,8)")
    bits, llr = noisy_frames(code, 2.5, 16384)
    decoder = Decoder(code, 1)
    encoding, decoding = best_of_rounds(
        repeated(lambda: code.encode(bits), len(bits), seconds),
        repeated(lambda: decoder.decode(llr), len(bits), seconds),
    )
    return (
        f"encoder, {code}: {encoding * 1e6:.3f} us a frame, {encoding / decoding:.2f} of list 1's "
        f"time (target 0.5: {verdict(encoding <= decoding / 2)})"
    )


def _lone_frame(seconds: float) -> Iterator[str]:
    code = Code("rm(3,7)")
    decoder = Decoder(code)
    frames = noisy_frames(code, 3.0, 8192)
    noise = np.random.default_rng(2).standard_normal(frames.llr.shape, np.float32)

    def percentile(llr: NDArray[np.float32], percent: float) -> float:
        times = np.empty(len(llr))
        _kernel.time_each_frame(decoder._native, llr, times)
        return float(np.percentile(times, percent))

    median, slow, noise_median, noise_slow, *stock = best_of_rounds(
        lambda: percentile(frames.llr, 50),
        lambda: percentile(frames.llr, 99),
        lambda: percentile(noise, 50),
        lambda: percentile(noise, 99),
        *stock_if_installed(code, 32, frames, seconds),
    )
    line = f"lone frame, {code}, 3 dB, from C++: median {median * 1e6:.2f} us"
    for theirs in stock:
        line += f", 1/{theirs / median:.0f} of stock list 32 "
        line += f"(target 1/50: {verdict(50 * median <= theirs)})"
    yield f"{line}; 99th percentile {slow * 1e6:.2f} us"
    yield (
        f"lone frame, pure noise: median {noise_median * 1e6:.2f} us; "
        f"99th percentile {noise_slow * 1e6:.2f} us"
    )


def _two_threads(list_size: int | None, count: int, seconds: float) -> str:
    code = Code("rm(3,7)")
    llr = noisy_frames(code, 3.0, count).llr
    one, two = (Decoder(code, list_size, threads=threads) for threads in (1, 2))
    alone, shared = best_of_rounds(
        repeated(lambda: one.decode(llr), count, seconds, time.perf_counter),
        repeated(lambda: two.decode(llr), count, seconds, time.perf_counter),
    )
    name = "default" if list_size is None else f"list {list_size}"
    return (
        f"two threads, {name}, {code}: {alone / shared:.2f} times one "
        f"(target 1.8: {verdict(alone >= 1.8 * shared)})"
    )
