# SPDX-License-Identifier: GPL-3.0-or-later
"""Every decoder on codes with dynamic frozen bits, bit selection or a matrix, by brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from rmfec import Code, Decoder
from scipy.special import logsumexp


def random_code(n, k, seed=0):
    rng = np.random.default_rng(seed)
    rows = np.hstack([np.eye(k, dtype=int), rng.integers(0, 2, (k, n - k))])
    return Code.from_generator((np.cumsum(rows, axis=0) % 2)[:, rng.permutation(n)])


def noisy(code, ebn0_db, frames):
    rng = np.random.default_rng(3)
    bits = rng.integers(0, 2, (frames, code.k), np.uint8)
    variance = 1 / (2 * code.rate * 10 ** (ebn0_db / 10))
    received = rng.normal(2.0 * code.encode(bits) - 1, variance**0.5)
    return bits, (2 * received / variance).astype(np.float32)


def all_metrics(code, llr):
    """Every message, and its -ln P(word | llr) in each frame."""
    messages = (np.arange(2**code.k)[:, None] >> np.arange(code.k) & 1).astype(np.uint8)
    llr = llr.astype(float)
    return messages, np.logaddexp(0, llr).sum(axis=1)[:, None] - llr @ code.encode(messages).T


def frame_errors(decoded, bits):
    return int((decoded != bits).any(axis=1).sum())


GOLAY = Code.from_generator(
    [[*np.roll([1, 0, 1, 0, 1, 1, 1, 0, 0, 0, 1, 1] + [0] * 11, shift), 1] for shift in range(12)]
)
SMALL = {
    "dynamic": Code("dynamic(subcode(rm(2,5),10),24=15+14,25=15+23,26=24+22,28=27+23)"),
    "wide state": Code(f"dynamic(rm(1,6),{','.join(f'{i}=31+{i - 2}' for i in range(33, 47))})"),
    "dynamic chain": Code("dynamic(chain(rm(1,3),rm(0,3),rm(0,3),rm(0,3)),24=7+15,28=23+27)"),
    "scattered shortening": Code("pac(polar(44,10))"),
    "golay": GOLAY,
    "size of LTE's": random_code(32, 11),
    "long and thin": random_code(70, 9),
    "cyclic": Code("puncture(ebch(32,11),31)"),
    "matrix with crc": Code(f"crc({random_code(30, 12)},4)"),
    "5g shortened": Code("nr(28,12)"),
    "5g punctured": Code("nr(50,12)"),
    "5g repeated": Code("nr(300,12)"),
}


@pytest.mark.parametrize("name", SMALL)
def test_the_default_is_maximum_likelihood(name, vector_target):
    code = SMALL[name]
    _, llr = noisy(code, 1.0, 300)
    _, metrics = all_metrics(code, llr)
    decided = Decoder(code).decode(llr) @ (1 << np.arange(code.k))
    # Rounding may turn a near tie.
    assert (metrics[np.arange(len(llr)), decided] - metrics.min(axis=1)).max() < 0.05


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("size", [1, 4, 32, 100])
def test_a_list_on_vectors_does_as_well_as_the_exact_one(name, size):
    code = SMALL[name]
    bits, llr = noisy(code, 3.0, 300)
    exact = frame_errors(Decoder(code, size, exact=True).decode(llr), bits)
    assert frame_errors(Decoder(code, size).decode(llr), bits) <= 1.25 * exact + 4


@pytest.mark.parametrize("name", [name for name in SMALL if not name.startswith("5g")])
@pytest.mark.parametrize("exact", [False, True])
def test_a_full_list_gives_the_posteriors(name, exact):
    code = SMALL[name]
    _, llr = noisy(code, 0.0, 4)
    messages, metrics = all_metrics(code, llr)
    decoder = Decoder(code, 2 ** len(code.positions), exact=exact)
    assert_allclose(decoder.decode_list(llr)[1][:, :5], np.sort(metrics)[:, :5], atol=1e-3)
    posterior = np.exp(-metrics - logsumexp(-metrics, axis=1, keepdims=True))
    bit_llrs, confidence = decoder.decode_soft(llr)
    assert_allclose(confidence, posterior.max(axis=1), atol=0.01)
    ones = posterior @ messages
    agrees = (ones > 0.5) == (bit_llrs > 0)
    assert_allclose((1 / (1 + np.exp(-bit_llrs)))[agrees], ones[agrees], atol=0.01)


def test_the_metrics_of_a_list_count_every_repeated_bit():
    code = SMALL["5g repeated"]
    _, llr = noisy(code, 2.0, 5)
    candidates, metrics = Decoder(code).decode_list(llr)
    signs = 1 - 2.0 * code.encode(candidates[:, 0])
    assert_allclose(metrics[:, 0], np.logaddexp(0, signs * llr).sum(axis=1), atol=1e-3)


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("erased", [0.0, np.nan])
def test_erasures_are_filled_in_whenever_they_can_be(name, erased):
    code = SMALL[name]
    bits, _ = noisy(code, 0.0, 60)
    kept = np.random.default_rng(0).random((60, code.n)) < 1.3 * code.rate
    llr = np.where(kept, code.encode(bits) - 0.5, erased)
    messages, _ = all_metrics(code, kept[:1])
    unique = (kept.astype(np.float32) @ code.encode(messages[1:]).T > 0).all(axis=1)
    decoded, _, _, valid = Decoder(code).decode_details(llr)
    assert 0 < unique.sum() < 60
    assert_array_equal(valid, unique)
    assert_array_equal(decoded[unique], bits[unique])


@pytest.mark.parametrize("method", ["majority", "bounded"])
def test_hard_decisions_follow_a_scattered_shortening(method):
    code = Code("polar(100,20)")
    bits, _ = noisy(code, 0.0, 50)
    ranks = np.random.default_rng(0).random((50, code.n)).argsort(axis=1)
    received = code.encode(bits) ^ (ranks < (code.distance - 1) // 2)
    assert_array_equal(Decoder(code, method=method).decode(received - 0.5), bits)


def least_discrepancy(code, llr):
    """By Wolf's trellis over the syndromes."""
    checks = code.parity_check
    states = np.arange(2 ** len(checks))
    costs = np.where(states == 0, 0, np.inf) * np.ones((len(llr), 1))
    for column, values in zip(checks.T @ (1 << np.arange(len(checks))), llr.T, strict=True):
        zero, one = np.maximum(values, 0)[:, None], np.maximum(-values, 0)[:, None]
        costs = np.minimum(costs + zero, costs[:, states ^ column] + one)
    return costs[:, 0]


