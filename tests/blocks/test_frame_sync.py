# SPDX-License-Identifier: GPL-3.0-or-later
"""The marker inserter and the frame synchroniser as blocks. tests/cpp has their statistics."""

import math
import time
import zlib

import numpy as np
import pmt
import pytest
import rmfec.blocks as rb
from gnuradio import analog, blocks, digital, filter, gr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from rmfec import Code, Modulation

CODE = Code("rm(3,7)")


def words_of(code, count):
    return code.encode(np.random.default_rng(count).integers(0, 2, (count, code.k)))


def splitmix(seed, count):
    text = ""
    while len(text) < count:
        z = seed = (seed + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        text += f"{z ^ z >> 31:064b}"
    return np.array(list(text[:count]), np.uint8)


def as_specified(code, b, words):
    """Marker format 1, from docs/own-modem.md."""
    n, k = code.n, code.k
    w = min(max(math.ceil(64 * n / (k * b)), 128 if b == 1 else 64), 16384)
    step = n // math.gcd(n, 14 * b)
    p = math.ceil(w / step) * step
    seed = 2**32 * n + 256 * w + 16 * b
    data = np.concatenate([splitmix(seed + 2, w * b), words.ravel(), splitmix(seed + 3, w * b)])
    filled = math.ceil(data.size / b)
    symbols = max(filled + math.ceil(filled / 14), 15 * (w + max(w // 2, p // 8)))
    symbols += -symbols % 8
    symbols += 8 * (symbols % (15 * p) == 0)
    bits = np.zeros(symbols * b, np.uint8)
    bits[np.flatnonzero(np.arange(bits.size) // b % 15)[: data.size]] = data
    return bits ^ np.resize(splitmix(seed + 1, 15 * p * b), bits.size)


@pytest.mark.parametrize("spec", ["rm(3,7)", "rm(1,3)", "rm(1,9)", "nr(101,37)", "rm(6,12)"])
@pytest.mark.parametrize("name", ["bpsk", "qpsk", "psk8", "qam64"])
@pytest.mark.parametrize("count", [1, 26])
def test_the_bits_are_those_of_the_format(flow, spec, name, count):
    code = Code(spec)
    words = words_of(code, count)
    sent = flow(words, rb.sync_insert_bb(code, name)).data
    assert_array_equal(sent, as_specified(code, Modulation(name).bits_per_symbol, words))


def test_format_1_stays_as_the_manual_shows_it(flow):
    sent = flow(np.zeros(128), rb.sync_insert_bb(CODE, "qpsk"), blocks.pack_k_bits_bb(8)).data
    assert (sent.size, sent[:8].tobytes().hex(), zlib.crc32(sent)) == (
        360,
        "9d2c92dd5df95937",
        1906186441,
    )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    spec=st.sampled_from(["rm(1,4)", "rm(3,7)", "nr(101,37)", "rm(4,10)"]),
    name=st.sampled_from(["bpsk", "qpsk", "psk8", "qam16", "qam64"]),
    count=st.integers(1, 60),
    delay=st.integers(0, 3000),
    gain=st.complex_numbers(min_magnitude=1e-9, max_magnitude=1e9),
    mirrored=st.booleans(),
    chunk=st.sampled_from([None, 37]),
)
def test_every_word_comes_out_with_its_tag(flow, spec, name, count, delay, gain, mirrored, chunk):
    code = Code(spec)
    words = words_of(code, count)
    channel = [blocks.delay(8, delay), blocks.multiply_const_cc(gain)]
    channel += [blocks.conjugate_cc()] * mirrored
    sender = rb.sync_insert_bb(code, name), rb.mapper_bc(name)
    result = flow(words, *sender, *channel, last := rb.frame_sync_cf(code, name), chunk=chunk)
    assert_array_equal(result.data > 0, words.ravel())
    assert result.tags == [(i * code.n, "frame_start", True) for i in range(count)]
    assert (last.frames(), last.dropped(), last.locked()) == (count, 0, False)


@pytest.mark.parametrize("kind", ["bpsk", "qpsk", "dqpsk", "8psk", "16qam", "calcdist"])
def test_it_takes_the_labels_of_the_stock_modulator(flow, kind):
    own = ([-1 - 1j, -1 + 1j, 1 + 1j, 1 - 1j], [0, 1, 3, 2], 4, 1) if kind == "calcdist" else ()
    points = getattr(digital, f"constellation_{kind}")(*own).base()
    modulator = digital.generic_mod(points, differential=False, samples_per_symbol=4)
    words = words_of(CODE, 60)
    sender = rb.sync_insert_bb(CODE, points), blocks.pack_k_bits_bb(8)
    samples = flow(words, *sender, modulator, blocks.copy(8)).data
    matched = np.convolve(samples, modulator.rrc_taps[::8])
    symbols = max((matched[i::4] for i in range(4)), key=np.var)
    assert_array_equal(flow(symbols, rb.frame_sync_cf(CODE, points)).data > 0, words.ravel())


def test_the_counter_follows_a_slip_and_the_lock_is_reported(flow, finish, capfd):
    bits = np.random.default_rng(1).integers(0, 2, (300, CODE.k))
    sender = rb.encoder_bb(CODE), rb.sync_insert_bb(CODE, "qpsk"), rb.mapper_bc("qpsk")
    symbols = flow(bits, *sender, rb.awgn_cc(5, 1, seed=1)).data
    symbols[10_000:] *= -1
    top, counter, store = gr.top_block(), rb.error_rate_b(CODE.k), blocks.message_debug()
    sync = rb.frame_sync_cf(CODE, "qpsk")
    top.connect(blocks.vector_source_c(symbols), sync, rb.decoder_fb(CODE), (counter, 1))
    top.connect(blocks.vector_source_b(bits.ravel().tolist()), counter)
    top.msg_connect(sync, "lock", store, "store")
    finish(top)
    assert (counter.frames(), counter.bit_errors()) == (300, 0)
    assert 1 <= counter.frame_errors() == 300 - sync.frames() <= 20
    assert sync.dropped() == pytest.approx(counter.frame_errors() * 64 * 15 / 14, abs=2)
    states = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    assert states[:3] == [("locked", True), ("locked", False), ("locked", True)]
    log = "".join(capfd.readouterr())
    assert "lost lock after symbol" in log and "do not vouch" in log


def test_without_markers_it_gives_nothing_and_says_why_once(flow, capfd):
    bits = np.random.default_rng(1).integers(0, 2, 200_000)
    assert flow(bits, rb.mapper_bc("qpsk"), rb.frame_sync_cf(CODE, "qpsk")).data.size == 0
    assert "".join(capfd.readouterr()).count("Differential Encoding") == 1


@pytest.mark.parametrize("packed", [False, True])
def test_a_packet_is_a_stream_with_its_own_length(flow, packed):
    words, items = words_of(CODE, 45), 16 if packed else 128
    tags = [(0, "packet_len", 5 * items), (5 * items, "packet_len", 40 * items)]
    data = np.packbits(words) if packed else words
    sent = flow(data, rb.sync_insert_bb(CODE, packed=packed), tags=tags)
    streams = [as_specified(CODE, 1, part) for part in (words[:5], words[5:])]
    first, second = (stream.size * items // 128 for stream in streams)
    assert sent.tags == [(0, "packet_len", first), (first, "packet_len", second)]
    assert_array_equal(np.unpackbits(sent.data) if packed else sent.data, np.concatenate(streams))
    chain = rb.mapper_bc("bpsk", packed=packed), rb.frame_sync_cf(CODE)
    assert_array_equal(flow(sent.data, *chain, tags=sent.tags).data > 0, words.ravel())


def test_other_tags_stay_with_their_word_and_a_partial_word_is_counted(flow):
    inserter = rb.sync_insert_bb(CODE, "psk8")
    chain = inserter, rb.mapper_bc("psk8"), rb.frame_sync_cf(CODE, "psk8", frame_tag=None)
    tags = [(128, "frame_start", 1), (128 * 7 + 60, "note", 5)]
    result = flow(words_of(CODE, 30).ravel()[:-100], *chain, tags=tags)
    assert (result.data.size, result.tags) == (29 * 128, [(128 * 7, "note", 5)])
    assert (inserter.frames(), inserter.dropped()) == (29, 28)


def test_a_change_of_code_loses_no_word(flow):
    bits = np.random.default_rng(1).integers(0, 2, 50 * 64 + 70 * 22)
    sender = rb.encoder_bb(CODE), rb.sync_insert_bb(CODE, "qpsk"), rb.mapper_bc("qpsk")
    receiver = rb.frame_sync_cf(CODE, "qpsk"), rb.decoder_fb(CODE)
    result = flow(bits, *sender, *receiver, tags=[(50 * 64, "rmfec_code", "rm(2,6)")])
    assert_array_equal(result.data, bits)
    assert receiver[0].code() == Code("rm(2,6)")


def test_the_code_changes_through_a_pulse_shaping_modem_and_a_restart():
    points = digital.constellation_qpsk().base()
    modulator = digital.generic_mod(points, differential=False, samples_per_symbol=2)
    top, counter = gr.top_block(), rb.error_rate_b(CODE.k)
    coders = [rb.encoder_bb(CODE), rb.sync_insert_bb(CODE, points)]
    coders += [rb.frame_sync_cf(CODE, points), rb.decoder_fb(CODE)]
    matched = filter.fir_filter_ccf(2, modulator.rrc_taps[::16])
    modem = blocks.pack_k_bits_bb(8), modulator, matched
    source = analog.random_uniform_source_b(0, 2, 1)
    top.connect(source, *coders[:2], *modem, *coders[2:], (counter, 1))
    top.connect(source, counter)

    def wait_for(condition):
        deadline = time.monotonic() + 60
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.005)
        assert condition(), counter.summary()

    top.start()
    try:
        wait_for(lambda: counter.frames() > 100)
        for block in coders:
            block.set_code("rm(2,6)")
        wait_for(lambda: counter.bits() < 60 * counter.frames())
        assert counter.frame_errors() == 0
        top.lock()
        top.unlock()
        before = coders[3].frames()
        wait_for(lambda: coders[3].frames() > before + 100 and coders[2].locked())
    finally:
        top.stop()
        top.wait()
