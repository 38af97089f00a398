# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernel's Gaussian approximation against its definition."""

import numpy as np
import pytest
from rmfec.analysis._gaussian import mean_of_f
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import norm


def doubt(mean):
    """1 - E tanh(LLR/2)."""
    deviation = np.sqrt(2 * mean)
    z = np.linspace(-40, 12, 5001)
    return np.sum(2 * expit(-mean - deviation * z) * norm.pdf(z)) * (z[1] - z[0])


@pytest.mark.parametrize("first", [0.003, 0.1, 1, 3, 10, 79, 81, 500])
@pytest.mark.parametrize("ratio", [1, 1.7])
def test_the_expected_tanhs_multiply(first, ratio):
    a, b = doubt(first), doubt(ratio * first)
    expected = brentq(lambda mean: np.log(doubt(mean) / (a + b - a * b)), 1e-9, first, xtol=1e-14)
    (found,) = mean_of_f(np.array([first], float), np.array([ratio * first], float))
    assert abs(found - expected) < min(5e-4 * expected, 2e-3)


def test_the_limits():
    means = np.geomspace(1e-100, 1e12, 100_001)
    found = mean_of_f(means, means)
    assert (np.diff(found) > 0).all()
    assert found[0] == pytest.approx(1e-200 / 2, rel=1e-4, abs=0)
    assert not mean_of_f(means, 0 * means).any()
    np.testing.assert_allclose(mean_of_f(means, 0 * means + 1e100), means, rtol=1e-9)
