# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs our blocks and GNU Radio's own in flowgraphs. Importing this needs GNU Radio."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, digital, fec, gr
from numpy.typing import NDArray

from rmfec.codes.code import Code
from rmfec.codes.modulation import Modulation


def _source(values: NDArray[Any], repeat: bool = False) -> Any:
    make = blocks.vector_source_c if np.iscomplexobj(values) else blocks.vector_source_f
    return make(values.ravel().tolist(), repeat)


def _seconds_to_run(*chain: Any) -> float:
    top = gr.top_block()
    top.handle_sigint = False  # Otherwise wait() swallows Ctrl-C, and a part passes for the whole.
    top.connect(*chain)
    start = time.process_time()
    try:
        top.run()
        return time.process_time() - start
    finally:
        top.stop()
        top.wait()


def output_of(block: Any, values: NDArray[Any]) -> NDArray[Any]:
    """The soft values that a block gives for symbols, or the bits that it gives for soft values."""
    sink = blocks.vector_sink_f() if np.iscomplexobj(values) else blocks.vector_sink_b()
    _seconds_to_run(_source(values), block, sink)
    return np.array(sink.data())


def time_block(block: Any, values: NDArray[Any], seconds: float) -> float:
    """The wall-clock seconds for an item of output, when a new block is fed without end."""
    top, sink = gr.top_block(), blocks.null_sink(block.output_signature().sizeof_stream_item(0))
    top.connect(_source(values, repeat=True), block, sink)

    def end_of_batch() -> tuple[float, int]:
        items = sink.nitems_read(0)
        while sink.nitems_read(0) == items:
            time.sleep(1e-4)
        return time.perf_counter(), sink.nitems_read(0)

    top.start()
    try:
        begun, items_before = end_of_batch()
        time.sleep(seconds)
        ended, items = end_of_batch()
        return (ended - begun) / (items - items_before)
    finally:
        top.stop()
        top.wait()


def stock_demapper(modulation: Modulation, table_bits: int | None = None) -> Callable[[], Any]:
    """What makes a Constellation Soft Decoder for the same points."""
    unscaled = digital.constellation.NO_NORMALIZATION
    constellation = digital.constellation_calcdist(modulation.points.tolist(), [], 4, 1, unscaled)
    if table_bits is not None:
        constellation.gen_soft_dec_lut(table_bits)
    return lambda: digital.constellation_soft_decoder_cf(constellation.base())


def decode_with_stock(
    code: Code, list_size: int, llr: NDArray[np.float32]
) -> tuple[NDArray[np.uint8], float]:
    """The bits from GNU Radio's polar decoder, and its processor time. List size 1 is its SC."""
    frozen = np.setdiff1d(np.arange(code.n), code.positions).tolist()
    arguments = (code.n, code.k, frozen, [0] * len(frozen))
    if list_size == 1:
        decoder = fec.polar_decoder_sc.make(*arguments)
    else:
        decoder = fec.polar_decoder_sc_list.make(list_size, *arguments)
    # Its codewords are ours in bit-reversed order.
    order = np.arange(code.n).reshape([2] * (code.n.bit_length() - 1)).T.ravel()
    sink = blocks.vector_sink_b(1, len(llr) * code.k)
    block = fec.decoder(decoder, gr.sizeof_float, gr.sizeof_char)
    seconds = _seconds_to_run(_source(llr[:, order]), block, sink)
    # What the flowgraph around the decoder costs is not held against it.
    seconds -= _seconds_to_run(_source(llr), blocks.null_sink(gr.sizeof_float))
    return np.array(sink.data(), np.uint8).reshape(-1, code.k), seconds
