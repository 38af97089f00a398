# SPDX-License-Identifier: GPL-3.0-or-later
"""The error counter, against NumPy."""

import numpy as np
import pmt
import pytest
import rmfec
import rmfec.blocks as rb
from gnuradio import blocks, gr
from hypothesis import given
from hypothesis import strategies as st

CODE = rmfec.Code("rm(2,7)")
N, K = 128, 29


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
        "fer": wrong.any(axis=1).mean() if frames else np.nan,
        "bits": wrong.size,
        "bit_errors": wrong.sum(),
        "ber": wrong.mean() if frames else np.nan,
    }
    assert {name: getattr(counter, name)() for name in expected} == pytest.approx(
        expected, nan_ok=True
    )
    assert pmt.to_python(store.get_message(store.num_messages() - 1)) == pytest.approx(
        expected, nan_ok=True
    )


def test_messages_come_while_bits_flow(finish):
    top, store = connect(rb.error_rate_b(10, interval=0), [0] * 200_000, [1] * 200_000)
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
    assert counter.bits() == 0 and np.isnan([counter.ber(), counter.fer()]).all()


def tag(offset, key, value=0):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value)))


def counts(counter):
    return counter.frames(), counter.frame_errors(), counter.bits(), counter.bit_errors()


@pytest.fixture(scope="session")
def count(finish):
    """Count between bits, and what a decoder makes of soft values. Tags are (offset, key)."""

    def count(bits, llr, sent_tags, tags, code=CODE, frame_bits=None, chunk=10_000, **options):
        packed = options.get("packed", False)
        counter = rb.error_rate_b(frame_bits or code.k, packed=packed)
        items = (np.packbits(bits) if packed else np.ravel(bits)).tolist()
        sent = blocks.vector_source_b(items, False, 1, [tag(*t) for t in sent_tags])
        soft = blocks.vector_source_f(np.ravel(llr).tolist(), False, 1, [tag(*t) for t in tags])
        top, copy, decoder = gr.top_block(), blocks.copy(1), rb.decoder_fb(code, **options)
        for block in copy, decoder:
            block.set_max_noutput_items(chunk)
        top.connect(sent, copy, counter)
        top.connect(soft, decoder, (counter, 1))
        finish(top)
        return counts(counter)

    return count


