# SPDX-License-Identifier: GPL-3.0-or-later
import math

import numpy as np
import pytest
from rmfec import channels
from scipy import stats


def unit_noise(count, seed):
    """At this Es/N0 the noise has variance 1, and an LLR is twice the sample."""
    llr = channels.awgn(np.zeros(count, np.uint8), esn0_db=10 * math.log10(0.5), seed=seed)
    return llr / 2 + 1


def test_noise_has_gaussian_tails_out_to_five_and_a_half_deviations():
    edges = np.array([3.5, 4, 4.5, 5, 5.5])
    block, blocks = 1 << 22, 64
    far = np.concatenate(
        [x[np.abs(x) > edges[0]] for x in map(unit_noise, [block] * blocks, range(blocks))]
    )
    for side in (far, -far):
        counts = (side[:, None] > edges).sum(axis=0)
        low, high = stats.poisson.interval(0.9999, block * blocks * stats.norm.sf(edges))
        assert np.all((low <= counts) & (counts <= high)), counts
    assert np.abs(far).max() > 5.5


def test_noise_is_gaussian_and_white():
    noise = unit_noise(1 << 19, 7).astype(float)
    assert stats.kstest(noise, "norm").pvalue > 1e-3
    # Samples 16 apart share a radius, and so their squares would show a flaw.
    for values in (noise, (noise**2 - 1) / math.sqrt(2)):
        lags = [values[:-lag] @ values[lag:] for lag in range(1, 70)]
        assert np.abs(lags).max() < 4.5 * math.sqrt(noise.size)
    assert abs(noise @ unit_noise(noise.size, 8)) < 4.5 * math.sqrt(noise.size)


@pytest.mark.parametrize(
    ("send", "error_rate"),
    [
        (lambda bits: channels.awgn(bits, ebn0_db=3, rate=0.5, seed=1), stats.norm.sf(10**0.15)),
        (lambda bits: channels.rayleigh(bits, esn0_db=0, seed=1), (1 - math.sqrt(0.5)) / 2),
        (lambda bits: channels.bsc(bits, 0.11, seed=1), 0.11),
    ],
)
def test_llrs_are_true(send, error_rate):
    bits = np.random.default_rng(0).integers(0, 2, (1000, 333))
    llr = send(bits)
    assert (llr.shape, llr.dtype) == (bits.shape, np.float32)
    tolerance = 4.5 * math.sqrt(error_rate / bits.size)
    assert np.mean((llr > 0) != bits) == pytest.approx(error_rate, abs=tolerance)
    # A true LLR also knows how often its sign is wrong.
    predicted = np.mean(1 / (1 + np.exp(np.abs(llr, dtype=float))))
    assert predicted == pytest.approx(error_rate, abs=tolerance)


def test_erasure_channel_never_lies():
    bits = np.arange(100_000) % 2
    llr = channels.bec(bits, 0.3, seed=2)
    assert np.array_equal(llr, channels.bec_llr(bits, llr == 0))
    assert stats.binomtest(int(np.sum(llr == 0)), bits.size, 0.3).pvalue > 1e-3


def test_probabilities_of_zero_and_one():
    for llr in (channels.bsc([0, 1], 0), channels.bsc([0, 1], 1), channels.bec([0, 1], 0)):
        assert llr.tolist() == [-math.inf, math.inf]
    assert channels.bec([0, 1], 1).tolist() == [0, 0]
    assert channels.bsc_llr([0, 1], 1).tolist() == [math.inf, -math.inf]


def test_llr_helpers():
    assert channels.bsc_llr([0, 1, 255], 0.1) == pytest.approx(np.log([1 / 9, 9, 9]))
    assert channels.awgn_llr([-1, 0.5], esn0_db=0) == pytest.approx([-4, 2])
    assert channels.awgn_llr([0.5j], ebn0_db=10, rate=0.1, gains=0.5j) == pytest.approx([1])


def test_a_seed_repeats_and_no_seed_does_not():
    bits = np.ones((8, 50), bool)
    first, again, transposed = (
        channels.awgn(b, esn0_db=0, seed=5) for b in (bits, bits, np.asfortranarray(bits))
    )
    assert np.array_equal(first, again) and np.array_equal(first, transposed)
    assert not np.array_equal(channels.awgn(bits, esn0_db=0), channels.awgn(bits, esn0_db=0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: channels.awgn([0], ebn0_db=1), "with the code's rate"),
        (lambda: channels.awgn([0], esn0_db=math.nan), "esn0_db must be from"),
        (lambda: channels.awgn([0.5], esn0_db=1), "integers or booleans"),
        (lambda: channels.bsc([0], 1.5), "from 0 to 1"),
        (lambda: channels.bec([0], 0.5, seed=-1), "seed must be"),
        (lambda: channels.bec_llr([0, 1], [True] * 3), "a flag for each bit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
