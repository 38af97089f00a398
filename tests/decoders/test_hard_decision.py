# SPDX-License-Identifier: GPL-3.0-or-later
"""Majority logic and bounded-distance decoding keep their guarantee, or refuse the code."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from rmfec import Code, Decoder

METHODS = ["majority", "bounded"]
PLOTKIN_CODES = [
    "rm(0,1)",
    "rm(0,4)",
    "rm(3,3)",
    "rm(1,4)",
    "rm(2,4)",
    "rm(2,5)",
    "subcode(rm(3,5),18)",
    "plotkin(rm(2,4),rm(0,4))",
    "plotkin(rm(0,4),rm(1,4))",
    "systematic(rm(2,5))",
    "shorten(rm(2,5),29)",
    "puncture(rm(2,5),30)",
]
CHAINS = ["chained(2,5,1)", "chain(rm(2,3),rm(0,3),rm(0,3),rm(0,3))", "chained(2,6,2)"]


def signs_of_random_words(code, frames, rng):
    messages = rng.integers(0, 2, (frames, code.k), dtype=np.uint8)
    return messages, 2 * code.encode(messages).astype(np.float32) - 1


def assert_corrects_every_pattern(code, method):
    for weight in range((code.distance + 1) // 2):
        patterns = np.array(list(itertools.combinations(range(code.n), weight)), dtype=int)
        messages, llr = signs_of_random_words(code, len(patterns), np.random.default_rng(weight))
        llr[np.arange(len(patterns))[:, None], patterns] *= -1
        assert np.array_equal(Decoder(code, method=method).decode(llr), messages)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("spec", PLOTKIN_CODES)
def test_every_pattern_below_half_the_distance_is_corrected(spec, method):
    assert_corrects_every_pattern(Code(spec), method)


@pytest.mark.parametrize("spec", CHAINS)
def test_bounded_distance_keeps_its_guarantee_on_chains(spec):
    assert_corrects_every_pattern(Code(spec), "bounded")


@given(
    spec=st.sampled_from(["rm(2,9)", "rm(4,7)", "rm(5,10)", "ds(256,78)", "alternating(3,8,2)"]),
    method=st.sampled_from(METHODS),
    stride=st.sampled_from([None, 1, 2, 8]),
    seed=st.integers(0, 2**32),
)
def test_errors_and_erasures_up_to_the_distance_on_long_codes(spec, method, stride, seed):
    code, rng = Code(spec), np.random.default_rng(seed)
    messages, llr = signs_of_random_words(code, 8, rng)
    for frame in llr:
        # Evenly spaced errors fall into one codeword of low weight, which is the worst case.
        spaced = np.arange(code.n).reshape(-1, stride or 1).T.ravel()
        order = spaced if stride else rng.permutation(code.n)
        errors = rng.integers(0, (code.distance + 1) // 2)
        frame[order[:errors]] *= -1e30
        frame[order[errors : code.distance - 1 - errors]] = rng.choice([0, np.nan])
    assert np.array_equal(Decoder(code, method=method).decode(llr), messages)


@given(orders=st.lists(st.integers(0, 2), min_size=4, max_size=4))
def test_any_chain_is_refused_or_decoded_to_half_its_distance(orders):
    code = Code("chain({})".format(",".join(f"rm({r},2)" for r in orders)))
    try:
        Decoder(code, method="bounded")
    except ValueError as error:
        assume("sure to correct only" not in str(error))
        raise
    assert_corrects_every_pattern(code, "bounded")


def test_majority_logic_is_reeds_vote_on_a_first_order_code():
    code, index = Code("rm(1,5)"), np.arange(32)
    received = np.random.default_rng(0).integers(0, 2, (300, 32))
    words = Decoder(code, method="majority").decode_details(2.0 * received - 1).codeword
    for bit in (1, 2, 4, 8, 16):
        votes = (received ^ received[:, index ^ bit]).sum(axis=1) // 2
        assert np.array_equal(words[:, 0] ^ words[:, bit], votes > 8)


@pytest.mark.parametrize("method", METHODS)
def test_only_the_signs_count(method):
    llr = np.random.default_rng(0).standard_cauchy((50, 128))
    decoder = Decoder("rm(3,7)", method=method)
    assert np.array_equal(decoder.decode(llr), decoder.decode(np.sign(llr)))


@pytest.mark.parametrize(
    ("spec", "method", "cause"),
    [
        ("pac(rm(2,5))", "majority", "precoder"),
        ("pac(rm(2,5))", "bounded", "precoder"),
        ("chained(2,5,1)", "majority", "not a chain"),
        ("freeze(chain(rm(0,3),rm(1,3),rm(0,3),rm(0,3)),7,15)", "bounded", "only 1 of the"),
    ],
)
def test_a_code_that_does_not_fit_is_refused(spec, method, cause):
    with pytest.raises(ValueError, match=cause):
        Decoder(spec, method=method)
