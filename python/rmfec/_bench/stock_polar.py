# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own polar decoders on our codes: the baseline. Importing this needs GNU Radio."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr
from numpy.typing import NDArray

from rmfec.codes.code import Code


def _seconds_to_run(llr: NDArray[np.float32], *chain: Any) -> float:
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_f(llr.ravel().tolist()), *chain)
    start = time.process_time()
    flowgraph.run()
    return time.process_time() - start


def decode_with_stock(
    code: Code, list_size: int, llr: NDArray[np.float32]
) -> tuple[NDArray[np.uint8], float]:
    """Return the message bits and the decoder's processor time. List size 1 is the SC decoder."""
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
    seconds = _seconds_to_run(llr[:, order], block, sink)
    # What the flowgraph around the decoder costs is not held against it.
    seconds -= _seconds_to_run(llr, blocks.null_sink(gr.sizeof_float))
    return np.array(sink.data(), np.uint8).reshape(-1, code.k), seconds
