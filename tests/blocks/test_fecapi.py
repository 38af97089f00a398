# SPDX-License-Identifier: GPL-3.0-or-later
"""Our coder objects inside each of GNU Radio's FEC wrappers."""

import time

import numpy as np
import pmt
import pytest
import rmfec
import rmfec.blocks as rb
from gnuradio import blocks, fec, gr, pdu
from numpy.testing import assert_array_equal

CODE = rmfec.Code("rm(2,7)")
# The second has a rate that no binary fraction holds, and that rounds down.
SPECS = ["rm(2,7)", "puncture(rm(2,7),100)", "nr(300,29)"]


def random_bits(count):
    return np.random.default_rng(count).integers(0, 2, count, np.uint8)


def through(block, vectors):
    """Send each vector as a PDU, and return the vectors that come out."""
    top, store = gr.top_block(), blocks.message_debug()
    entry = pdu.pdu_set(pmt.intern("from"), pmt.intern("test"))
    top.msg_connect(entry, "pdus", block, "in")
    top.msg_connect(block, "out", store, "store")
    top.start()
    for vector in vectors:
        make = pmt.init_u8vector if vector.dtype == np.uint8 else pmt.init_f32vector
        entry._post(
            pmt.intern("pdus"), pmt.cons(pmt.make_dict(), make(len(vector), vector.tolist()))
        )
    deadline = time.monotonic() + 60
    while store.num_messages() < len(vectors) and time.monotonic() < deadline:
        time.sleep(0.002)
    top.stop()
    top.wait()
    messages = [store.get_message(i) for i in range(store.num_messages())]
    return [np.array(pmt.u8vector_elements(pmt.cdr(message)), np.uint8) for message in messages]


def assert_padded(received, sent, frame):
    assert_array_equal(received[: len(sent)], sent)
    assert len(received) - len(sent) < frame
    assert not received[len(sent) :].any()


def test_the_objects_describe_themselves():
    encoder, decoder = rb.fec_encoder(CODE), rb.fec_decoder(CODE)
    assert (encoder.rate(), decoder.rate()) == (128 / 29, 29 / 128)
    assert (fec.get_decoder_input_conversion(decoder), fec.get_shift(decoder)) == ("none", 0)
    assert fec.get_decoder_input_item_size(decoder) == 4
    assert (encoder.get_input_size(), decoder.get_input_size()) == (29, 128)
    for codewords in 3, 1:
        assert encoder.set_frame_size(29 * codewords)
        assert decoder.set_frame_size(29 * codewords)
        assert encoder.get_output_size() == decoder.get_input_size() == 128 * codewords
        assert encoder.get_input_size() == decoder.get_output_size() == 29 * codewords
    assert not encoder.set_frame_size(2**32 - 1)
    assert not decoder.set_frame_size(2**32 - 1)


@pytest.mark.parametrize("frame_bits", [29, 2048])
@pytest.mark.parametrize(("threading", "count"), [(None, 1), ("ordinary", 3), ("capillary", 4)])
def test_extended_wrappers(flow, threading, count, frame_bits):
    bits = random_bits(12 * frame_bits)
    encoders = [rb.fec_encoder(CODE, frame_bits=frame_bits) for _ in range(count)]
    decoders = [rb.fec_decoder(CODE, frame_bits=frame_bits) for _ in range(count)]
    words = flow(bits, fec.extended_encoder(encoders, threading, "11")).data
    messages = np.pad(bits.reshape(12, -1), [(0, 0), (0, -frame_bits % 29)]).reshape(-1, 29)
    assert_array_equal(words, CODE.encode(messages).ravel())
    damaged = 2.0 * words - 1
    damaged[::19] *= -1
    assert_array_equal(flow(damaged, fec.extended_decoder(decoders, threading)).data, bits)


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize(("frame_bits", "lengths"), [(29, [1, 29, 30, 87, 800]), (80, [80] * 3)])
def test_tagged_wrappers(flow, spec, frame_bits, lengths):
    packets = [random_bits(length) for length in lengths]
    tags = [(sum(lengths[:i]), "size", length) for i, length in enumerate(lengths)]
    received = flow(
        np.concatenate(packets),
        fec.extended_tagged_encoder(rb.fec_encoder(spec, frame_bits=frame_bits), "11", "size"),
        rb.bpsk_mod_bf(),
        fec.extended_tagged_decoder(rb.fec_decoder(spec, frame_bits=frame_bits), lentagname="size"),
        tags=tags,
    )
    for packet, (offset, _, length) in zip(packets, received.tags, strict=True):
        assert length % frame_bits == 0
        assert_padded(received.data[offset : offset + length], packet, frame_bits)


