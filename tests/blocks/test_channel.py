# SPDX-License-Identifier: GPL-3.0-or-later
"""The AWGN channel and the soft demodulator."""

import time

import numpy as np
import pytest
import rmfec
import rmfec.blocks as rb
from gnuradio import blocks, gr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats


def bpsk(count, esn0_db):
    """Received real symbols, and their true LLRs."""
    rng = np.random.default_rng(5)
    variance = 0.5 / 10 ** (esn0_db / 10)
    received = rng.choice([-1.0, 1.0], count) + rng.normal(0, variance**0.5, count)
    return received, 2 * received / variance


@pytest.mark.parametrize("make", [rb.awgn_cc, rb.awgn_ff])
@pytest.mark.parametrize(
    ("level", "variance"), [({"ebn0_db": 10, "rate": 0.25}, 0.2), ({"esn0_db": -10}, 5)]
)
def test_the_noise_has_the_stated_variance(flow, make, level, variance):
    noise = (flow(np.ones(40_000), make(**level)).data - 1).view(np.float32)
    assert stats.kstest(noise / variance**0.5, "norm").pvalue > 1e-3
    assert noise.var() == pytest.approx(variance, rel=4 * (2 / noise.size) ** 0.5)
    assert abs(np.corrcoef(noise[::2], noise[1::2])[0, 1]) < 4 / (noise.size / 2) ** 0.5


def test_the_tails_are_gaussian(finish):
    samples, sigmas = 20_000_000, 4.5
    zeros, head = blocks.null_source(4), blocks.head(4, samples)
    peaks, sink = blocks.threshold_ff(sigmas, sigmas), blocks.vector_sink_f()
    top = gr.top_block()
    unit_noise = rb.awgn_ff(esn0_db=10 * np.log10(0.5))
    top.connect(zeros, head, unit_noise, peaks, blocks.integrate_ff(1000), sink)
    finish(top)
    low, high = stats.poisson.interval(0.9999, samples * stats.norm.sf(sigmas))
    assert 30 < low <= sum(sink.data()) <= high


def test_the_seed_alone_decides_the_noise(flow):
    def noise(seed, chunk=None):
        return flow(np.zeros(3000), rb.awgn_cc(0, 1, seed), chunk=chunk).data

    assert_array_equal(noise(0), noise(0, chunk=37))
    assert not np.any(noise(0) == noise(1))


def test_the_level_changes_while_running():
    channel, probe = rb.awgn_ff(ebn0_db=200, rate=0.5), blocks.probe_signal_f()
    top = gr.top_block()
    top.connect(blocks.null_source(4), channel, blocks.rms_ff(1e-4), probe)
    top.start()
    try:
        for change, value, sigma in [
            (channel.set_ebn0_db, 0, 1),
            (channel.set_rate, 0.125, 2),
            (channel.set_esn0_db, 10, 0.05**0.5),
        ]:
            change(value)
            with pytest.raises(ValueError, match="esn0_db"):
                channel.set_esn0_db(np.inf)
            deadline = time.monotonic() + 60
            while probe.level() != pytest.approx(sigma, rel=0.03):
                assert time.monotonic() < deadline
                time.sleep(0.002)
    finally:
        top.stop()
        top.wait()


def test_a_given_level_gives_true_llrs(flow):
    received, llr = bpsk(500, esn0_db=-3)
    from_complex = flow(received + 5j, rb.bpsk_demod_cf(ebn0_db=7, rate=0.1))
    assert_allclose(from_complex.data, llr, rtol=1e-5)
    assert_allclose(flow(received, rb.bpsk_demod_ff(esn0_db=-3)).data, llr, rtol=1e-5)


@pytest.mark.parametrize(
    ("esn0_db", "gain", "tolerance_db"),
    [(-6, 1, 1.5), (0, 0.001, 0.3), (6, 100, 0.2), (30, 3, 0.2)],
)
def test_the_level_is_estimated_at_any_gain(flow, esn0_db, gain, tolerance_db):
    # The tolerances are about four standard deviations of an estimate from 32,768 symbols.
    received, llr = bpsk(60_000, esn0_db)
    demodulator = rb.bpsk_demod_cf()
    estimated = flow(gain * received, demodulator).data
    assert demodulator.esn0_db() == pytest.approx(esn0_db, abs=tolerance_db)
    assert abs(10 * np.log10(estimated[-100:] / llr[-100:])).max() < tolerance_db


