# SPDX-License-Identifier: GPL-3.0-or-later
"""The Gaussian approximation: every LLR is taken for normal, with a variance of twice its mean."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from rmfec import _kernel
from rmfec.analysis._tree import Node
from rmfec.channels._models import Floats

# A mean at which every error rate is 0 in floating point.
CERTAIN = 1e8


def q_function(x: ArrayLike) -> Floats:
    """The probability that a standard normal variable exceeds x."""
    from scipy.special import ndtr

    return np.asarray(ndtr(np.negative(x)))


def mean_of_f(first: Floats, second: Floats) -> Floats:
    """The mean of f's result, for two arrays of means of one shape."""
    means = np.empty(first.shape)
    _kernel.mean_of_f(np.ascontiguousarray(first), np.ascontiguousarray(second), means)
    return means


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
    """A parity check corrects one wrong sign, and only if that input is the weakest."""
    from scipy.special import bdtrc, ndtri

    if wrong == 0:
        return 0.0
    amplitude = -float(ndtri(wrong))
    x, step = _midpoints(amplitude + 6)
    weaker = np.clip((q_function(amplitude - x) - wrong) / (1 - wrong), 0, 1 - 1e-16)
    lone = length * (1 - wrong) ** (length - 1) * _density(x + amplitude)
    return float(bdtrc(1, length, wrong) + (lone * _any_of(length - 1, weaker)).sum() * step)