def test_wrappers_on_two_threads_may_share_their_objects(finish):
    encoder, decoder = rb.fec_encoder(CODE), rb.fec_decoder(CODE)
    top, links = gr.top_block(), []
    for length in 29, 290:
        bits, sink = random_bits(400 * length), blocks.vector_sink_b()
        top.connect(
            blocks.vector_source_b(bits.tolist()),
            blocks.stream_to_tagged_stream(1, 1, length, "size"),
            fec.tagged_encoder(encoder, 1, 1, "size"),
            rb.bpsk_mod_bf(),
            fec.tagged_decoder(decoder, 4, 1, "size"),
            sink,
        )
        links.append((bits, sink))
    finish(top)
    for bits, sink in links:
        assert_array_equal(sink.data(), bits)


@pytest.mark.parametrize("spec", SPECS)
def test_async_wrappers_with_unpacked_bits(spec):
    packets = [random_bits(8 * size) for size in range(1, 65)]
    words = through(fec.extended_async_encoder(rb.fec_encoder(spec)), packets)
    decoded = through(fec.async_decoder(rb.fec_decoder(spec)), [2.0 * w - 1 for w in words])
    for received, sent in zip(decoded, packets, strict=True):
        assert_padded(received, sent, 29)


@pytest.mark.parametrize(("frame_bits", "sizes"), [(29, [*range(1, 65), 1500]), (800, [100] * 2)])
def test_async_wrappers_with_packed_bytes(frame_bits, sizes):
    packets = [np.packbits(random_bits(8 * size)) for size in sizes]
    # The encoder keeps its default MTU, where the padding of a full packet could overrun a buffer.
    encoder = fec.async_encoder(rb.fec_encoder(CODE, frame_bits=frame_bits), True, False, False)
    decoder = fec.async_decoder(rb.fec_decoder(CODE, frame_bits=frame_bits), True, False, 1504)
    symbols = [2.0 * np.unpackbits(word) - 1 for word in through(encoder, packets)]
    for received, sent in zip(through(decoder, symbols), packets, strict=True):
        assert_padded(received, sent, 4 if frame_bits == 29 else 1)


@pytest.mark.parametrize("spec", ["rm(0,7)", "rm(3,7)", "rm(15,16)"])
def test_the_async_encoders_buffer_holds_a_padded_packet_of_full_size(spec):
    encoder = rb.fec_encoder(spec)
    room = int(fec.generic_encoder.rate(encoder) * 1500 * 8)
    encoder.set_frame_size(1500 * 8)
    assert room >= encoder.get_output_size()
    assert fec.generic_encoder.rate(encoder) == encoder.rate()


def test_a_pdu_of_a_wrong_length_harms_no_other():
    bits = random_bits(29)
    good = 2.0 * CODE.encode(bits) - 1
    pdus = [llr for size in (0, 1, 127, 129, 255) for llr in (np.ones(size), good)]
    decoded = through(fec.async_decoder(rb.fec_decoder(CODE)), pdus)
    assert_array_equal(decoded[1::2], [bits] * 5)


@pytest.mark.parametrize(
    ("spec", "frame_bits"),
    [("rm(3,7)", 64), ("rm(4,7)", 99), ("rm(4,7)", 2048), ("rm(4,7)", 16384)],
)
def test_the_tagged_wrappers_pass_packets_up_to_their_default_mtu(flow, spec, frame_bits):
    lengths = [12_000, 1, 11_999, 5000, 12_000]
    packets = [random_bits(length) for length in lengths]
    starts = np.cumsum([0, *lengths]).tolist()
    tags = [(start, "size", length) for start, length in zip(starts, lengths, strict=False)]
    received = flow(
        np.concatenate(packets),
        fec.extended_tagged_encoder(rb.fec_encoder(spec, frame_bits=frame_bits), "11", "size"),
        rb.bpsk_mod_bc(),
        rb.bpsk_demod_cf(),
        fec.extended_tagged_decoder(rb.fec_decoder(spec, frame_bits=frame_bits), lentagname="size"),
        tags=tags,
    )
    for packet, (offset, _, length) in zip(packets, received.tags, strict=True):
        assert_padded(received.data[offset : offset + length], packet, frame_bits)


