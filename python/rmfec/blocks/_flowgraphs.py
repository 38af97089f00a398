# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of `rmfec demo`, and a way to run one that Ctrl-C can end."""

from pathlib import Path

from gnuradio import blocks, digital, gr

from rmfec.blocks._channel import awgn_cc, bpsk_demod_cf, bpsk_mod_bc, error_rate_b
from rmfec.blocks._coding import encoder_bb
from rmfec.blocks._extension import native
from rmfec.codes.code import Code


def run_to_end(top: gr.top_block) -> None:
    """Run to the end, and leave no thread behind on Ctrl-C."""
    top.handle_sigint = False  # Otherwise wait() swallows it, and a part passes for the whole.
    try:
        top.run()
    finally:
        top.stop()
        top.wait()


def send_file(
    sent: Path,
    uncoded: Path,
    decoded: Path,
    code: Code,
    decoder: native.DecoderBlock,
    ebn0_db: float,
    seed: int,
) -> tuple[native.ErrorRateBlock, native.ErrorRateBlock]:
    """Send a file with and without the code, and return the error counters of the two copies."""
    plain_link = [
        bpsk_mod_bc(packed=True),
        awgn_cc(ebn0_db, 1, seed + 1),
        bpsk_demod_cf(ebn0_db, 1),
        digital.binary_slicer_fb(),
        blocks.pack_k_bits_bb(8),
    ]
    coded_link = [
        encoder_bb(code, packed=True),
        bpsk_mod_bc(packed=True),
        awgn_cc(ebn0_db, code.rate, seed),
        bpsk_demod_cf(ebn0_db, code.rate),
        decoder,
    ]
    counters = []
    for link, path in (plain_link, uncoded), (coded_link, decoded):
        top = gr.top_block()
        source, sink = blocks.file_source(1, str(sent)), blocks.file_sink(1, str(path))
        counters.append(error_rate_b(code.k, packed=True))
        top.connect(source, *link, sink)
        top.connect(source, (counters[-1], 0))
        top.connect(link[-1], (counters[-1], 1))
        run_to_end(top)
        sink.close()
    return counters[0], counters[1]
