# SPDX-License-Identifier: GPL-3.0-or-later
"""The mapper, the demapper, the interleavers and block fading, in flowgraphs."""

import numpy as np
import pytest
import rmfec
import rmfec.blocks as rb
from gnuradio import blocks, digital, gr
from rmfec import Code, Modulation, channels


def noisy_symbols(name, count, esn0_db):
    rng = np.random.default_rng(count)
    noise = rng.normal(size=(count, 2)) @ [1, 1j] * (10 ** (-esn0_db / 10) / 2) ** 0.5
    return (rng.choice(Modulation(name).points, count) + noise).astype(np.complex64)


@pytest.mark.parametrize("name", ["qpsk", "psk8", "qam16", "qam64"])
@pytest.mark.parametrize("packed", [False, True])
def test_the_blocks_give_what_the_arrays_do(flow, name, packed):
    bits = np.random.default_rng(1).integers(0, 2, 8 * 101, np.uint8)
    sent = flow(np.packbits(bits) if packed else bits, rb.mapper_bc(name, packed=packed), chunk=37)
    assert sent.data.tolist() == Modulation(name).map(bits).tolist()
    received = noisy_symbols(name, 500, 6)
    llr = flow(received, rb.demapper_cf(name, ebn0_db=6, rate=1), chunk=37).data
    assert llr == pytest.approx(Modulation(name).llr(received, esn0_db=6), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    "make",
    [
        digital.constellation_bpsk,
        digital.constellation_qpsk,
        digital.constellation_8psk,
        digital.constellation_16qam,
        lambda: digital.qam_constellation(256),
        lambda: digital.psk_constellation(16),
    ],
)
def test_a_gnu_radio_constellation_works_with_the_stock_blocks(flow, capfd, make):
    constellation = make()
    width = constellation.bits_per_symbol()
    bits = np.random.default_rng(2).integers(0, 2, 300 * width)
    relabel = [digital.map_bb(constellation.pre_diff_code())] * constellation.apply_pre_diff_code()
    stock = blocks.pack_k_bits_bb(width), *relabel, digital.constellation_encoder_bc(constellation)
    symbols = flow(bits, *stock).data
    assert flow(bits, rb.mapper_bc(constellation)).data.tolist() == symbols.tolist()
    assert ((flow(symbols, rb.demapper_cf(constellation, esn0_db=30)).data > 0) == bits).all()
    is_normalised = np.mean(np.abs(constellation.points()) ** 2) == pytest.approx(1, abs=0.01)
    assert ("mean energy" in "".join(capfd.readouterr())) != is_normalised


@pytest.mark.parametrize(("name", "esn0_db"), [("psk8", 5), ("qam16", 9), ("qam64", 24)])
def test_the_estimate_finds_gain_and_noise_however_the_stream_is_cut(flow, name, esn0_db):
    received = noisy_symbols(name, 30_000, esn0_db) * 40
    received[[100, 20_000, 21_000, 22_000]] = np.nan, np.inf, 0, 1e6
    received[:5000] /= 1000
    demapper = rb.demapper_cf(name)
    llr = flow(received, demapper).data
    assert demapper.esn0_db() == pytest.approx(esn0_db, abs=0.7)
    true = Modulation(name).llr(received[-5000:] / 40, esn0_db=esn0_db)
    assert np.std(llr[-true.size :] - true) < 0.2 * np.std(true)
    assert flow(received, rb.demapper_cf(name), chunk=999).data.tobytes() == llr.tobytes()


def test_tags_and_lengths_cross_the_mapper_and_the_demapper(flow):
    tags = [(0, "packet_len", 8), (7, "tx_eob", True), (8, "frame_start", 1), (13, "note", 2)]
    result = flow(np.ones(14), rb.mapper_bc("psk8"), rb.demapper_cf("psk8", esn0_db=20), tags=tags)
    assert (result.data > 0).tolist() == [True] * 8 + [False] + [True] * 6
    wanted = [(0, "packet_len", 9), (8, "tx_eob", True), (9, "frame_start", 1), (12, "note", 2)]
    assert result.tags == wanted


