# SPDX-License-Identifier: GPL-3.0-or-later
"""The error counter, against NumPy."""

import numpy as np
import pmt
import pytest
import rmfec.blocks as rb
from gnuradio import blocks, gr
from hypothesis import given
from hypothesis import strategies as st


def connect(counter, sent, decoded, chunk=10_000):
    top, store = gr.top_block(), blocks.message_debug()
    for port, data in enumerate([sent, decoded]):
        source = blocks.vector_source_b(list(map(int, data)))
        source.set_max_noutput_items(chunk + port)
        top.connect(source, (counter, port))
    top.msg_connect(counter, "stats", store, "store")
    return top, store


@given(st.integers(1, 70), st.integers(1, 60), st.integers(0, 9), st.booleans(), st.integers(1, 99))
def test_getters_and_the_last_message_count_whole_frames(
    finish, frame_bits, size, surplus, packed, chunk
):
    rng = np.random.default_rng(size)
    sent = rng.integers(0, 2, 8 * (size + surplus), np.uint8)
    wrong = rng.random(8 * size) < 0.03
    decoded = sent[: 8 * size] ^ wrong
    counter = rb.error_rate_b(frame_bits, packed=packed)
    streams = (np.packbits(sent), np.packbits(decoded)) if packed else (sent * 255, decoded)
    top, store = connect(counter, *streams, chunk)
    finish(top)

    frames = 8 * size // frame_bits
    wrong = wrong[: frames * frame_bits].reshape(frames, frame_bits)
    expected = {
        "frames": frames,
        "frame_errors": wrong.any(axis=1).sum(),
        "fer": wrong.any(axis=1).mean() if frames else 0,
        "bits": wrong.size,
        "bit_errors": wrong.sum(),
        "ber": wrong.mean() if frames else 0,
    }
    assert {name: getattr(counter, name)() for name in expected} == pytest.approx(expected)
    assert pmt.to_python(store.get_message(store.num_messages() - 1)) == pytest.approx(expected)


def test_messages_come_while_bits_flow(finish):
    top, store = connect(rb.error_rate_b(10, interval=0), [0] * 100, [1] * 100)
    finish(top)
    assert store.num_messages() >= 2


def test_the_summary_and_both_ways_to_reset(finish):
    counter = rb.error_rate_b(1000)
    sent, decoded = [0] * 4000, [0] * 3998 + [1, 1]
    line = "BER 5.00e-04 (2 of 4,000 bits), FER 2.50e-01 (1 of 4 frames)"
    finish(connect(counter, sent, decoded)[0])
    assert counter.summary() == line
    counter._post(pmt.intern("reset"), pmt.PMT_T)
    finish(connect(counter, sent, decoded)[0])
    assert counter.summary() == line
    counter.reset()
    assert (counter.bits(), counter.ber()) == (0, 0)
