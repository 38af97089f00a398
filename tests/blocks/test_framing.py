# SPDX-License-Identifier: GPL-3.0-or-later
"""Tags, packets and packed bits in the blocks that work frame by frame."""

import numpy as np
import pytest
import rmfec
import rmfec.blocks as rb
from gnuradio import digital
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

CODE = rmfec.Code("rm(2,7)")
N, K = 128, 29
SPECS = st.sampled_from(["rm(0,1)", "rm(1,2)", "rm(2,4)", "rm(2,7)", "puncture(rm(2,5),27)"])
CHUNKS = st.sampled_from([None, 3, 50])


def padded(bits, multiple):
    return np.append(bits, np.zeros(-len(bits) % multiple, np.uint8))


def test_a_frame_tag_realigns_after_a_lost_sample(flow, frames_of):
    bits, llr = frames_of(CODE, 8)
    stream = np.delete(llr, 2 * N + 5)
    decoder = rb.decoder_fb(CODE)
    decoded = flow(stream, decoder, tags=[(0, "frame_start", 0), (3 * N - 1, "frame_start", 3)])
    assert_array_equal(decoded.data, np.delete(bits, 2, 0).ravel())
    assert decoded.tags == [(0, "frame_start", 0), (2 * K, "frame_start", 3)]
    assert decoder.dropped() == N - 1


def test_the_stock_correlator_sets_the_frame_tag(flow, frames_of):
    bits, llr = frames_of(CODE, 2)
    access_code = "00011010110011111111110000011101"
    stream = np.concatenate([[-1] * 9, [2 * int(bit) - 1 for bit in access_code], llr.ravel()])
    correlator = digital.correlate_access_code_tag_ff(access_code, 0, "frame_start")
    assert_array_equal(flow(stream, correlator, rb.decoder_fb(CODE)).data, bits.ravel())


def test_the_frame_tag_can_be_renamed_or_ignored(flow, frames_of):
    bits, llr = frames_of(CODE, 2)
    late = flow(np.append([9] * 7, llr), rb.decoder_fb(CODE, frame_tag="go"), tags=[(7, "go", 1)])
    deaf = flow(llr, rb.decoder_fb(CODE, frame_tag=None), tags=[(7, "frame_start", 1)])
    assert_array_equal([late.data, deaf.data], [bits.ravel()] * 2)