@settings(max_examples=25)
@given(st.integers(17, 53), st.integers(0, 11), st.integers(0, 9))
def test_ordered_statistics_are_maximum_likelihood_up_to_length_64(k, checks, seed):
    code = random_code(k + checks, k, seed)
    _, llr = noisy(code, 1.0, 30)
    words = code.encode(Decoder(code).decode(llr))
    found = (np.abs(llr) * (words != (llr > 0))).sum(axis=1)
    # A Reed-Muller code in disguise gets the decoder of one, which rounds its input.
    assert_allclose(found, least_discrepancy(code, llr), atol=0.01)


def test_ordered_statistics_come_near_maximum_likelihood_at_length_128():
    code = Code("ebch(128,64)")
    bits, llr = noisy(code, 1.5, 200)
    decoded = Decoder(code).decode(llr)
    advantage = ((code.encode(decoded) - code.encode(bits).astype(float)) * llr).sum(axis=1)
    assert (advantage < 0).sum() <= 1 < (advantage > 0).sum()


def test_ordered_statistics_list_the_best_words_and_weigh_them():
    code = random_code(30, 17)
    _, llr = noisy(code, 1.0, 8)
    _, metrics = all_metrics(code, llr)
    decoder = Decoder(code)
    assert decoder.description.startswith("ordered statistics")
    assert_allclose(decoder.decode_list(llr)[1], np.sort(metrics)[:, :32], atol=1e-3)
    best = np.exp(-metrics.min(axis=1) - logsumexp(-metrics, axis=1))
    assert_allclose(decoder.decode_soft(llr)[1], best, atol=0.01)


def test_ordered_statistics_use_a_crc_and_report_its_failure():
    code = Code(f"crc({random_code(60, 44)},20,0x1b)")
    bits, llr = noisy(code, 5.0, 100)
    decoded, _, _, valid = Decoder(code).decode_details(llr)
    assert frame_errors(decoded[valid], bits[valid]) == 0 and valid.mean() > 0.9
    assert not Decoder(code).decode_details(np.random.default_rng(0).normal(size=(20, 60)))[3].any()


@pytest.mark.parametrize("code", [random_code(100, 80), Code("nr(300,40)"), Code("nr(90,50)")])
def test_a_frames_result_depends_on_nothing_else(code):
    _, llr = noisy(code, 4.0, 20)
    odd = np.random.default_rng(0).choice([np.nan, np.inf, -np.inf, 0, 3e38, 1e-44], (10, 5))
    llr[:10, :5] = odd
    llr[10], llr[11], llr[12] = 0, np.nan, np.inf
    alone = Decoder(code)
    expected = [alone.decode(frame) for frame in llr[::-1]][::-1]
    assert_array_equal(Decoder(code, threads=2).decode(llr), expected)
    assert_array_equal(alone.decode_list(llr)[0][:, 0], expected)
    assert_array_equal(alone.decode_soft(llr)[0] > 0, expected)
