# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs behind `rmfec demo` and `rmfec bench`."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr
from numpy.typing import NDArray

import rmfec.blocks as rb
from rmfec._code import Code


def _run(top: Any) -> None:
    """Run to the end, and leave no thread behind on Ctrl-C."""
    top.handle_sigint = False  # Otherwise wait() swallows it, and a part passes for the whole.
    try:
        top.run()
    finally:
        top.stop()
        top.wait()


def send_file(
    sent: Path, uncoded: Path, decoded: Path, code: Code, decoder: Any, ebn0_db: float, seed: int
) -> tuple[Any, Any]:
    """Send a file with and without the code, and return the error counters of the two copies."""
    plain_link = [
        rb.bpsk_mod_bc(packed=True),
        rb.awgn_cc(ebn0_db, 1, seed + 1),
        rb.bpsk_demod_cf(ebn0_db, 1),
        digital.binary_slicer_fb(),
        blocks.pack_k_bits_bb(8),
    ]
    coded_link = [
        rb.encoder_bb(code, packed=True, pad=True),
        rb.bpsk_mod_bc(packed=True),
        rb.awgn_cc(ebn0_db, code.rate, seed),
        rb.bpsk_demod_cf(ebn0_db, code.rate),
        decoder,
    ]
    counters = []
    for link, path in (plain_link, uncoded), (coded_link, decoded):
        top = gr.top_block()
        source, sink = blocks.file_source(1, str(sent)), blocks.file_sink(1, str(path))
        counters.append(rb.error_rate_b(code.k, packed=True))
        top.connect(source, *link, sink)
        top.connect(source, (counters[-1], 0))
        top.connect(link[-1], (counters[-1], 1))
        _run(top)
        sink.close()
    return counters[0], counters[1]


def time_decoder(decoder: Any, llr: NDArray[np.float32], seconds: float) -> float:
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


def decode_in_flowgraph(decoder: Any, llr: NDArray[np.float32]) -> NDArray[np.uint8]:
    """The bits that a decoder block gives for these soft values."""
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(blocks.vector_source_f(llr.ravel().tolist()), decoder, sink)
    _run(top)
    return np.array(sink.data(), np.uint8)