@pytest.mark.parametrize("spec", ["puncture(rm(2,7),100)", "puncture(rm(3,5),31)", "rm(1,2)"])
def test_the_packed_async_encoder_keeps_code_bits_that_fill_no_byte(capfd, spec):
    code = rmfec.Code(spec)
    packets = [np.packbits(random_bits(8 * size)) for size in range(1, 20)]
    words = through(fec.async_encoder(rb.fec_encoder(code), True, False, False), packets)
    for word, packet in zip(words, packets, strict=True):
        messages = np.pad(np.unpackbits(packet), (0, -8 * packet.size % code.k))
        assert_array_equal(word, np.packbits(code.encode(messages.reshape(-1, code.k))))
    decoder = fec.async_decoder(rb.fec_decoder(code), True, False)
    decoded = through(decoder, [2.0 * np.unpackbits(word) - 1 for word in words])
    for received, sent in zip(decoded, packets, strict=True):
        assert_padded(received, sent, code.k)
    assert "dropped" not in capfd.readouterr().out


def test_a_pdu_that_is_cut_short_is_decoded_as_far_as_it_goes_and_logged(capfd):
    bits = random_bits(2 * 29)
    llr = 2.0 * CODE.encode(bits.reshape(2, 29)).ravel() - 1
    (decoded,) = through(fec.async_decoder(rb.fec_decoder(CODE)), [llr[:-9]])
    assert_array_equal(decoded, bits[:55])
    assert "not a whole number of frames" in capfd.readouterr().out


def test_the_tagged_decoder_logs_a_partial_frame(flow, capfd):
    bits = random_bits(29)
    llr = np.append(2.0 * CODE.encode(bits) - 1, np.ones(50))
    decoder = fec.tagged_decoder(rb.fec_decoder(CODE), 4, 1, "size")
    assert_array_equal(flow(llr, decoder, tags=[(0, "size", llr.size)]).data, bits)
    assert "not a whole number of frames" in capfd.readouterr().out


def test_the_ber_curve_generator(finish):
    code, esn0_db, size = rmfec.Code("rm(2,5)"), np.array([-3.0, 7.0]), 4000
    encoders = [[rb.fec_encoder(code) for _ in range(2)] for _ in esn0_db]
    decoders = [[rb.fec_decoder(code, 8) for _ in range(2)] for _ in esn0_db]
    generator = fec.bercurve_generator(encoders, decoders, esn0_db, seed=1)
    top, sinks = gr.top_block(), [blocks.vector_sink_b() for _ in range(4)]
    # One head for all the ports, since the first to end would stop the others.
    merged, split = blocks.streams_to_vector(1, 4), blocks.vector_to_streams(1, 4)
    top.connect(merged, blocks.head(4, size), split)
    for port, sink in enumerate(sinks):
        top.connect((generator, port), (merged, port))
        top.connect((split, port), sink)
    finish(top)
    bits = np.unpackbits(np.array([sink.data() for sink in sinks], np.uint8), axis=1)
    noisy, clean = (bits[0::2] != bits[1::2]).reshape(2, -1, code.k).any(axis=2).mean(axis=1)

    # The same frame error rate as our own channel gives, within four standard deviations.
    rng, frames = np.random.default_rng(6), 8 * size // code.k
    sent = rng.integers(0, 2, (frames, code.k))
    noise = rng.normal(0, (0.5 / 10**-0.3) ** 0.5, (frames, code.n))
    expected = (rmfec.Decoder(code, 8).decode(2.0 * code.encode(sent) - 1 + noise) != sent).any(1)
    assert noisy == pytest.approx(expected.mean(), abs=4 * (2 * expected.var() / frames) ** 0.5)
    assert clean == 0