@pytest.mark.parametrize("chunk", [7, 10_000])
@pytest.mark.parametrize("sent_has_tags", [False, True])
@pytest.mark.parametrize("key", ["frame_start", "sync"])
@pytest.mark.parametrize("lost", [1, N - 1, N, 3 * N + 5, 500 * N])
@pytest.mark.parametrize("every", [1, 10])
def test_lost_samples_cost_only_their_frames(
    count, frames_of, every, lost, key, sent_has_tags, chunk
):
    bits, llr = frames_of(CODE, 600)
    end = 550 * N  # The samples before this tag are lost, and any tags on them.
    starts = range(0, 600 * N, every * N)
    tags = [(s - lost * (s >= end), key) for s in starts if not end - lost <= s < end]
    sent_tags = [(s // N * K, key) for s in starts] * sent_has_tags
    llr = np.delete(llr, range(end - lost, end))
    gone = -(-lost // N)
    found = count(bits, llr, sent_tags, tags, chunk=chunk, frame_tag=key)
    assert found == (600, gone, (600 - gone) * K, 0)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("noise", [32, 3 * N + 1, 100 * N])
def test_noise_before_and_between_tagged_words_is_not_counted(count, frames_of, noise, packed):
    bits, llr = frames_of(CODE, 24)
    gaps = np.random.default_rng(noise).normal(size=(4, noise))
    stream = np.hstack([gaps, llr.reshape(4, -1)])
    tags = [(i * stream.shape[1] + noise, "frame_start") for i in range(4)]
    assert count(bits, stream, [], tags, packed=packed) == (24, 0, 24 * K, 0)


def test_a_wrong_frame_at_the_tag_does_not_keep_it_misaligned(count, frames_of):
    bits, llr = frames_of(CODE, 30)
    llr[10] = 2.0 * CODE.encode(1 - bits[10]) - 1
    found = count(bits, np.delete(llr, 10 * N - 1), [], [(10 * N - 1, "frame_start")])
    assert found[:2] == (30, 2)


@pytest.mark.parametrize("frame_bits", [1, 8, 10 * K])
def test_tags_within_frames_of_another_size_do_no_harm(count, frames_of, frame_bits):
    bits, llr = frames_of(CODE, 40)
    tags = [(i * N, "frame_start") for i in range(0, 40, 3)]
    found = count(bits, llr, [], tags, frame_bits=frame_bits)
    assert found == (40 * K // frame_bits, 0, 40 * K, 0)


def test_tags_change_no_count_of_a_noisy_link(count, frames_of):
    bits, llr = frames_of(CODE, 2000, ebn0_db=-1)
    wrong = rmfec.Decoder(CODE).decode(llr) != bits
    expected = (2000, wrong.any(axis=1).sum(), wrong.size, wrong.sum())
    assert 400 < expected[1] < 1600
    for every_sent, every in (1, 1), (2000, 1), (1, 7), (5, 5):
        sent_tags = [(i * K, "frame_start") for i in range(0, 2000, every_sent)]
        tags = [(i * N, "frame_start") for i in range(0, 2000, every)]
        assert count(bits, llr, sent_tags, tags) == expected


def test_without_a_decoder_the_tags_pair_up_although_no_frame_is_right(finish):
    sent = np.random.default_rng(1).integers(0, 2, 20 * 500)
    heard = np.delete(sent ^ (np.arange(sent.size) % 50 == 0), 5 * 500 - 1)
    top, counter = gr.top_block(), rb.error_rate_b(500)
    for port, bits in enumerate([sent, heard]):
        tags = [tag(500 * i - port * (i >= 5), "frame_start") for i in range(20)]
        top.connect(blocks.vector_source_b(bits.tolist(), False, 1, tags), (counter, port))
    finish(top)
    assert counts(counter) == (20, 20, sent.size - 1, 200)


@given(
    st.sampled_from(["rm(0,3)", "rm(1,4)", "rm(2,7)", "rm(3,7)", "puncture(rm(2,5),27)"]),
    st.lists(st.integers(1, 150), min_size=1, max_size=6),
    st.sampled_from(["packet_len", "frame_start"]),
    st.booleans(),
    st.sampled_from([None, 8, 1000]),
    st.sampled_from([3, 10_000]),
)
def test_padding_is_skipped_and_every_bit_sent_is_counted(
    finish, spec, lengths, key, packed, frame_bits, chunk
):
    code, width = rmfec.Code(spec), 8 if packed else 1
    data = np.random.default_rng(sum(lengths)).integers(0, 2**width, sum(lengths)).tolist()
    tags = [tag(sum(lengths[:i]), key, length) for i, length in enumerate(lengths)]
    tags += [tag(sum(lengths), key, 1)]  # So the last of those ends at a tag too.
    source = blocks.vector_source_b([*data, 1], False, 1, tags)
    top, counter = gr.top_block(), rb.error_rate_b(frame_bits or code.k, packed=packed)
    link = [
        rb.encoder_bb(code, packed=packed),
        rb.bpsk_mod_bf(packed=packed),
        rb.decoder_fb(code, packed=packed),
    ]
    link[-1].set_max_noutput_items(chunk)
    top.connect(source, *link, (counter, 1))
    top.connect(source, counter)
    finish(top)
    frames = sum(-(-width * length // (frame_bits or code.k)) for length in lengths)
    assert (counter.frame_errors(), counter.bit_errors()) == (0, 0)
    assert frames <= counter.frames() <= frames + width
    assert 0 <= counter.bits() - width * len(data) <= width


def test_an_error_in_the_padded_last_frame_counts(count):
    sent = np.zeros(K + 5, np.uint8)
    heard = CODE.encode([[0] * K, [1] * 2 + [0] * (K - 2)])
    assert count(sent, 2.0 * heard - 1, [], []) == (2, 1, K + 5, 2)


TAGS = st.lists(
    st.tuples(
        st.integers(0, 299), st.sampled_from(["packet_len", "frame_start"]), st.integers(0, 90)
    ),
    max_size=10,
)


@given(
    TAGS, TAGS, st.integers(1, 70), st.booleans(), st.sampled_from([0, 0.02, 0.5]), st.booleans()
)
def test_any_tags_end_with_counts_that_can_be(finish, one, other, frame_bits, packed, ber, cut):
    rng, width = np.random.default_rng(frame_bits), 8 if packed else 1
    sent = rng.integers(0, 2**width, 300)
    top, counter = gr.top_block(), rb.error_rate_b(frame_bits, packed=packed)
    for port, (data, tags) in enumerate([(sent, one), (sent ^ (rng.random(300) < ber), other)]):
        copy = blocks.copy(1)
        copy.set_max_noutput_items(1 + port if cut else 1000)
        source = blocks.vector_source_b(data.tolist(), False, 1, [tag(*t) for t in tags])
        top.connect(source, copy, (counter, port))
    finish(top)
    assert counter.bit_errors() <= counter.bits() <= width * 300
    assert (
        counter.frame_errors() <= counter.frames() <= width * 300 // frame_bits + 2 * len(one) + 1
    )
