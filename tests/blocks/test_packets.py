# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import time

import numpy as np
import pytest
import rmfec
from rmfec.channels._impairments import noise

rb = pytest.importorskip("rmfec.blocks")

import pmt  # noqa: E402
from gnuradio import analog, blocks, channels, gr, pdu  # noqa: E402

CODE = rmfec.Code("rm(2,7)")
CODEC = rmfec.PacketCodec(CODE)
TX = rmfec.BurstTransmitter(CODE)


def make_pdu(data, **metadata):
    if isinstance(data, bytes):
        data = np.frombuffer(data, np.uint8)
    return pmt.cons(pmt.to_pmt(metadata), pmt.to_pmt(data))


def soft(payload):
    return 2 * CODEC.encode(payload).astype(np.float32) - 1


def post(block, *messages):
    for message in messages:
        block.to_basic_block()._post(pmt.intern("in"), message)


class Inbox:
    """Collects the PDUs of a port, as (metadata, bytes)."""

    def __init__(self, top, block, port):
        self.store = blocks.message_debug()
        top.msg_connect(block, port, self.store, "store")

    def all(self):
        messages = map(self.store.get_message, range(self.store.num_messages()))
        return [
            (pmt.to_python(pmt.car(m)) or {}, bytes(pmt.u8vector_elements(pmt.cdr(m))))
            for m in messages
        ]

    def payloads(self):
        return [payload for _, payload in self.all()]

    def reasons(self):
        return [metadata["reason"] for metadata, _ in self.all()]

    def wait_for(self, count):
        deadline = time.monotonic() + 60
        while self.store.num_messages() < count:
            assert time.monotonic() < deadline, "a PDU did not come"
            time.sleep(0.002)


@contextlib.contextmanager
def running(top):
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()


def exchange(block, messages):
    top = gr.top_block()
    out, dropped = Inbox(top, block, "out"), Inbox(top, block, "dropped")
    with running(top):
        post(block, *messages)
        while block.packets() + block.dropped() < len(messages):
            time.sleep(0.002)
        out.wait_for(block.packets())
        dropped.wait_for(block.dropped())
    return out, dropped


def receive(finish, samples, *chain, **options):
    top, receiver = gr.top_block(), rb.burst_rx(CODE, **options)
    top.connect(blocks.vector_source_c(samples), *chain, receiver)
    out, dropped = Inbox(top, receiver, "out"), Inbox(top, receiver, "dropped")
    finish(top)
    return out, dropped


NOT_PDUS = [
    pmt.PMT_NIL,
    pmt.from_long(3),
    pmt.to_pmt({"a": 1, "b": 2}),
    pmt.init_u8vector(2, [1, 2]),
    pmt.cons(pmt.intern("key"), pmt.from_long(3)),
    pmt.cons(pmt.from_long(1), pmt.init_u8vector(1, [1])),
    pmt.cons(pmt.cons(pmt.intern("a"), pmt.PMT_T), pmt.init_u8vector(1, [1])),
]


def each_then(good, bad):
    return [message for one in bad for message in (one, good)]


def test_payloads_and_metadata_come_back():
    sent = [np.random.default_rng(size).bytes(size) for size in [*range(1, 65), 4096]]
    coded, _ = exchange(rb.packet_encoder(CODE), [make_pdu(p, size=len(p)) for p in sent])
    noisy = []
    for metadata, bits in coded.all():
        llr = 2 * np.frombuffer(bits, np.uint8).astype(np.float32) - 1
        llr[: metadata["size"] % 3] *= -1
        noisy.append(make_pdu(llr.astype(float) if metadata["size"] % 2 else llr, **metadata))
    out, _ = exchange(rb.packet_decoder(CODE), noisy)
    assert out.all() == [({"size": len(p), "corrected": len(p) % 3}, p) for p in sent]


def test_the_encoder_drops_bad_messages_and_lives_on():
    bad = [*NOT_PDUS, make_pdu(b""), make_pdu(bytes(11)), make_pdu(np.ones(3, np.float32), id=7)]
    encoder = rb.packet_encoder(CODE, max_bytes=10)
    out, dropped = exchange(encoder, each_then(make_pdu(b"good"), bad))
    assert out.payloads() == [CODEC.encode(b"good").tobytes()] * len(bad)
    assert dropped.reasons() == ["not_pdu"] * len(NOT_PDUS) + ["size", "size", "type"]
    assert dropped.all()[-1] == ({"id": 7, "reason": "type"}, b"")
    assert (encoder.packets(), encoder.dropped()) == (len(bad), len(bad))


