# SPDX-License-Identifier: GPL-3.0-or-later
"""The Gaussian approximation: every LLR is taken for normal, with a variance of twice its mean."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from rmfec._channel_models import Floats
from rmfec.analysis._tree import Node

# A mean at which every error rate is 0 in floating point.
CERTAIN = 1e8


def q_function(x: ArrayLike) -> Floats:
    """The probability that a standard normal variable exceeds x."""
    from scipy.special import ndtr

    return np.asarray(ndtr(np.negative(x)))


@functools.cache
def _table() -> tuple[Floats, Floats]:
    """ln(mean), and ln(-ln E[tanh(LLR/2)]), which keeps its precision at both ends."""
    log_mean = np.linspace(math.log(1e-6), math.log(CERTAIN), 3000)
    mean = np.exp(log_mean)
    # 1 - E[tanh(LLR/2)] = e^(-mean/4) E[sech(X/2)], where X is normal around 0.
    deviation = np.sqrt(2 * mean)[:, np.newaxis]
    x = np.minimum(9 * deviation, 60) * np.linspace(-1, 1, 301)
    weights = np.exp(-((x / deviation) ** 2) / 2) * (x[:, 1:2] - x[:, :1]) / deviation
    log_doubt = np.log((weights / np.cosh(x / 2)).sum(axis=1) / math.sqrt(2 * math.pi)) - mean / 4
    exact = np.log(-np.log1p(-np.exp(np.maximum(log_doubt, -40))))
    loss = np.where(log_doubt < -40, log_doubt, exact)
    # Below the table, E[tanh(LLR/2)] is half the mean.
    log_tiny = -np.geomspace(700, 14, 400)
    return np.r_[log_tiny, log_mean], np.r_[np.log(math.log(2) - log_tiny), loss]


def mean_of_f(first: Floats, second: Floats) -> Floats:
    """The mean LLR of the sum of two bits: by (7), their values of tanh(LLR/2) multiply."""
    log_mean, loss = _table()
    losses = [np.interp(np.log(np.maximum(x, 1e-305)), log_mean, loss) for x in (first, second)]
    return np.asarray(np.exp(np.interp(-np.logaddexp(*losses), -loss, log_mean)))


def bit_error_rate(mean: Floats) -> Floats:
    return q_function(np.sqrt(mean / 2))


def leaf_error_rate(leaf: Node, means: Floats) -> float:
    """The word error rate of ML decoding, when the leaf's inputs have these means."""
    if leaf.shape == "repetition":
        return float(bit_error_rate(means.sum()))
    if leaf.shape == "full":
        return float(-np.expm1(np.log1p(-bit_error_rate(means)).sum()))
    if leaf.shape == "first_order":
        return _biorthogonal_error_rate(leaf.length, math.sqrt(means.sum() / 2))
    return _parity_error_rate(leaf.length, float(bit_error_rate(means).mean()))


def _midpoints(end: float) -> tuple[Floats, float]:
    step = end / 2000
    return (np.arange(2000) + 0.5) * step, step


def _density(x: Floats) -> Floats:
    return np.asarray(np.exp(-x * x / 2) / math.sqrt(2 * math.pi))


def _any_of(count: int, probability: Floats) -> Floats:
    return np.asarray(-np.expm1(count * np.log1p(-probability)))


@functools.lru_cache(maxsize=1024)
def _biorthogonal_error_rate(length: int, peak: float) -> float:
    """The right correlation is normal around `peak`. It fails below 0 or below another's size."""
    if peak > 60:
        return 0.0
    x, step = _midpoints(peak + 9)
    beaten = _density(x - peak) * _any_of(length - 1, 2 * q_function(x))
    return float(q_function(peak) + beaten.sum() * step)


@functools.lru_cache(maxsize=1024)
def _parity_error_rate(length: int, wrong: float) -> float:
    """A parity check mends one wrong sign, and only if that input is the weakest."""
    from scipy.special import bdtrc, ndtri

    if wrong == 0:
        return 0.0
    amplitude = -float(ndtri(wrong))
    x, step = _midpoints(amplitude + 6)
    weaker = np.clip((q_function(amplitude - x) - wrong) / (1 - wrong), 0, 1 - 1e-16)
    lone = length * (1 - wrong) ** (length - 1) * _density(x + amplitude)
    return float(bdtrc(1, length, wrong) + (lone * _any_of(length - 1, weaker)).sum() * step)
