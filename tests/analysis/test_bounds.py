# SPDX-License-Identifier: GPL-3.0-or-later
"""Bounds on the frame error rate, against their definitions."""

import itertools
import math

import numpy as np
import pytest
from rmfec import simulate
from rmfec.analysis import _bounds, weights
from rmfec.analysis._modulation_bounds import uncoded_error_rate
from rmfec.channels._models import AWGN, RAYLEIGH


def test_the_union_bound_is_tight_at_low_noise():
    (point,) = simulate("rm(1,4)", 6, errors=200, jobs=1).points
    bound = _bounds.union_bound(np.array(6.0), weights("rm(1,4)"), 5 / 16)
    assert point.fer_interval[0] < bound < 1.4 * point.fer


def test_normal_approximation_meets_the_published_figures():
    """From barryu9/PAC-codes: (128,64) reaches 1e-3 at 2.48 dB and 1e-4 at 2.92 dB."""
    rates = _bounds.normal_approximation(np.array([2.48, 2.92]), 128, 64)
    assert rates == pytest.approx([1e-3, 1e-4], rel=0.06)
    assert _bounds.limit_db(128, 64, 1e-4) == pytest.approx(2.92, abs=0.005)


def test_uncoded_rates():
    assert uncoded_error_rate(np.array(9.59), 1, AWGN) == pytest.approx(1e-5, rel=0.01)
    assert uncoded_error_rate(np.array(24.0), 2, RAYLEIGH) == pytest.approx(2e-3, rel=0.02)


def llrs(n, k, ebn0_db, frames):
    mean = 4 * k / n * 10 ** (ebn0_db / 10)
    return np.random.default_rng(0).normal(mean, math.sqrt(2 * mean), (frames, n))


@pytest.mark.parametrize(("k", "ebn0_db"), [(5, 1.0), (10, 2.0), (15, 3.0)])
def test_the_rcu_bound_against_a_count_of_the_rivals_that_win(k, ebn0_db):
    """A rival wins if the LLRs where it differs sum to 0 or less. Two halves meet in the middle."""
    n, frames = 20, 3000
    subsets = np.array(list(itertools.product([0.0, 1.0], repeat=n // 2)))
    terms = []
    for llr in llrs(n, k, ebn0_db, frames):
        first, second = np.sort(subsets @ llr[: n // 2]), np.sort(-subsets @ llr[n // 2 :])
        winners = np.searchsorted(first, second, side="right").sum()
        terms.append(min(1, (2**k - 1) * winners / 2**n))
    # At this length the saddlepoint may be 10% off.
    allowed = 4 * np.std(terms) / math.sqrt(frames) + 0.1 * np.mean(terms)
    assert _bounds.rcu_bound(np.array(ebn0_db), n, k) == pytest.approx(np.mean(terms), abs=allowed)


@pytest.mark.parametrize(("n", "k", "ebn0_db"), [(32, 16, 1.5), (64, 48, 2.5), (96, 24, 0.0)])
def test_the_meta_converse_against_a_simulated_test(n, k, ebn0_db):
    """Every output distribution gives a bound, and the best tilt should be the one found."""
    frames, amplitude = 10_000, math.sqrt(2 * k / n * 10 ** (ebn0_db / 10))
    y = llrs(n, k, ebn0_db, frames) / (2 * amplitude)

    def bell(x):
        return np.exp(-x * x / 2) / math.sqrt(2 * math.pi)

    def tilted(y, s):
        return (bell(y - amplitude) ** s + bell(y + amplitude) ** s) ** (1 / s)

    found = []
    for s in 0.6, 0.75, 0.9:
        area = tilted(np.arange(-12, 12, 0.01), s).sum() * 0.01
        ratios = np.sort(np.log(bell(y - amplitude) * area / tilted(y, s)).sum(axis=1))[::-1]
        accepted = np.searchsorted(np.cumsum(np.exp(-ratios)) / frames, 2.0**-k)
        found.append(frames - accepted)
    allowed = 4 * math.sqrt(max(found)) + 0.05 * max(found)
    bound = _bounds.meta_converse(np.array(ebn0_db), n, k)
    assert bound * frames == pytest.approx(max(found), abs=allowed)


@pytest.mark.parametrize(("n", "k"), [(8, 4), (128, 64), (1024, 64), (1000, 990), (65536, 32768)])
def test_the_bounds_fall_and_keep_their_order(n, k):
    ebn0_db = np.array([_bounds.limit_db(n, k, fer) for fer in (1e-1, 1e-2, 1e-4, 1e-6)])
    lower, upper = _bounds.meta_converse(ebn0_db, n, k), _bounds.rcu_bound(ebn0_db, n, k)
    assert all(lower < upper) and all(np.diff(lower) < 0) and all(np.diff(upper) < 0)
