# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the loops of the own_modem example hold, and the Frame Synchroniser's speed as a block."""

import resource

import numpy as np
import rmfec.blocks as rb
from gnuradio import analog, blocks, channels, digital, gr
from gnuradio.filter import firdes
from rmfec import Code

CODE = Code("rm(3,7)")
WORDS = 20_000


def link(ebn0_db: float, timing_bandwidth: float, carrier_bandwidth: float) -> str:
    corners = [-1 - 1j, -1 + 1j, 1 + 1j, 1 - 1j]
    points = digital.constellation_calcdist(corners, [0, 1, 3, 2], 4, 1).base()
    taps = firdes.root_raised_cosine(32, 128, 1, 0.35, 1408)
    loop = digital.TED_SIGNAL_TIMES_SLOPE_ML, 4, timing_bandwidth, 1, 1, 0.01, 1
    top, counter = gr.top_block(), rb.error_rate_b(CODE.k)
    top.connect(
        analog.random_uniform_source_b(0, 2, 1),
        bits := blocks.head(1, WORDS * CODE.k),
        rb.encoder_bb(CODE),
        rb.sync_insert_bb(CODE, points),
        blocks.pack_k_bits_bb(8),
        digital.generic_mod(points, False, 4),
        channels.channel_model((4 / 10 ** (ebn0_db / 10)) ** 0.5, 1e-4, 1.00005, [1], 1),
        digital.symbol_sync_cc(*loop, points, digital.IR_PFB_MF, 32, taps),
        digital.costas_loop_cc(carrier_bandwidth, 4),
        synchroniser := rb.frame_sync_cf(CODE, points),
        rb.decoder_fb(CODE),
        (counter, 1),
    )
    top.connect(bits, counter)
    top.run()
    wrong = counter.frame_errors() - (counter.frames() - synchroniser.frames())
    return f"{WORDS - synchroniser.frames()}, {wrong}"


def speed(modulation: str, ebn0_db: float) -> float:
    """Symbols for each second of processor time, with the source's and the sink's."""
    top, sink = gr.top_block(), blocks.vector_sink_c()
    bits = np.random.default_rng(1).integers(0, 2, 5000 * CODE.k)
    top.connect(
        blocks.vector_source_b(bits.tolist()),
        rb.encoder_bb(CODE),
        rb.sync_insert_bb(CODE, modulation),
        rb.mapper_bc(modulation),
        rb.awgn_cc(ebn0_db, 1 if modulation == "qpsk" else 0.5),
        sink,
    )
    top.run()
    top, count = gr.top_block(), 30_000_000
    source = blocks.vector_source_c(sink.data(), True)
    top.connect(
        source, blocks.head(8, count), rb.frame_sync_cf(CODE, modulation), blocks.null_sink(4)
    )
    before = sum(resource.getrusage(resource.RUSAGE_SELF)[:2])
    top.run()
    return count / (sum(resource.getrusage(resource.RUSAGE_SELF)[:2]) - before)


if __name__ == "__main__":
    gr.logging().set_default_level(gr.log_levels.err)
    for name in "bpsk", "qpsk":
        print(f"{name}: {speed(name, 3):.3g} symbols a second, {speed(name, -40):.3g} on noise")
    print(f"Words dropped and wrong, of {WORDS}, at 2, 3, 4, 6, 8 and 10 dB")
    for bandwidths in (0.003, 0.004), (0.045, 0.0628):
        print(bandwidths, *(link(db, *bandwidths) for db in (2, 3, 4, 6, 8, 10)), sep=" | ")
