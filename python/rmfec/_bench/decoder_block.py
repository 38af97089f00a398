# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a decoder block in a flowgraph. Importing this needs GNU Radio."""

import time

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from rmfec.blocks._extension import native
from rmfec.blocks._flowgraphs import run_to_end


def time_decoder(decoder: native.DecoderBlock, llr: NDArray[np.float32], seconds: float) -> float:
    """The wall-clock seconds a frame that a new decoder block takes when it is fed without end."""
    top = gr.top_block()
    top.connect(blocks.vector_source_f(llr.ravel().tolist(), True), decoder, blocks.null_sink(1))

    def end_of_batch() -> tuple[float, int]:
        frames = decoder.frames()
        while decoder.frames() == frames:
            time.sleep(1e-4)
        return time.perf_counter(), decoder.frames()

    top.start()
    try:
        begun, frames_before = end_of_batch()
        time.sleep(seconds)
        ended, frames = end_of_batch()
        return (ended - begun) / (frames - frames_before)
    finally:
        top.stop()
        top.wait()


def decode_in_flowgraph(
    decoder: native.DecoderBlock, llr: NDArray[np.float32]
) -> NDArray[np.uint8]:
    """The bits that a decoder block gives for these soft values."""
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(blocks.vector_source_f(llr.ravel().tolist()), decoder, sink)
    run_to_end(top)
    return np.array(sink.data(), np.uint8)
