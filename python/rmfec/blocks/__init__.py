# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks. This is the only part of rmfec that needs GNU Radio."""

from rmfec.blocks._channel import (
    awgn_cc,
    awgn_ff,
    bpsk_demod_cf,
    bpsk_demod_ff,
    bpsk_mod_bc,
    bpsk_mod_bf,
    error_rate_b,
)
from rmfec.blocks._coding import decoder_fb, encoder_bb, fec_decoder, fec_encoder
from rmfec.blocks._kiss import kiss_server
from rmfec.blocks._packets import burst_rx, burst_tx, packet_decoder, packet_encoder

__all__ = [
    "awgn_cc",
    "awgn_ff",
    "bpsk_demod_cf",
    "bpsk_demod_ff",
    "bpsk_mod_bc",
    "bpsk_mod_bf",
    "burst_rx",
    "burst_tx",
    "decoder_fb",
    "encoder_bb",
    "error_rate_b",
    "fec_decoder",
    "fec_encoder",
    "kiss_server",
    "packet_decoder",
    "packet_encoder",
]
