# SPDX-License-Identifier: GPL-3.0-or-later
"""The Soft Demapper beside GNU Radio's Constellation Soft Decoder, both in a flowgraph."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rmfec._bench.timing import ROUNDS, best_of_rounds
from rmfec.codes.code import Code
from rmfec.codes.decoder import Decoder
from rmfec.codes.modulation import Modulation, interleaver

# Each modulation at an Eb/N0 where the code has a FER near 1e-2.
_CASES = [("qpsk", 2.2), ("psk8", 3.9), ("qam16", 4.8), ("qam64", 8.0)]
_CODE = "rm(3,7)"
# A multiple of 3, so that the frames fill whole symbols.
_FRAMES = 3000
#: The stock block's optional table has 2^8 steps on each axis.
_TABLE_BITS = 8


def rows(seconds: float) -> list[str]:
    """Time each side of each case for about `seconds`."""
    try:
        return [_measure(*case, seconds) for case in _CASES]
    except ImportError as error:
        return [f"demapper: not measured. {error}"]


def _measure(name: str, ebn0_db: float, seconds: float) -> str:
    from rmfec.blocks import demapper_cf  # First, as it says best what is missing.

    # isort: split
    from rmfec._bench.demapper_block import demap_in_flowgraph, stock_demapper, time_block

    code, modulation, rng = Code(_CODE), Modulation(name), np.random.default_rng(1)
    esn0_db = ebn0_db + 10 * math.log10(code.rate * modulation.bits_per_symbol)
    order = interleaver(code.n)
    bits = rng.integers(0, 2, (_FRAMES, code.k), np.uint8)
    sent = modulation.map(code.encode(bits)[:, order].ravel())
    noise = rng.normal(0, math.sqrt(0.5 * 10 ** (-esn0_db / 10)), (sent.size, 2)) @ [1, 1j]
    received = (sent + noise).astype(np.complex64)
    makers: dict[str, Callable[[], Any]] = {
        "noise given": lambda: demapper_cf(name, esn0_db=esn0_db),
        "noise estimated": lambda: demapper_cf(name),
        "stock": stock_demapper(modulation, None),
        "stock with a table": stock_demapper(modulation, _TABLE_BITS),
    }

    errors, sides = [], []
    for make in makers.values():
        llr = np.empty((_FRAMES, code.n), np.float32)
        llr[:, order] = demap_in_flowgraph(make(), received).reshape(llr.shape)
        errors.append(np.any(Decoder(code).decode(llr) != bits, axis=1).sum())
        count = 1000
        while time_block(make(), received, count) * count < seconds / ROUNDS:
            count *= 2
        sides.append(lambda make=make, count=count: time_block(make(), received, count))
    times = best_of_rounds(*sides)
    parts = (
        f"  {side}: {spent * 1e9:.3g} ns a symbol, {times[2] / spent:.3g} times as fast as stock "
        f"and {times[3] / spent:.3g} as its table; {wrong} of {_FRAMES} frames wrong"
        for side, spent, wrong in zip(makers, times, errors, strict=True)
    )
    return "\n".join([f"demapper, {name}, {_CODE}, {ebn0_db:g} dB", *parts])