def test_the_decoder_drops_bad_messages_and_lives_on():
    sizes = [0, 1, CODE.n - 1, CODE.n + 1, 2000 * CODE.n, 1000 * CODE.n]
    bad = [*NOT_PDUS, make_pdu(b"bytes"), *(make_pdu(np.ones(n, np.float32)) for n in sizes)]
    bad += [make_pdu(soft(b"x") * np.nan), make_pdu(-soft(b"x"))]
    out, dropped = exchange(rb.packet_decoder(CODE), each_then(make_pdu(soft(b"good")), bad))
    assert out.payloads() == [b"good"] * len(bad)
    assert dropped.reasons() == ["not_pdu"] * len(NOT_PDUS) + ["type"] + ["size"] * 5 + ["crc"] * 3


@pytest.mark.parametrize("chunk", [100, 1 << 20])
def test_bursts_have_the_tags_that_radios_expect(finish, chunk):
    top, transmitter, sink = gr.top_block(), rb.burst_tx(CODE), blocks.vector_sink_c()
    bursts = [TX.transmit(b"one"), TX.transmit(bytes(300))]
    first, total = bursts[0].size, bursts[0].size + bursts[1].size
    transmitter.set_max_noutput_items(chunk)
    top.connect(transmitter, blocks.head(gr.sizeof_gr_complex, total), sink)
    post(transmitter, make_pdu(b"one"), *NOT_PDUS, make_pdu(b""))
    post(transmitter, make_pdu(bytes(300), tx_time=(5, 0.25), other=1))
    post(transmitter, make_pdu(b"a head block ends only on seeing more"))
    finish(top)
    np.testing.assert_array_equal(sink.data(), np.concatenate(bursts))
    assert sorted((t.offset, str(t.key), pmt.to_python(t.value)) for t in sink.tags()) == [
        (0, "packet_len", first),
        (0, "tx_sob", True),
        (first - 1, "tx_eob", True),
        (first, "packet_len", total - first),
        (first, "tx_sob", True),
        (first, "tx_time", (5, 0.25)),
        (total - 1, "tx_eob", True),
    ]
    # The last burst may have been cut short.
    assert transmitter.packets() >= 2
    assert transmitter.packets() + transmitter.dropped() == len(NOT_PDUS) + 4


def test_an_idle_transmitter_ends_with_its_readers(finish):
    top, transmitter, sink = gr.top_block(), rb.burst_tx(CODE, 2), blocks.vector_sink_c()
    top.connect(transmitter, blocks.head(gr.sizeof_gr_complex, 10), sink)
    post(transmitter, make_pdu(b"x"))
    finish(top)
    assert len(sink.data()) == 10


def test_fill_makes_an_endless_stream(finish):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter = rb.burst_tx(CODE, fill=True, length_tag=None)
    top.connect(transmitter, blocks.head(gr.sizeof_gr_complex, 20_000), sink)
    post(transmitter, make_pdu(b"one"))
    finish(top)
    burst = TX.transmit(b"one")
    np.testing.assert_array_equal(sink.data(), np.pad(burst, (0, 20_000 - burst.size)))
    assert len(sink.tags()) == 0


def test_a_live_loopback_gives_each_packet_at_once_and_across_restarts():
    top, transmitter, receiver = gr.top_block(), rb.burst_tx(CODE), rb.burst_rx(CODE)
    top.connect(transmitter, receiver)
    out, sent = Inbox(top, receiver, "out"), []
    for _ in range(2):
        with running(top):
            for size in (1, 64, 4096):
                sent.append(np.random.default_rng(size).bytes(size))
                post(transmitter, make_pdu(sent[-1]))
                out.wait_for(len(sent))
    assert [(metadata["corrected"], p) for metadata, p in out.all()] == [(0, p) for p in sent]


def test_a_finite_source_of_pdus_ends_the_flowgraph_after_its_last_packet(finish):
    top, transmitter, receiver = gr.top_block(), rb.burst_tx(CODE), rb.burst_rx(CODE)
    data = np.random.default_rng(1).bytes(2000)
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    tagger = blocks.stream_to_tagged_stream(1, 1, 100, "length")
    top.connect(blocks.vector_source_b(list(data)), tagger, to_pdu)
    top.msg_connect(to_pdu, "pdus", transmitter, "in")
    top.connect(transmitter, receiver)
    out = Inbox(top, receiver, "out")
    finish(top)
    assert b"".join(out.payloads()) == data


