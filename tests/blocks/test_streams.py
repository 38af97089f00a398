# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams of bytes in bursts. The labels are made and read here as the format's page has them."""

import binascii
import os
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np
import pmt
import pytest
import rmfec
import rmfec.blocks as rb
from gnuradio import blocks, gr
from hypothesis import given, settings
from hypothesis import strategies as st
from rmfec.files.transfer import labels

FAST = {"sps": 2, "mode": "qpsk-3/4"}
DATA = np.random.default_rng(1).integers(1, 256, 300_000, np.uint8).tobytes()


class Piece(NamedTuple):
    position: int
    data: bytes = b""
    last: bool = False
    stream: int = 1

    def pack(self, version=1):
        label = b"RS" + bytes([version, self.last])
        label += self.stream.to_bytes(4, "big") + self.position.to_bytes(6, "big")
        return label + binascii.crc_hqx(label, 0xFFFF).to_bytes(2, "big") + self.data


def pieces_of(data, size=10, stream=1):
    cut = [Piece(at, data[at : at + size], stream=stream) for at in range(0, len(data), size)]
    return [*cut, Piece(len(data), last=True, stream=stream)]


def pieces_in(samples):
    found = []
    for burst in rmfec.BurstReceiver(sps=2).receive(np.array(samples, np.complex64)):
        raw = burst.payload
        stream, position = (int.from_bytes(field, "big") for field in (raw[4:8], raw[8:14]))
        found.append(Piece(position, raw[16:], bool(raw[3]), stream))
        assert found[-1].pack() == raw
    return found


def on_the_air(items):
    """A piece or other bytes become a burst, and a number that many symbols of silence."""
    send = rmfec.BurstTransmitter(**FAST).transmit
    return np.concatenate(
        [
            np.zeros(2 * item, np.complex64)
            if isinstance(item, int)
            else send(item.pack() if isinstance(item, Piece) else item)
            for item in (0, *items)
        ]
    )


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture(scope="session")
def hear(flow):
    def hear(items, chunk=None, **arguments):
        receiver = rb.stream_rx_cb(sps=2, **arguments)
        result = flow(on_the_air(items), receiver, chunk=chunk)
        result.data, result.dropped = result.data.tobytes(), receiver.dropped()
        result.gaps = [(at, size) for at, key, size in result.tags if key == "gap"]
        result.positions = [(at, place) for at, key, place in result.tags if key == "position"]
        return result

    return hear


@pytest.fixture
def log(capfd):
    return lambda: "".join(capfd.readouterr())


@pytest.fixture
def live():
    """Starts a chain behind a source that stays idle, but for what `write` gives it."""
    top, (reader, writer) = gr.top_block(), os.pipe()

    def live(size, *chain):
        top.connect(blocks.file_descriptor_source(size, reader), *chain)
        top.start()
        return lambda data: os.write(writer, data)

    yield live
    os.close(writer)
    top.stop()
    top.wait()


@pytest.mark.parametrize("size", [0, 1, 1023, 1024, 1025, 2048])
def test_bytes_in_are_bytes_out_with_all_defaults(flow, log, size):
    tags = [(0, "mine", 1)][:size]
    result = flow(list(DATA[:size]), rb.stream_tx_bc(), rb.stream_rx_cb(), tags=tags)
    assert result.data.tobytes() == DATA[:size]
    assert result.tags == [(0, "position", 0)] * (size > 0)
    assert log() == ""


@pytest.mark.parametrize(
    ("both", "sender"),
    [
        ({}, {"fill": True}),
        ({"max_bytes": 17}, {}),
        ({"code": "rm(2,5)", "center": 0.2, "sps": 3.3}, {"mode": "qpsk", "fading": True}),
    ],
)
def test_they_take_the_burst_blocks_arguments(flow, both, sender):
    chain = rb.stream_tx_bc(**FAST | both | sender), rb.stream_rx_cb(**{"sps": 2} | both)
    assert flow(list(DATA[:40]), *chain, chunk=100).data.tobytes() == DATA[:40]


def test_the_bursts_have_the_labels_of_the_format_and_a_radios_tags(flow):
    sender = rb.stream_tx_bc(**FAST, burst_bytes=100, frame_bytes=7, max_wait=100)
    sent = flow(list(DATA[:200]), sender)
    found = pieces_in(sent.data)
    assert [piece[:3] for piece in found] == [
        (0, DATA[:98], False),
        (98, DATA[98:196], False),
        (196, DATA[196:200], True),
        (200, b"", True),
    ]
    assert len({piece.stream for piece in found}) == 1
    assert not any(labels.unpack(piece.pack()) or labels.is_newer(piece.pack()) for piece in found)
    tags = {key: [(at, v) for at, k, v in sent.tags if k == key] for _, key, _ in sent.tags}
    assert [at for at, _ in tags["tx_sob"]] == [at for at, _ in tags["packet_len"]]
    assert [at for at, _ in tags["tx_eob"]] == [at + size - 1 for at, size in tags["packet_len"]]
    assert sum(size for _, size in tags["packet_len"]) == sent.data.size
    assert sender.packets() == 4


