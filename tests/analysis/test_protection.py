# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates under correct earlier decisions, and the paper's formulas for them."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rmfec import Code
from rmfec.analysis import _genie, asymptotics, part_error_rates, protection
from scipy.stats import norm


def spread(rate, frames):
    return math.sqrt(rate * (1 - rate) / frames)


def test_the_papers_example_1():
    llr = np.array(math.log(0.9 / 0.1))
    assert 1 / (1 + np.exp(-_genie.box_plus(llr, llr))) == pytest.approx(0.82)


@pytest.mark.parametrize("leaves", ["full", "partial"])
@pytest.mark.parametrize(
    "spec",
    ["rm(3,6)", "chained(3,7,1)", "pac(rm(2,6))", "shorten(rm(3,6),55)", "puncture(rm(3,6),58)"],
)
def test_the_simulation_predicts_the_real_decoder(spec, leaves):
    """Up to its first error, a decoder without a list has only made correct decisions."""
    frames = 6000
    rate = protection(spec, 2.5, leaves=leaves, frames=frames).frame_error_rate
    (real,) = part_error_rates(spec, 2.5, frames=frames, parts=1, exact=True, leaves=leaves)
    assert real.frame_errors / frames == pytest.approx(rate, abs=4 * spread(rate, frames / 2))


@pytest.mark.parametrize("spec", ["rm(0,4)", "rm(3,3)", "rm(1,5)", "rm(3,4)"])
def test_the_approximation_is_exact_for_a_lone_leaf(spec):
    frames = 40_000
    (expected,) = protection(spec, 1, leaves="partial").leaves
    (found,) = protection(spec, 1, leaves="partial", frames=frames).leaves
    assert found.name == spec
    assert found.errors == round(found.error_rate * frames)
    tolerance = 4 * spread(expected.error_rate, frames)
    assert found.error_rate == pytest.approx(expected.error_rate, abs=tolerance)


@pytest.mark.parametrize("spec", ["rm(3,7)", "chained(3,7,1)", "shorten(rm(3,7),100)"])
def test_the_approximation_follows_the_simulation_for_every_bit(spec):
    frames = 10_000
    expected = protection(spec, 1).bit_error_rates
    found = protection(spec, 1, frames=frames).bit_error_rates
    # Chance, and a quarter for the approximation itself.
    assert (abs(found - expected) <= 0.25 * expected + 4 * np.sqrt(expected / frames) + 2e-4).all()
    assert expected.max() > 0.1


def test_the_last_bit_sees_the_whole_channel():
    code = Code("rm(2,6)")
    expected = norm.sf(math.sqrt(2 * code.k * 10**0.1))
    assert protection(code, 1).bit_error_rates[-1] == pytest.approx(expected, rel=1e-6, abs=0)


def test_the_leftmost_leaf_is_the_worst_and_the_rightmost_the_best():
    leaves = protection("rm(3,9)", 3, leaves="partial").leaves
    rates = [leaf.error_rate for leaf in leaves]
    assert [leaf.name for leaf in leaves[:3]] == ["rm(1,7)", "rm(1,6)", "rm(1,5)"]
    assert rates[0] == max(rates) > rates[1] > rates[2] > rates[-1] == min(rates)


def test_freezing_the_leftmost_leaf_leaves_the_next_ones_error_rate():
    parent = Code("rm(3,9)")
    leftmost, following, *_ = protection(parent, 3, leaves="partial").leaves
    frozen = ",".join(map(str, parent.positions[: leftmost.dimension]))
    subcode = Code(f"freeze({parent},{frozen})")
    same_noise_db = 3 + 10 * math.log10(parent.k / subcode.k)
    first = protection(subcode, same_noise_db, leaves="partial").leaves[0]
    assert (first.name, first.error_rate) == (following.name, pytest.approx(following.error_rate))


def test_the_formulas_are_the_limit_of_the_approximation():
    """At σ² ≫ 1 the arguments of Q agree, up to a relative term of about 1/σ² for each step."""
    code, ebn0_db = Code("rm(2,14)"), -5
    formulas = asymptotics(code, ebn0_db)
    assert formulas.noise_variance > 200
    bits = protection(code, ebn0_db).bit_error_rates

    def pairwise_argument(last_position):
        # The last bit of a biorthogonal leaf sees all its inputs: twice the leaf's distance.
        return norm.isf(bits[list(code.positions).index(last_position)]) / math.sqrt(2)

    assert norm.isf(formulas.first_leaf) == pytest.approx(pairwise_argument(8191), rel=0.02)
    assert norm.isf(formulas.second_leaf) == pytest.approx(pairwise_argument(12287), rel=0.02)
    assert norm.isf(formulas.earlier_decoders) == pytest.approx(norm.isf(bits[0]), rel=0.02)


def test_the_formulas_at_one_point():
    code = Code("rm(4,10)")  # d = 64
    at_variance_2 = 10 * math.log10(1 / (4 * code.rate))
    assert dataclasses.asdict(asymptotics(code, at_variance_2)) == pytest.approx(
        {
            "noise_variance": 2,
            "first_leaf": norm.sf(8 / 16),
            "second_leaf": norm.sf(8 * math.sqrt(2) / 16),
            "earlier_decoders": norm.sf(8 / 256),
            "chain": norm.sf(8 / 4),
            "majority_threshold": (10 / 64) ** (1 / 32),
            "ml_threshold": math.log(4) * 100 / 32,
            "majority_weight": 16 * math.log(64),
            "recursive_weight": 32 * math.log(64),
        }
    )


@given(
    m=st.integers(1, 8),
    r=st.integers(0, 8),
    ebn0_db=st.floats(-100, 99),
    leaves=st.sampled_from(["full", "partial"]),
)
def test_rates_are_probabilities_that_fall_with_the_noise(m, r, ebn0_db, leaves):
    code = Code(f"rm({min(r, m)},{m})")
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        noisy, quiet = (protection(code, x, leaves=leaves) for x in (ebn0_db, ebn0_db + 1))
    assert sum(leaf.dimension for leaf in noisy.leaves) == code.k
    assert 0 <= quiet.frame_error_rate <= noisy.frame_error_rate + 1e-5
    assert all(0 <= leaf.error_rate <= 1 for leaf in noisy.leaves)
    assert (quiet.bit_error_rates <= noisy.bit_error_rates).all()


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: protection("rm(1,3)", math.nan), ValueError, "ebn0_db"),
        (lambda: protection("rm(1,3)", "3"), TypeError, "ebn0_db"),
        (lambda: protection("rm(1,3)", 3, leaves="half"), ValueError, "partial"),
        (lambda: protection("rm(1,3)", 3, frames=0), ValueError, "frames"),
        (lambda: protection("rm(1,3)", 3, frames=1e-3), TypeError, "frames"),
        (lambda: protection("rm(1,3)", 3, frames=9, seed=-1), ValueError, "seed"),
        (lambda: asymptotics("ds(256,78)", 3), ValueError, "rm"),
        (lambda: asymptotics("pac(rm(3,7))", 3), ValueError, "rm"),
        (lambda: asymptotics("rm(0,7)", 3), ValueError, "1 <= r < m"),
    ],
)
def test_bad_input_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