@pytest.mark.parametrize("cut", [0, 400])
def test_the_last_burst_of_a_finite_stream_comes_out_with_its_estimates(finish, cut):
    samples = np.concatenate([np.zeros(777), TX.transmit(b"first"), TX.transmit(bytes(64))])
    samples = samples[: samples.size - cut] * 0.01j
    out, _ = receive(finish, samples)
    assert out.payloads() == [b"first", bytes(64)]
    expected = rmfec.BurstReceiver(CODE).receive(samples)
    assert [rmfec.Burst(p, **metadata) for metadata, p in out.all()] == expected


def test_the_metadata_may_choose_the_mode(finish):
    top, transmitter, sink = gr.top_block(), rb.burst_tx(), blocks.vector_sink_c()
    sent = [rmfec.BurstTransmitter(mode=mode).transmit(b"x") for mode in ("qpsk-3/4", None)]
    top.connect(transmitter, blocks.head(gr.sizeof_gr_complex, sum(map(len, sent))), sink)
    dropped = Inbox(top, transmitter, "dropped")
    post(transmitter, *(make_pdu(b"x", mode=mode) for mode in ("qpsk-3/4", "fast", 7, "qpsk")))
    post(transmitter, make_pdu(b"x"), make_pdu(b"a head block ends only on seeing more"))
    finish(top)
    np.testing.assert_array_equal(sink.data(), np.concatenate(sent))
    assert dropped.reasons() == ["mode"] * 3


@pytest.mark.parametrize("sps", [200, 333.3])
def test_a_burst_is_shaped_in_pieces_so_that_max_bytes_holds_at_any_rate(finish, sps):
    top, transmitter, sink = gr.top_block(), rb.burst_tx(sps=sps, center=3), blocks.vector_sink_c()
    expected = rmfec.BurstTransmitter(sps=sps, center=3).transmit(bytes(40))
    huge = rb.burst_tx(sps=100 * sps, max_bytes=4096)
    top.connect(transmitter, blocks.head(gr.sizeof_gr_complex, expected.size - 1), sink)
    top.connect(huge, blocks.head(gr.sizeof_gr_complex, 1000), blocks.null_sink(8))
    post(transmitter, make_pdu(bytes(40)))
    post(huge, make_pdu(bytes(4096)))
    finish(top)
    np.testing.assert_array_equal(sink.data(), expected[:-1])
    assert huge.nitems_written(0) >= 1000


def test_failed_bursts_are_reported(finish):
    foreign = rmfec.BurstTransmitter("rm(3,7)").transmit(b"x")
    parts = [foreign, np.full(999, np.nan), TX.transmit(b"good"), TX.transmit(bytes(500))[:5000]]
    out, dropped = receive(finish, np.concatenate(parts))
    assert (out.payloads(), dropped.reasons()) == ([b"good"], ["code", "truncated"])


@pytest.mark.parametrize(
    "make_path",
    [
        lambda: [channels.channel_model(100 * 10 ** (2 / 20), 0.05 / 4, 1.00005, [100j], 1)],
        lambda: [channels.channel_model(0.001 * 10 ** (2 / 20), -0.05 / 4, 0.99995, [0.001], 2)],
        lambda: [channels.channel_model(0.7, 0.002, 1.0, [1, 0, 0.4j, 0, 0, -0.2], 3)],
        lambda: [channels.fading_model(8, 2e-5, True, 4.0, 1), channels.channel_model(0.3)],
        lambda: [channels.channel_model(1.0, 0.004), analog.agc2_cc(1e-3, 1e-3)],
    ],
    ids=["loud", "faint", "echoes", "fading", "agc"],
)
def test_through_stock_impairments(finish, make_path):
    rng = np.random.default_rng(3)
    sent = [rng.bytes(size) for size in (16, 256, 1, 1000, 16)]
    out, _ = receive(finish, np.concatenate([TX.transmit(p) for p in sent]), *make_path())
    assert out.payloads() == sent