@pytest.mark.parametrize("fill", [False, True])
def test_an_idle_source_gets_its_whole_frames_sent_after_the_wait(live, fill):
    sink, pace = blocks.vector_sink_b(), blocks.throttle(8, 200e3)
    sender = rb.stream_tx_bc(**FAST, fill=fill, frame_bytes=3, max_wait=0.2)
    write = live(1, sender, pace, rb.stream_rx_cb(sps=2), sink)
    for part, arrives in (b"abcde", b"abc"), (b"f", b"abcdef"):
        began = time.monotonic()
        write(part)
        until(lambda arrives=arrives: bytes(sink.data()) == arrives)
        assert time.monotonic() - began >= 0.2


def test_a_slow_reader_holds_the_source_back():
    top, source = gr.top_block(), blocks.null_source(1)
    sender, receiver, slow = (
        rb.stream_tx_bc(**FAST),
        rb.stream_rx_cb(sps=2),
        blocks.throttle(1, 1e3),
    )
    slow.set_max_noutput_items(64)
    top.connect(source, sender, receiver, slow, blocks.null_sink(1))
    top.start()
    until(lambda: receiver.nitems_written(0) > 60_000)
    time.sleep(0.5)
    ahead = sender.nitems_read(0) - receiver.nitems_written(0)
    top.stop()
    top.wait()
    assert 0 < ahead < 6 * 1024