def test_the_estimate_does_not_depend_on_how_the_stream_is_cut(flow):
    received, _ = bpsk(2000, 0)
    whole, cut = (flow(received, rb.bpsk_demod_ff(), chunk=chunk).data for chunk in (None, 13))
    assert_array_equal(whole, cut)


def test_the_estimate_follows_a_new_gain(flow):
    received, llr = bpsk(20_000, 3)
    estimated = flow(received * np.repeat([100, 0.01], 10_000), rb.bpsk_demod_ff()).data
    assert_allclose(estimated[-100:], llr[-100:], rtol=0.15)


@pytest.mark.parametrize("wild", [0, np.nan, np.inf, 1e38, 1e6])
def test_one_wild_frame_does_not_upset_the_estimate(flow, frames_of, wild):
    code = rmfec.Code("rm(2,7)")
    bits, llr = frames_of(code, 30, ebn0_db=8)
    llr[10] = np.sign(llr[10]) * wild
    decoded = flow(llr, rb.bpsk_demod_ff(), rb.decoder_fb(code, 2, exact=True)).data
    assert_array_equal(np.delete(decoded.reshape(bits.shape), 10, 0), np.delete(bits, 10, 0))


@pytest.mark.parametrize("make", [rb.bpsk_demod_cf, lambda: rb.demapper_cf("qpsk")])
def test_an_estimate_that_was_not_made_is_nan(flow, make):
    block = make()
    assert np.isnan(block.esn0_db())
    flow(np.append(np.zeros(1000), [1, -1]), block)
    assert np.isnan(block.esn0_db())


def test_a_short_stream_gives_its_measured_level(flow):
    demodulator = rb.bpsk_demod_ff()
    flow(bpsk(512, 25)[0], demodulator)
    assert demodulator.esn0_db() == pytest.approx(25, abs=4 * 4.34 * (2 / 512) ** 0.5)


CHANNELS = {
    "awgn": lambda **seed: rb.awgn_cc(esn0_db=0, **seed),
    "fading": lambda **seed: rb.fading_cc(**seed),
    "radio": lambda **seed: rb.radio_channel("awgn", esn0_db=0, **seed),
}


def side_by_side(channels):
    """A flowgraph in which nothing connects one channel with another."""
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in channels]
    for channel, sink in zip(channels, sinks, strict=True):
        top.connect(blocks.vector_source_c([1] * 4000), channel, sink)
    return top, sinks


@pytest.mark.parametrize("make", CHANNELS.values(), ids=CHANNELS)
def test_default_seeds_are_independent_and_the_same_in_each_build(finish, make):
    def build():
        make()  # One that is in no flowgraph changes nothing.
        return side_by_side([make(), make(), make(), make(seed=0), make(seed=1), make(seed=1)])

    builds = [build(), build()]
    for top, _ in builds:
        top.start()
    for top, _ in builds:
        top.wait()
    builds.append(build())
    finish(builds[2][0])
    first, *later = (np.array([sink.data() for sink in sinks]) for _, sinks in builds)
    assert_array_equal(later, [first, first])
    assert_array_equal(first[4], first[5])
    assert np.abs(np.corrcoef(first[:5]) - np.eye(5)).max() < 4 / 4000**0.5


def test_a_channel_that_joins_a_running_flowgraph_gets_its_own_seed():
    late, early, top = rb.awgn_ff(0), rb.awgn_ff(0), gr.top_block()
    assert early.seed() is None
    top.connect(blocks.null_source(4), early, blocks.null_sink(4))
    top.start()
    seed = early.seed()
    top.lock()
    top.connect(blocks.null_source(4), late, blocks.null_sink(4))
    top.unlock()
    top.stop()
    top.wait()
    assert early.seed() == seed and late.seed() not in (None, seed)


def test_channels_from_two_flowgraphs_differ_once_they_share_one(finish):
    channels = [rb.awgn_cc(0), rb.awgn_cc(0)]
    for group in channels[:1], channels[1:], channels:
        finish(side_by_side(group)[0])
    assert channels[0].seed() != channels[1].seed()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("awgn", 1.096683 + 0.369140j),
        ("fading", 0.023619 + 0.484575j),
        ("radio", 1.730083 - 0.375658j),
    ],
)
def test_a_given_seed_gives_the_noise_of_the_releases(flow, name, value):
    assert flow([1] * 100, CHANNELS[name](seed=0)).data[99] == pytest.approx(value, abs=1e-5)
