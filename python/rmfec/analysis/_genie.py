# SPDX-License-Identifier: GPL-3.0-or-later
"""Genie-aided leaf decisions on simulated LLRs, signed so that positive is correct.

Each function takes leaves × positions × frames and gives the chance that ML decoding fails on each
frame: 0 or 1, or a fraction where punctured bits leave a tie.
"""

import numpy as np

from rmfec.channels._models import Floats

# Far above any sum of channel LLRs, and still finite when 65536 of them are added.
CERTAIN = 1e100


def box_plus(first: Floats, second: Floats) -> Floats:
    """The f function, formula (4). Weak results take the form (7), which keeps their signs."""
    a, b = np.abs(first), np.abs(second)
    weaker = np.minimum(a, b)
    strong = weaker + np.log((1 + np.exp(-a - b)) / (1 + np.exp(-np.abs(a - b))))
    weak = 2 * np.tanh(a / 2) * np.tanh(b / 2)
    return np.asarray(np.copysign(np.where(weak < 1e-6, weak, strong), first * second))


def repetition_failures(llr: Floats) -> Floats:
    return np.asarray((1 - np.sign(llr.sum(axis=1))) / 2)


def _full_failures(llr: Floats) -> Floats:
    return np.asarray(1 - ((1 + np.sign(llr)) / 2).prod(axis=1))


def _parity_failures(llr: Floats) -> Floats:
    # The best rival differs in the two least positions. With z zeros, 2^(z-1) words tie.
    margin = np.partition(llr, 1, axis=1)[:, :2].sum(axis=1)
    ties = np.maximum((llr == 0).sum(axis=1) - 1, 0)
    return np.where(margin < 0, 1.0, 1 - 0.5**ties)


def _first_order_failures(llr: Floats) -> Floats:
    from scipy.fft import fftn

    leaves, length, frames = llr.shape
    m = length.bit_length() - 1
    # The Hadamard transform is the Fourier transform over m axes of length 2.
    cube = llr.reshape(leaves, *[2] * m, frames)
    correlations = fftn(cube, axes=range(1, m + 1)).real.reshape(llr.shape)
    sizes = np.abs(correlations)
    best = sizes.max(axis=1, keepdims=True)
    winners = (correlations == best).sum(axis=1) + (correlations == -best).sum(axis=1)
    return np.asarray(1 - (correlations[:, 0] == best[:, 0]) / winners)


LEAF_FAILURES = {
    "repetition": repetition_failures,
    "full": _full_failures,
    "parity": _parity_failures,
    "first_order": _first_order_failures,
}