# Prints the peak memory in kB after a few bursts, and at the end.
WATCH_MEMORY = """
import resource, time
from gnuradio import blocks, gr
import rmfec.blocks as rb

top, receiver = gr.top_block(), rb.stream_rx_cb(sps=64)
sender, sink = rb.stream_tx_bc(sps=64, mode="qpsk-3/4"), blocks.file_sink(1, "got")
top.connect(blocks.file_source(1, "sent"), sender, receiver, sink)
top.start()
while receiver.packets() < 3:
    time.sleep(0.01)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
top.wait()
sink.close()
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def test_a_file_arrives_in_flat_memory(tmp_path):
    (tmp_path / "sent").write_bytes(DATA[:80_000])
    command = [sys.executable, "-c", WATCH_MEMORY]
    early, late = map(int, subprocess.check_output(command, cwd=tmp_path, timeout=200).split())
    assert (tmp_path / "got").read_bytes() == DATA[:80_000]
    # The samples take 230 MB. A false header may add a decoder to the receiver's store.
    assert late - early < 80_000


@pytest.mark.parametrize("fill", [False, True])
def test_an_endless_stream_ends_with_its_reader(finish, fill):
    top, sink = gr.top_block(), blocks.vector_sink_b()
    link = rb.stream_tx_bc(**FAST, fill=fill), rb.stream_rx_cb(sps=2)
    top.connect(blocks.vector_source_b(list(DATA[:50]), True), *link, blocks.head(1, 3000), sink)
    finish(top)
    assert bytes(sink.data()) == DATA[:50] * 60


def relock(top):
    top.lock()
    top.unlock()


def restart(top):
    top.stop()
    top.wait()
    top.start()


@pytest.fixture
def file_source(tmp_path):
    (tmp_path / "sent").write_bytes(DATA)
    return blocks.file_source(1, str(tmp_path / "sent"))


@pytest.mark.parametrize("fill", [False, True])
@pytest.mark.parametrize("interrupt", [relock, restart])
def test_a_lock_or_a_restart_loses_nothing(file_source, log, interrupt, fill):
    top, sink, receiver = gr.top_block(), blocks.vector_sink_b(), rb.stream_rx_cb(sps=2)
    top.connect(file_source, rb.stream_tx_bc(**FAST, fill=fill), receiver, sink)
    top.start()
    for step in range(1, 20):
        until(lambda step=step: receiver.packets() > 14 * step)
        interrupt(top)
    top.wait()
    assert bytes(sink.data()) == DATA
    assert "missing" not in log()


@pytest.mark.parametrize("interrupt", [relock, restart])
def test_what_a_slow_reader_left_comes_again_with_its_tags(interrupt):
    top, sink, receiver = gr.top_block(), blocks.vector_sink_b(), rb.stream_rx_cb(sps=2)
    source = blocks.vector_source_c(on_the_air([Piece(0, b"ab"), Piece(5, b"cd", True)]))
    stuck = blocks.stream_to_vector(1, 5)
    top.connect(source, receiver, stuck, blocks.null_sink(5))
    top.start()
    until(lambda: receiver.nitems_written(0) == 4)
    if interrupt is restart:
        top.wait()
    else:
        top.lock()
    top.disconnect_all()
    top.connect(source, receiver, sink)
    (top.start if interrupt is restart else top.unlock)()
    top.wait()
    assert bytes(sink.data()) == b"abcd"
    tags = sorted((tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags())
    assert tags == [(0, "position", 0), (2, "gap", 3), (2, "position", 5)]


def test_of_two_readers_none_gets_a_byte_twice_and_a_loss_is_logged(finish, log):
    top, sink, receiver = gr.top_block(), blocks.vector_sink_b(), rb.stream_rx_cb(sps=2)
    top.connect(blocks.vector_source_c(on_the_air([Piece(0, b"abc", True)])), receiver, sink)
    top.connect(receiver, blocks.stream_to_vector(1, 4), blocks.null_sink(4))
    for _ in range(2):
        finish(top)
    assert bytes(sink.data()) == b"abc"
    assert "dropped 3 bytes: the slower of two readers" in log()


def test_bytes_that_a_lock_takes_from_earlier_blocks_are_logged(file_source, log):
    top, sender, pace = gr.top_block(), rb.stream_tx_bc(**FAST), blocks.throttle(1, 1e3)
    pace.set_max_noutput_items(64)
    top.connect(file_source, pace, sender, blocks.null_sink(8))
    top.start()
    until(sender.packets)
    relock(top)
    top.stop()
    top.wait()
    assert "bytes may be missing" in log()


def test_a_second_run_is_a_second_stream(finish):
    top, source, sink = gr.top_block(), blocks.vector_source_b([1, 2]), blocks.vector_sink_b()
    top.connect(source, rb.stream_tx_bc(**FAST), rb.stream_rx_cb(sps=2), sink)
    for _ in range(2):
        source.rewind()
        finish(top)
    assert sink.data() == [1, 2, 1, 2]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(0, 2), min_size=1, max_size=7), st.booleans(), st.sampled_from([7, None])
)
def test_any_losses_and_duplicates_leave_every_byte_in_its_place(hear, copies, fill, chunk):
    *pieces, end = pieces_of(DATA[: 10 * len(copies)])
    heard = [piece for piece, count in zip(pieces, copies, strict=True) for _ in range(count)]
    result = hear([*heard, end], chunk, fill_gaps=fill)
    wanted, gaps = b"", {}
    for piece, count, before in zip(pieces, copies, [1, *copies], strict=False):
        if not count:
            at = len(wanted) if before else max(gaps)
            gaps[at] = gaps.get(at, 0) + 10
        wanted += piece.data if count else bytes(10 * fill)
    assert result.data == wanted
    assert result.gaps == [(at, size) for at, size in gaps.items() if at < len(wanted)]
    assert result.dropped == copies.count(2)


@pytest.mark.parametrize(
    ("kept", "line", "report"),
    [
        ([0, 3], "dropped 20 bytes: a gap", {"reason": "gap", "position": 10, "bytes": 20}),
        ([0, 1], "last bytes may be missing", {"reason": "no_end", "position": 20}),
    ],
)
def test_a_lost_tail_is_logged_and_reported(finish, log, kept, line, report):
    top, receiver, store = gr.top_block(), rb.stream_rx_cb(sps=2), blocks.message_debug()
    samples = on_the_air(pieces_of(DATA[:30])[index] for index in kept)
    top.connect(blocks.vector_source_c(samples), receiver, blocks.null_sink(1))
    top.msg_connect(receiver, "dropped", store, "store")
    finish(top)
    assert line in log()
    assert pmt.to_python(pmt.car(store.get_message(0))) == report


def test_the_link_is_shown_in_hz_and_its_loss_counts_bursts_that_were_not_heard(finish):
    pieces = pieces_of(DATA[:90])
    cut_short = on_the_air([pieces[2]])
    cut_short[-300:] = 0
    samples = np.concatenate([on_the_air(pieces[:2]), cut_short, on_the_air(pieces[5:])])
    samples *= np.exp(2j * np.pi * 70 / 2000 * np.arange(samples.size))
    rates = {"sample_rate": 2000, "symbol_rate": 1000, "center_hz": 50}
    top, receiver, stores = gr.top_block(), rb.stream_rx_cb(**rates), {}
    top.connect(blocks.vector_source_c(samples), receiver, blocks.null_sink(1))
    for port in "symbols", "quality":
        stores[port] = blocks.message_debug()
        top.msg_connect(receiver, port, stores[port], "store")
    finish(top)
    assert [store.num_messages() for store in stores.values()] == [8, 8]
    assert receiver.loss() == pytest.approx(3 / 10)
    assert receiver.frequency_offset_hz() == pytest.approx(20, abs=0.5)


def test_many_gaps_make_few_lines(hear, log):
    assert len(hear(pieces_of(DATA[:600])[::2]).gaps) == 29
    text = log()
    assert "300 in all" in text
    assert text.count("(gap)") < 10


@pytest.mark.parametrize("start", [2**32 - 15, 2**47])
def test_a_late_receiver_gets_no_flood_of_zeros_and_counts_past_4_gib(hear, log, start):
    pieces = [Piece(start + at, DATA[at : at + 10], at == 30) for at in (0, 10, 30)]
    result = hear(pieces, fill_gaps=True)
    assert result.data == DATA[:20] + bytes(10) + DATA[30:40]
    assert (result.gaps, result.positions) == ([(0, start), (20, 10)], [(0, start)])
    assert f"dropped {start} bytes: a gap too long" in log()


@pytest.mark.parametrize(("silence", "zeros"), [(0, 0), (200_000, 1_200_000)])
def test_a_long_gap_is_filled_if_there_was_time_to_send_it(hear, silence, zeros):
    result = hear([Piece(0, b"a"), silence, Piece(1_200_001, b"b", True)], fill_gaps=True)
    assert result.data == b"a" + bytes(zeros) + b"b"


@pytest.mark.parametrize("size", [10, 200])
@pytest.mark.parametrize("ended", [False, True])
def test_a_transmitter_that_restarts_loses_nothing(hear, log, size, ended):
    first, second = pieces_of(DATA[:30]), pieces_of(DATA[30 : 30 + size], stream=2)
    result = hear([*first[: 3 + ended], *second], fill_gaps=True)
    assert result.data == DATA[: 30 + size]
    assert result.tags == [(0, "position", 0), (30, "position", 0)]
    assert ("no_end" in log()) != ended


@pytest.mark.parametrize("goes_on", [False, True])
def test_a_live_receiver_takes_up_a_restarted_transmitter(live, goes_on):
    samples, sink = on_the_air([Piece(0, b"a"), Piece(0, b"b", stream=2)]), blocks.vector_sink_b()
    write = live(8, rb.stream_rx_cb(sps=2), sink)
    write(samples.tobytes())
    until(lambda: write(bytes(8000 * goes_on)) >= 0 and bytes(sink.data()) == b"ab")


def test_two_transmitters_are_not_mixed(hear, log):
    pairs = zip(pieces_of(DATA[:200]), pieces_of(DATA[200:400], stream=2), strict=True)
    result = hear([piece for pair in pairs for piece in pair], fill_gaps=True)
    assert (result.data, result.gaps, result.dropped) == (DATA[:200], [], 21)
    assert "a second transmitter" in log()


def test_a_stream_that_comes_back_goes_on_at_its_place(hear):
    turns = [Piece(0, b"ab"), 20_000, Piece(0, b"X", stream=2), 20_000, Piece(2, b"c", True)]
    result = hear(turns, fill_gaps=True)
    assert (result.data, result.gaps) == (b"abXc", [])
    assert result.positions == [(0, 0), (2, 0), (3, 2)]


def test_other_packets_are_no_part_of_the_stream(hear, log):
    good = Piece(1, b"x").pack()
    file_piece = labels.FilePacket(labels.FileLabel(0, 16, 16), 0, bytes(16)).pack()
    flipped = [good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in range(16)]
    others = [b"RS", good[:15], b"RS-232 is a serial port", file_piece, Piece(1).pack(2), *flipped]
    result = hear([Piece(0, b"a"), *others, Piece(1, b"b", True)])
    assert (result.data, result.dropped) == (b"ab", len(others))
    assert "(foreign)" in log()


@pytest.mark.parametrize(
    ("make", "arguments", "cause"),
    [
        (rb.stream_tx_bc, {"max_bytes": 16}, "max_bytes must be above"),
        (rb.stream_rx_cb, {"max_bytes": 16}, "max_bytes must be above"),
        (rb.stream_tx_bc, {"burst_bytes": 4081}, "burst_bytes must be from 1 to 4080"),
        (rb.stream_tx_bc, {"burst_bytes": 0}, "burst_bytes"),
        (rb.stream_tx_bc, {"frame_bytes": 0}, "frame_bytes"),
        (rb.stream_tx_bc, {"frame_bytes": 9, "burst_bytes": 8}, "at least frame_bytes"),
        (rb.stream_tx_bc, {"max_wait": -1}, "max_wait"),
        (rb.stream_tx_bc, {"max_wait": float("nan")}, "max_wait"),
    ],
)
def test_an_argument_that_does_not_fit_is_named(make, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make(**arguments)