@pytest.mark.parametrize("chunk", [None, 5])
@pytest.mark.parametrize("kind", ["bb", "ff"])
def test_the_interleaver_loses_nothing_and_keeps_every_tag(flow, kind, chunk):
    values = np.arange(250)
    tags = [(3, "note", 0), (75, "frame_start", 0), (105, "packet_len", 43), (200, "note", 1)]
    forward, inverse = (getattr(rb, f"{way}interleaver_{kind}") for way in ("", "de"))
    sent = flow(values, forward(10, 3), tags=tags, chunk=chunk)
    wanted = values.copy()
    groups = (0, 3), (30, 3), (60, 1), (75, 3), (105, 3), (135, 1), (148, 3), (178, 3), (208, 3)
    for first, words in (*groups, (238, 1)):
        wanted[first : first + 10 * words] = first + channels.interleaver(10, words)
    assert (sent.data.tolist(), sent.tags) == (wanted.tolist(), tags)
    back = flow(sent.data, inverse(10, 3), tags=tags, chunk=chunk)
    assert (back.data.tolist(), back.tags) == (values.tolist(), tags)


@pytest.mark.parametrize("fade_length", [1, 7])
def test_the_fades_are_rayleigh_and_as_long_as_asked(flow, fade_length):
    from scipy import stats

    gains = flow(np.ones(3000 * fade_length), rb.fading_cc(fade_length, 4)).data
    assert (gains[::fade_length] == gains.reshape(-1, fade_length).T).all()
    fades = gains[::fade_length]
    assert stats.kstest(np.abs(fades) ** 2, "expon").pvalue > 1e-3
    assert stats.kstest(np.angle(fades) / np.pi, "uniform", (-1, 2)).pvalue > 1e-3
    assert abs(np.mean(fades[1:] * fades[:-1].conj())) < 4 / 3000**0.5
    again = flow(np.ones(500), rb.fading_cc(fade_length, 4), chunk=13).data
    assert again.tolist() == gains[:500].tolist()


@pytest.mark.parametrize(("depth", "is_estimated"), [(1, False), (32, True), (2048, False)])
def test_a_fading_link_fares_as_in_the_simulator(finish, capfd, depth, is_estimated):
    """Interleaved deeply enough, fades of 8 symbols are independent fades of each bit's symbol."""
    import rmfec

    code, frames, level = Code("rm(3,7)"), 8192, {"ebn0_db": 7, "rate": 2}
    bits = np.random.default_rng(5).integers(0, 2, frames * code.k).tolist()
    source, counter, top = blocks.vector_source_b(bits), rb.error_rate_b(code.k), gr.top_block()
    fading = rb.fading_cc(8, 1)
    demapper = rb.demapper_cf("qam16", **({} if is_estimated else level))
    top.connect(
        source,
        rb.encoder_bb(code),
        rb.interleaver_bb(code.n, depth),
        mapper := rb.mapper_bc("qam16"),
    )
    top.connect(mapper, fading, rb.awgn_cc(**level, seed=1), demapper)
    top.connect((fading, 1), (demapper, 1))
    top.connect(demapper, rb.deinterleaver_ff(code.n, depth), rb.decoder_fb(code), (counter, 1))
    top.connect(source, counter)
    finish(top)
    assert counter.frames() == frames
    assert ":warning:" not in "".join(capfd.readouterr())
    link = {"channel": "rayleigh", "modulation": "qam16", "fade_length": 8 if depth == 1 else 1}
    (point,) = rmfec.simulate(code, 7, errors=frames, max_frames=frames, jobs=1, **link).points
    spread = 4 * (counter.frame_errors() + point.frame_errors) ** 0.5
    if depth == 1:
        assert abs(counter.frame_errors() - point.frame_errors) < spread
    else:  # Now even the bits of one symbol belong to different words.
        assert 10 < counter.frame_errors() < point.frame_errors + spread


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rb.mapper_bc("qam8"), "one of bpsk"),
        (lambda: rb.demapper_cf("qpsk", window=3), "window must be"),
        (lambda: rb.interleaver_bb(0), "word_bits must be"),
        (lambda: rb.deinterleaver_ff(65536, 65), "at most 4194304"),
        (lambda: rb.interleaver_ff(8, packed=True), "not packed"),
        (lambda: rb.interleaver_ff(8).set_word_bits(2.5), "whole number"),
        (lambda: rb.fading_cc(0), "fade_length must be"),
    ],
)
def test_a_wrong_argument_names_its_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


@pytest.mark.parametrize("chunk", [None, 5])
@pytest.mark.parametrize("gain", [0.01, 30])
def test_the_first_frames_decode_at_any_amplitude(flow, frames_of, gain, chunk):
    code = rmfec.Code("rm(3,7)")
    bits, _ = frames_of(code, 4)
    symbols = gain * rmfec.Modulation("qam16").map(code.encode(bits))
    decoded = flow(symbols, rb.demapper_cf("qam16"), rb.decoder_fb(code), chunk=chunk)
    np.testing.assert_array_equal(decoded.data, bits.ravel())
