# SPDX-License-Identifier: GPL-3.0-or-later
"""Bounds on error rates, over arrays of Eb/N0 in dB."""

import math

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr

from rmfec._channel_models import ChannelModel, Floats
from rmfec.analysis._weights import Weights


def uncoded_error_rate(ebn0_db: Floats, bits: int, channel: ChannelModel) -> Floats:
    """The probability that plain BPSK gets any of so many bits wrong."""
    bit_error_rate = channel.uncoded_ber(10 ** (ebn0_db / 10))
    return np.asarray(-np.expm1(bits * np.log1p(-bit_error_rate)))


def union_bound(ebn0_db: Floats, weights: Weights, rate: float) -> Floats:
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
