# SPDX-License-Identifier: GPL-3.0-or-later
"""Weight distributions, where a formula, a table or enumeration gives them."""

import math
import re

import numpy as np

from rmfec._code import Code

Weights = dict[int, int]

# Up to these, a distribution takes well under a second.
_LARGEST_ENUMERATED_K = 22
_LONGEST_DUAL = 1024

# Sequence A110845 of the On-Line Encyclopedia of Integer Sequences, up to the middle weight.
_RM_3_7 = {
    0: 1,
    16: 94488,
    24: 74078592,
    28: 3128434688,
    32: 312335197020,
    36: 18125860315136,
    40: 552366841342848,
    44: 9491208609103872,
    48: 94117043084875944,
    52: 549823502398291968,
    56: 1920604779257215744,
    60: 4051966906789380096,
    64: 5193595576952890822,
}


def weight_distribution(code: Code) -> Weights | None:
    """The number of codewords of each weight that occurs, or None if that is not known."""
    plain = re.fullmatch(r"(?:systematic\()?rm\((\d+),(\d+)\)\)?", code.spec)
    if plain and (weights := _reed_muller(int(plain[1]), int(plain[2]))):
        return weights
    return enumerated(code) if code.k <= _LARGEST_ENUMERATED_K else None


def _reed_muller(r: int, m: int) -> Weights | None:
    n = 2**m
    if r < 0:
        return {0: 1}
    if r == 0:
        return {0: 1, n: 1}
    if r == 1:
        return {0: 1, n // 2: 2 * n - 2, n: 1}
    if r == 2:
        return _second_order(m)
    if (r, m) == (3, 7):
        return _RM_3_7 | {n - weight: count for weight, count in _RM_3_7.items()}
    if m - r - 1 <= 2 and n <= _LONGEST_DUAL and (dual := _reed_muller(m - r - 1, m)):
        return dual_weights(dual, n)
    return None


def _second_order(m: int) -> Weights:
    """Each quadratic form of rank 2h gives 4^h words at either distance 2^(m-1-h) from n/2."""
    n = 2**m
    weights = {0: 1, n: 1}
    for h in range(1, m // 2 + 1):
        count = 2 ** (h * (h + 1)) * math.prod(2**i - 1 for i in range(m - 2 * h + 1, m + 1))
        count //= math.prod(4**i - 1 for i in range(1, h + 1))
        weights[n // 2 - (n >> (h + 1))] = weights[n // 2 + (n >> (h + 1))] = count
    weights[n // 2] = 2 ** (1 + m + math.comb(m, 2)) - sum(weights.values())
    return weights


def dual_weights(weights: Weights, n: int) -> Weights:
    """The MacWilliams identity, with Krawtchouk polynomials by their recurrence."""
    sums = [0] * (n + 1)
    for weight, count in weights.items():
        before, value = 0, 1
        for j in range(n + 1):
            sums[j] += count * value
            before, value = value, ((n - 2 * weight) * value - (n - j + 1) * before) // (j + 1)
    size = sum(weights.values())
    return {weight: total // size for weight, total in enumerate(sums) if total}


def enumerated(code: Code) -> Weights:
    """The Hadamard transform of the generator's column counts is n - 2·weight for every message."""
    # A CRC may add a constant word, which changes no distance.
    rows = code.encode(np.eye(code.k, dtype=np.uint8)) ^ code.encode(np.zeros(code.k, np.uint8))
    columns = (1 << np.arange(code.k)) @ rows
    spectrum = np.bincount(columns, minlength=2**code.k).astype(np.int32)
    for bit in range(code.k):
        pairs = spectrum.reshape(-1, 2, 2**bit)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]
    counts = np.bincount((code.n - spectrum) // 2)
    return {int(weight): int(counts[weight]) for weight in np.flatnonzero(counts)}
