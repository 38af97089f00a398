# SPDX-License-Identifier: GPL-3.0-or-later
"""Two-sided 95% confidence intervals that hold with few errors or none."""

_TAIL = 0.025


def binomial_interval(errors: int, trials: int) -> tuple[float, float]:
    """The exact interval of Clopper and Pearson."""
    from scipy.special import betaincinv

    low = betaincinv(errors, trials - errors + 1, _TAIL) if errors > 0 else 0
    high = betaincinv(errors + 1, trials - errors, 1 - _TAIL) if errors < trials else 1
    return float(low), float(high)


def clustered_interval(total: int, squares: int, largest: int) -> tuple[float, float]:
    """An interval for the expected sum of rare clusters, such as the wrong bits of wrong frames.

    `total` and `squares` are the sums of the clusters' sizes and of their squares. This is the
    gamma interval of Fay and Feuer: its upper end allows for one more cluster of the `largest`
    possible size.
    """
    from scipy.special import gammaincinv

    def quantile(mean: int, variance: int, level: float) -> float:
        return float(gammaincinv(mean**2 / variance, level)) * variance / mean if mean else 0.0

    return (
        quantile(total, squares, _TAIL),
        quantile(total + largest, squares + largest**2, 1 - _TAIL),
    )
