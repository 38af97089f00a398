# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a demapper block in a flowgraph. Importing this needs GNU Radio."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr
from numpy.typing import NDArray

from rmfec.blocks._flowgraphs import run_to_end
from rmfec.codes.modulation import Modulation

#: The source repeats so many symbols, which stay in the cache.
_PERIOD = 8192


def stock_demapper(modulation: Modulation, table_bits: int | None) -> Callable[[], Any]:
    """What makes a Constellation Soft Decoder for the same points."""
    unscaled = digital.constellation.NO_NORMALIZATION
    constellation = digital.constellation_calcdist(modulation.points.tolist(), [], 4, 1, unscaled)
    if table_bits is not None:
        constellation.gen_soft_dec_lut(table_bits)
    return lambda: digital.constellation_soft_decoder_cf(constellation.base())


def time_block(block: Any, symbols: NDArray[np.complex64], count: int) -> float:
    """The wall-clock seconds a symbol that a new block takes for so many."""
    top = gr.top_block()
    source = blocks.vector_source_c(symbols[:_PERIOD].tolist(), True)
    top.connect(source, blocks.head(gr.sizeof_gr_complex, count), block, blocks.null_sink(4))
    begun = time.perf_counter()
    run_to_end(top)
    return (time.perf_counter() - begun) / count


def demap_in_flowgraph(block: Any, symbols: NDArray[np.complex64]) -> NDArray[np.float32]:
    """The soft values that a block gives for these symbols."""
    top, sink = gr.top_block(), blocks.vector_sink_f()
    top.connect(blocks.vector_source_c(symbols.tolist()), block, sink)
    run_to_end(top)
    return np.array(sink.data(), np.float32)