@pytest.mark.parametrize("chunk", [None, 10])
@pytest.mark.parametrize(("make", "size", "out"), [(rb.encoder_bb, K, N), (rb.decoder_fb, N, K)])
def test_tags_stay_with_their_frame(flow, make, size, out, chunk):
    tags = [(offset, "note", offset) for offset in range(3 * size)]
    moved = {
        origin: at
        for at, _, origin in flow([1] * 3 * size, make(CODE), tags=tags, chunk=chunk).tags
    }
    assert [moved[origin] // out for origin in range(3 * size)] == sorted([0, 1, 2] * size)
    assert (moved[size], moved[2 * size - 1]) == (out, 2 * out - 1)


def test_the_end_of_a_burst_stays_on_its_last_sample(flow):
    tags = [(0, "packet_len", 5), (0, "tx_sob", True), (4, "tx_eob", True)]
    sent = flow([7] * 5, rb.encoder_bb(CODE, packed=True), rb.bpsk_mod_bc(packed=True), tags=tags)
    assert len(sent.data) == 2 * N
    assert sent.tags == [(0, "packet_len", 2 * N), (0, "tx_sob", True), (2 * N - 1, "tx_eob", True)]


@given(SPECS, st.binary(max_size=40), CHUNKS)
def test_packed_streams_equal_unpacked_ones(flow, spec, payload, chunk):
    code = rmfec.Code(spec)
    data = np.frombuffer(payload, np.uint8)
    bits = padded(np.unpackbits(data), code.k)
    words = code.encode(bits.reshape(-1, code.k))
    encoded = flow(data, rb.encoder_bb(code, packed=True), chunk=chunk)
    assert_array_equal(encoded.data, np.packbits(words))
    decoder = rb.decoder_fb(code, packed=True, outputs=["codeword"])
    message, codeword = flow(2.0 * words - 1, decoder, chunk=chunk).outputs
    assert_array_equal(message.data, np.packbits(bits))
    assert_array_equal(codeword.data, np.packbits(words))


@given(SPECS, st.lists(st.integers(1, 64), min_size=1, max_size=5), st.booleans(), CHUNKS)
def test_packets_come_back_at_their_rescaled_length_tags(flow, spec, lengths, packed, chunk):
    code = rmfec.Code(spec)
    data = np.random.default_rng(3).integers(0, 256 if packed else 2, sum(lengths), np.uint8)
    starts = np.cumsum([0, *lengths]).tolist()
    tags = [(start, "packet_len", length) for start, length in zip(starts, lengths, strict=False)]
    link = (
        rb.encoder_bb(code, packed=packed),
        rb.bpsk_mod_bf(packed=packed),
        rb.decoder_fb(code, 1, packed=packed),
    )
    received = flow(data, *link, tags=tags, chunk=chunk)
    end = 0
    for (start, _, length), (offset, key, new_length) in zip(tags, received.tags, strict=True):
        assert (offset, key) == (end, "packet_len")
        end += new_length
        packet = received.data[offset:end]
        assert_array_equal(packet[:length], data[start : start + length])
        assert not packet[length:].any()
        assert new_length - length < code.k
    assert end == len(received.data)


@pytest.mark.parametrize("with_frame_tag", [False, True])
def test_a_packet_that_lost_a_sample_keeps_its_promised_length(flow, frames_of, with_frame_tag):
    bits, llr = frames_of(CODE, 4)
    lost = (1 if with_frame_tag else 2) * N - 1
    tags = [(0, "packet_len", 2 * N), (2 * N - 1, "packet_len", 2 * N)]
    tags += [(lost, "frame_start", 0)] * with_frame_tag
    decoded = flow(np.delete(llr, lost), rb.decoder_fb(CODE), tags=tags)
    assert_array_equal(decoded.data, bits.ravel())
    lengths = [(offset, value) for offset, key, value in decoded.tags if key == "packet_len"]
    assert lengths == [(0, 2 * K), (2 * K, 2 * K)]


@pytest.mark.parametrize("length", [1, N - 1, N + 1])
def test_a_packet_of_a_wrong_length_harms_no_other(flow, frames_of, length):
    bits, llr = frames_of(CODE, 1)
    decoder = rb.decoder_fb(CODE)
    tags = [(0, "packet_len", length), (length, "packet_len", N)]
    decoded = flow(np.append(np.ones(length), llr), decoder, tags=tags)
    assert decoded.tags == [(i * K, "packet_len", K) for i in range(length // N + 1)]
    assert_array_equal(decoded.data[-K:], bits[0])
    assert decoder.dropped() == length % N


@pytest.mark.parametrize("value", [0, -5, 2**62, 1.5, "long"])
def test_a_length_that_is_none_is_an_ordinary_tag(flow, frames_of, value):
    bits, llr = frames_of(CODE, 2)
    decoded = flow(llr, rb.decoder_fb(CODE), tags=[(N - 1, "packet_len", value)])
    assert_array_equal(decoded.data, bits.ravel())
    assert decoded.tags == [(K - 1, "packet_len", value)]


TAGS = st.tuples(
    st.integers(0, 99), st.sampled_from(["packet_len", "frame_start", "tx_eob"]), st.integers(0, 60)
)


@given(SPECS, st.lists(TAGS, max_size=12), st.booleans(), st.booleans())
def test_any_tags_give_one_result_however_the_stream_is_cut(flow, spec, tags, packed, encode):
    make = rb.encoder_bb if encode else rb.decoder_fb
    data = np.random.default_rng(4).integers(-99, 99, 100)
    whole, cut = (flow(data, make(spec, packed=packed), tags=tags, chunk=c) for c in (None, 1))
    assert_array_equal(whole.data, cut.data)
    assert whole.tags == cut.tags


@pytest.mark.parametrize("offset", [5, K])
@pytest.mark.parametrize("depth", [1, 3])
def test_a_frame_tag_within_a_packet_does_no_harm(flow, frames_of, offset, depth):
    bits, _ = frames_of(CODE, 4)
    sender = rb.encoder_bb(CODE), rb.interleaver_bb(N, depth), rb.mapper_bc("qam64")
    receiver = rb.demapper_cf("qam64", esn0_db=30), rb.deinterleaver_ff(N, depth)
    tags = [(0, "packet_len", bits.size), (offset, "frame_start", 0)]
    decoded = flow(bits, *sender, *receiver, rb.decoder_fb(CODE), tags=tags)
    assert_array_equal(decoded.data, bits.ravel())