def test_stop_ends_a_slow_decoding():
    top, decoder = gr.top_block(), rb.packet_decoder(CODE, list_size=4096, exact=True)
    dropped = Inbox(top, decoder, "dropped")
    llr = 4 * rmfec.PacketCodec(CODE).encode(bytes(4096)).astype(np.float32) - 2
    llr[-4 * CODE.n :] = noise(np.random.default_rng(1), 2 * CODE.n, 0).view(np.float32)
    post(decoder, pmt.PMT_NIL, make_pdu(llr))
    with running(top):
        dropped.wait_for(1)
    assert decoder.dropped() == 2 and "crc" not in dropped.reasons()


def test_stop_leaves_a_backlog_and_counts_it():
    top, decoder = gr.top_block(), rb.packet_decoder(CODE, list_size=512, exact=True)
    out = Inbox(top, decoder, "out")
    post(decoder, *[make_pdu(soft(bytes(20)))] * 2000)
    for _ in range(2):
        before = decoder.packets()
        with running(top):
            out.wait_for(before + 1)
        assert before < decoder.packets() < 2000 == decoder.packets() + decoder.dropped()


def test_lock_and_unlock_lose_nothing_of_a_backlog():
    top, decoder = gr.top_block(), rb.packet_decoder(CODE, list_size=64, exact=True)
    out = Inbox(top, decoder, "out")
    sent = [i.to_bytes(20, "big") for i in range(150)]
    post(decoder, *(make_pdu(soft(payload)) for payload in sent))
    with running(top):
        out.wait_for(1)
        top.lock()
        top.unlock()
        out.wait_for(len(sent))
    assert out.payloads() == sent and decoder.dropped() == 0


@pytest.mark.parametrize("restart", [True, False])
def test_a_burst_that_a_stop_cut_goes_out_whole(restart):
    top, sender, sink = gr.top_block(), rb.burst_tx(CODE), blocks.vector_sink_c()
    burst = TX.transmit(bytes(1000))
    throttle = blocks.throttle(gr.sizeof_gr_complex, len(burst) / 5)
    top.connect(sender, throttle, sink)
    post(sender, make_pdu(bytes(1000)))
    with running(top):
        while not sink.data():
            time.sleep(0.002)
        if restart:
            top.stop()
            top.wait()
            sink.reset()
            top.start()
        else:
            top.lock()
            top.unlock()
        throttle.set_sample_rate(1e9)
        while not np.array_equal(sink.data()[-100:], burst[-100:]):
            time.sleep(0.002)
    keys = [str(tag.key) for tag in sink.tags()]
    assert sorted(keys) == ["packet_len", "tx_eob", "tx_sob"] and sender.packets() == 1
    # On lock(), GNU Radio itself loses what is in a buffer.
    assert np.array_equal(sink.data(), burst) if restart else len(sink.data()) <= len(burst)


def test_doubles_below_the_range_of_floats_are_decoded():
    out, _ = exchange(rb.packet_decoder(CODE), [make_pdu(soft(b"faint").astype(float) * 1e-200)])
    assert out.payloads() == [b"faint"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("packet_encoder", {"max_bytes": 0}),
        ("packet_decoder", {"list_size": 0}),
        ("burst_tx", {"sps": 1}),
        ("burst_tx", {"fill": "yes"}),
        ("burst_tx", {"length_tag": 5}),
        ("burst_rx", {"max_offset": 9}),
    ],
)
def test_constructors_refuse_wrong_options(name, options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options)).replace("_", ".")):
        getattr(rb, name)(CODE, **options)


def test_the_mode_and_the_profile_change_while_the_transmitter_runs():
    top, sender, receiver = gr.top_block(), rb.burst_tx(), rb.burst_rx()
    top.connect(sender, receiver)
    inbox = Inbox(top, receiver, "out")
    chosen = [("qpsk-3/4", False), ("bpsk-1/2", True), ("auto", False)]
    top.start()
    for count, (mode, fading) in enumerate(chosen, 1):
        sender.set_mode(mode)
        sender.set_fading(fading)
        with pytest.raises(ValueError, match="psk8"):
            sender.set_mode("psk8")
        post(sender, make_pdu(b"hello"))
        inbox.wait_for(count)
    top.stop()
    top.wait()
    heard = [(facts["mode"], facts["fading"]) for facts, _ in inbox.all()]
    assert heard == [*chosen[:2], ("bpsk-1/4", False)]
