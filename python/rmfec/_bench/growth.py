# SPDX-License-Identifier: GPL-3.0-or-later
"""How the list decoder's time and memory grow with the length n and the list size L."""

from __future__ import annotations

import multiprocessing
import resource
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from rmfec._bench.timing import best_of_rounds, repeated
from rmfec.codes.decoder import Decoder

_CODES = ("rm(3,8)", "rm(4,10)", "rm(5,12)")
_LIST_SIZES = (32, 256, 1024)
_STATUS = Path("/proc/self/statm")


def rows(seconds: float) -> Iterator[str]:
    """Pure noise keeps the list full, so this is the worst case."""
    yield "list decoder on pure noise: ns / (L n log2 n), and bytes / (L n)"
    yield " " * 10 + "".join(f"{f'L = {size}':>18}" for size in _LIST_SIZES)
    for spec in _CODES:
        # In a new process no memory that was freed earlier can hide what the decoders take.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            memory = pool.submit(_bytes_per_cell, spec).result()
        cells = [
            f"{_nanoseconds(spec, size, seconds / 3):.3f} ns {taken:5.1f} B"
            for size, taken in zip(_LIST_SIZES, memory, strict=True)
        ]
        yield f"{spec:<10}" + "".join(f"{cell:>18}" for cell in cells)


def _nanoseconds(spec: str, list_size: int, seconds: float) -> float:
    decoder = Decoder(spec, list_size)
    n = decoder.code.n
    frames = max(2**20 // (n * list_size), 1)
    noise = np.random.default_rng(0).standard_normal((frames, n), np.float32)
    (taken,) = best_of_rounds(repeated(lambda: decoder.decode(noise), frames, seconds))
    return float(taken * 1e9 / (list_size * n * np.log2(n)))


def _bytes_per_cell(spec: str) -> list[float]:
    def resident() -> int:
        """Without the pages of files, as each engine's code is read in when it is first used."""
        pages, of_files = map(int, _STATUS.read_text().split()[1:3])
        return (pages - of_files) * resource.getpagesize()

    if not _STATUS.exists():
        return [np.nan] * len(_LIST_SIZES)
    decoders, sizes = [Decoder(spec, 2)], []
    n = decoders[0].code.n
    decoders[0].decode(np.ones(n))
    for list_size in _LIST_SIZES:
        before = resident()
        decoders.append(Decoder(decoders[0].code, list_size))
        decoders[-1].decode(np.random.default_rng(0).standard_normal(n))
        sizes.append((resident() - before) / (list_size * n))
    return sizes
