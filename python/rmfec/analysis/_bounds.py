# SPDX-License-Identifier: GPL-3.0-or-later
"""Bounds on error rates, over arrays of Eb/N0 in dB."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr

from rmfec.channels._models import Floats


def union_bound(ebn0_db: Floats, weights: Mapping[int, float], rate: float) -> Floats:
    """An upper bound on the frame error rate of ML decoding over AWGN."""
    esn0 = rate * 10 ** (ebn0_db / 10)
    terms = [
        math.log(count) + log_ndtr(-np.sqrt(2 * weight * esn0))
        for weight, count in weights.items()
        if weight > 0
    ]
    return np.asarray(np.exp(np.minimum(logsumexp(terms, axis=0), 0)))


def normal_approximation(ebn0_db: Floats, n: int, k: int) -> Floats:
    """About the lowest frame error rate of any (n,k) code with BPSK over AWGN.

    It solves k = nC - sqrt(nV) Q^-1(FER) + log2(n)/2, after Polyanskiy, Poor and Verdú, where C and
    V are the mean and the variance of the information density.
    """
    noise = np.linspace(-12, 12, 961)
    density = np.exp(-(noise**2) / 2)
    density /= density.sum()
    snr = 2 * k / n * 10 ** (ebn0_db[..., None] / 10)
    loss = np.logaddexp(0, -2 * snr - 2 * np.sqrt(snr) * noise) / math.log(2)
    mean_loss = loss @ density
    variance = np.maximum((loss - mean_loss[..., None]) ** 2 @ density, 1e-300)
    return np.asarray(ndtr((k - n * (1 - mean_loss) - math.log2(n) / 2) / np.sqrt(n * variance)))


def limit_db(n: int, k: int, fer: float) -> float:
    """The Eb/N0 at which the normal approximation falls to this frame error rate."""
    from scipy.optimize import bisect

    return float(bisect(lambda db: normal_approximation(np.array(db), n, k) - fer, -10, 20))


def rcu_bound(ebn0_db: Floats, n: int, k: int) -> Floats:
    """Some (n,k) code has at most this frame error rate: the random-coding union (RCU) bound.

    The bound is Polyanskiy, Poor and Verdú's, and this is its saddlepoint approximation, after
    Scarlett, Martinez and Guillén i Fàbregas. With I the information density of a word, the bound
    is the mean of min(1, (M-1) e^-I / sqrt(2 pi n ω)).
    """
    log_rivals = k * math.log(2) + math.log1p(-(0.5**k))
    rhos = np.linspace(0, 1, 41)
    rates = []
    for db in np.ravel(ebn0_db):
        tilted = _Tilted(2 * k / n * 10 ** (db / 10), 1 / (1 + rhos))
        best = np.argmin(n * tilted.cumulant + rhos * log_rivals)  # Gallager's exponent
        rho, spread = rhos[best], math.sqrt(n * tilted.variance[best])
        # The chance that one rival wins is at most 1, however few the symbols that decide it.
        threshold = log_rivals - math.log(max(2 * math.pi * n * tilted.omega[best], 1)) / 2
        excess = n * tilted.mean[best] - threshold
        below, above = _log_tail(rho, -excess, spread), _log_tail(1 - rho, excess, spread)
        rates.append(n * tilted.cumulant[best] + rho * threshold + np.logaddexp(below, above))
    return np.asarray(np.exp(np.minimum(rates, 0)).reshape(np.shape(ebn0_db)))


def meta_converse(ebn0_db: Floats, n: int, k: int) -> Floats:
    """No (n,k) code has a lower frame error rate: Polyanskiy, Poor and Verdú's meta-converse.

    It is the error of the best test between the channel's output and Gallager's tilted output
    distribution, when the other error is 2^-k. Both are saddlepoint approximations, after
    Vazquez-Vilar, Guillén i Fàbregas, Koch and Lancho. It is NaN where there is no saddlepoint.
    """
    s = np.geomspace(2, 0.01, 120)
    rho: Floats = 1.0 / s - 1.0
    rates = []
    for db in np.ravel(ebn0_db):
        tilted = _Tilted(2 * k / n * 10 ** (db / 10), s)
        spread = np.sqrt(n * tilted.variance)
        miss = n * (tilted.cumulant + rho * tilted.mean) + _log_tail(rho, 0, spread)
        false_alarm = -n * tilted.mean + _log_tail(1, 0, spread)
        rates.append(np.interp(-k * math.log(2), false_alarm, miss, math.nan, math.nan))
    return np.asarray(np.exp(np.minimum(rates, 0)).reshape(np.shape(ebn0_db)))


def _log_tail(slope: Floats | float, mean: float, spread: Floats | float) -> Floats:
    """The log of E[e^(-slope X); X > 0] for a normal X."""
    shift = slope * spread
    return np.asarray(shift**2 / 2 - slope * mean + log_ndtr(mean / spread - shift))


class _Tilted:
    """The density i = log(W^s / mean over x of W^s) of one symbol, for each s in an array.

    Under Gallager's tilt by ρ = 1/s - 1, `cumulant` is log E e^(-ρi), `mean` and `variance` are
    those of i, and `omega` is the mean of i's variance given the output.
    """

    def __init__(self, snr: float, s: Floats) -> None:
        amplitude = math.sqrt(snr)
        y, step = np.linspace(-amplitude - 10, amplitude + 10, 301, retstep=True)
        llr = 2 * amplitude * y * s[:, np.newaxis]
        density = math.log(2) - np.logaddexp(0, -llr)
        log_mass = (1 - 1 / s[:, np.newaxis]) * density - (y - amplitude) ** 2 / 2
        total = logsumexp(log_mass, axis=1)
        mass = np.exp(log_mass - total[:, np.newaxis])
        self.cumulant = total + math.log(step / math.sqrt(2 * math.pi))
        self.mean = (mass * density).sum(axis=1)
        deviation = density - self.mean[:, np.newaxis]
        self.variance = np.maximum((mass * deviation**2).sum(axis=1), 1e-300)
        self.omega = (mass * llr**2 * np.exp(2 * density - llr) / 4).sum(axis=1)
