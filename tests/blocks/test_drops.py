# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever a block drops is counted and logged, in few lines."""

import re
import time

import numpy as np
import pmt
import pytest
import rmfec
import rmfec.blocks as rb
from gnuradio import blocks, gr, pdu

CODE = rmfec.Code("rm(2,7)")
DONE = pmt.cons(pmt.intern("done"), pmt.from_long(1))


@pytest.fixture
def logged(capfd):
    """The log's drops so far, as (count, the rest of the line)."""

    def logged():
        lines = re.findall(r":warning: dropped (\d+) (.*)", "".join(capfd.readouterr()))
        return [(int(count), text) for count, text in lines]

    return logged


def post(block, messages, port="in"):
    for message in messages:
        block.to_basic_block()._post(pmt.intern(port), message)


def packet(size):
    return pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(size, 1))


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_a_stream_of_partial_frames_gives_a_few_lines_that_add_up(flow, logged):
    decoder = rb.decoder_fb(CODE)
    tags = [(offset, "frame_start", 0) for offset in range(0, 3000, 3)]
    flow(np.ones(3000), decoder, tags=tags, chunk=10)
    lines = logged()
    assert sum(count for count, _ in lines) == decoder.dropped() == 3000
    assert 2 <= len(lines) < 10 and all("partial frame" in text for _, text in lines)


def test_the_first_drop_of_each_reason_is_logged_at_once_and_the_rest_at_the_end(logged):
    top, encoder = gr.top_block(), rb.packet_encoder(CODE)
    top.msg_connect(encoder, "out", blocks.message_debug(), "store")
    post(encoder, [pmt.PMT_T, packet(0)])
    top.start()
    wait_until(lambda: encoder.dropped() == 2)
    post(encoder, [packet(1)])
    wait_until(encoder.packets)
    assert [text.split()[-1] for _, text in logged()] == ["(not_pdu)", "(size)"]
    post(encoder, [packet(5000)] * 1000)
    wait_until(lambda: encoder.dropped() == 1002)
    top.stop()
    top.wait()
    lines = logged()
    assert sum(count for count, _ in lines) == 1000 and len(lines) < 10
    assert "1001 in all" in lines[-1][1]


def test_a_long_queue_is_neither_pruned_nor_overtaken_by_its_sources_end(finish, logged):
    top, encoder = gr.top_block(), rb.packet_encoder("rm(3,5)")
    top.msg_connect(encoder, "dropped", blocks.message_debug(), "store")
    post(encoder, [packet(1)] * 9000)  # GNU Radio's max_messages is 8192.
    post(encoder, [DONE], "system")
    finish(top)
    assert (encoder.packets(), encoder.dropped(), logged()) == (9000, 0, [])

    post(encoder, [packet(1)] * 3)
    assert encoder.dropped() == 3
    del top, encoder
    assert [count for count, _ in logged()] == [3]


def test_a_restart_logs_the_partial_frame_that_it_loses(logged):
    top, encoder = gr.top_block(), rb.encoder_bb(CODE)
    source = pdu.pdu_to_tagged_stream(gr.types.byte_t, "other")
    top.connect(source, encoder, blocks.null_sink(1))
    post(source, [packet(5)], "pdus")
    top.start()
    wait_until(lambda: encoder.nitems_read(0) == 5)
    top.lock()
    top.unlock()
    top.stop()
    top.wait()
    ((count, text),) = logged()
    assert count == encoder.dropped() == 5 and "restarted" in text


def test_every_packet_of_a_source_that_outruns_the_radio_is_sent_or_logged(finish, logged):
    top, sender = gr.top_block(), rb.burst_tx(max_bytes=30_000)
    top.connect(sender, blocks.head(gr.sizeof_gr_complex, 10), blocks.null_sink(8))
    post(sender, [packet(1), *[packet(30_000)] * 4600])
    finish(top)
    lines = logged()
    assert sender.packets() <= 1
    assert sum(count for count, _ in lines) == sender.dropped() == 4601 - sender.packets()
    assert {text.split()[-1] for _, text in lines} == {"(overflow)", "(stopped)"}


def test_a_receiver_logs_the_burst_that_it_could_not_decode(finish, logged):
    top, burst = gr.top_block(), rmfec.BurstTransmitter().transmit(bytes(200))
    top.connect(blocks.vector_source_c(burst[: burst.size // 4]), rb.burst_rx())
    finish(top)
    assert logged() == [(1, "packet: the burst was cut short (truncated)")]


@pytest.mark.parametrize(
    "make",
    [rb.bpsk_mod_bf, rb.bpsk_demod_ff, lambda: rb.awgn_ff(0), lambda: rb.demapper_cf("qpsk")],
)
def test_a_second_run_that_loses_nothing_logs_nothing(flow, capfd, make):
    block = make()
    flow([1] * 100, block)
    flow([1] * 100, block)
    assert ":warning:" not in "".join(capfd.readouterr())
