# SPDX-License-Identifier: GPL-3.0-or-later
"""Weight distributions: whole by a formula, a table or enumeration, or else their low end."""

import functools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from rmfec.analysis import _low_weights
from rmfec.analysis._tree import reed_muller_parameters
from rmfec.codes.code import Code
from rmfec.common.checks import whole_number

Distribution = dict[int, int]

# Up to these, a distribution takes about a second.
_MOST_ENUMERATED_BITS = 24
_LONGEST_DUAL = 2048
# The list size times the length. The memory is about 20 bytes for each.
_USUAL_WORK = 2**24
_MOST_WORK = 2**28
_LONGEST_ELIMINATION = 1024
# A shorter list misses nearly all words above the lowest weight.
_SHORTEST_USEFUL_SAMPLE = 4096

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


class Weights(dict[int, int]):
    """The number of codewords of each weight that occurs, by rising weight."""

    exact_up_to: int
    """Up to this weight the counts are exact and none is missing. Those above are estimates."""
    complete: bool
    """Whether this is the whole distribution."""

    def __init__(self, counts: Mapping[int, int], exact_up_to: int, *, complete: bool) -> None:
        super().__init__(sorted(counts.items()))
        self.exact_up_to, self.complete = exact_up_to, complete


def weights(code: Code | str, *, list_size: int | None = None) -> Weights:
    """Count codewords by weight: all of them if k or n-k is small, and otherwise the lightest.

    A longer `list_size` makes more of the lightest exact. It is 2^24 / length unless given.

    >>> weights("rm(1,3)")
    {0: 1, 4: 14, 8: 1}
    >>> found = weights("rm(3,8)", list_size=100)
    >>> found[32], found.exact_up_to, found.complete
    (777240, 32, False)
    """
    code = Code(code)
    length = code._native.mother_length
    size = _USUAL_WORK // length if list_size is None else list_size
    size = whole_number("list_size", size, 16, _MOST_WORK // length)
    if whole := whole_distribution(code):
        return Weights(whole, code.n, complete=True)
    counts, exact_up_to = _lightest(code, size)
    return Weights(counts, exact_up_to, complete=False)


def whole_distribution(code: Code) -> Distribution | None:
    if (order := reed_muller_parameters(code)) and (known := _reed_muller(*order)):
        return known
    if code.k <= min(code.n - code.k, _MOST_ENUMERATED_BITS):
        return enumerated(code.generator)
    if code.n - code.k <= _MOST_ENUMERATED_BITS and code.n <= _LONGEST_DUAL:
        return dual_weights(enumerated(code.parity_check), code.n)
    return None


@functools.lru_cache(maxsize=128)
def _lightest(code: Code, size: int) -> tuple[Distribution, int]:
    """Exact counts as far as the list holds every path, and estimates for some weights more."""
    search = _low_weights.ListSearch(code, size, code.n)
    exact, exact_up_to = search.counts(), search.ceiling
    if exact_up_to < code.distance:
        exact_up_to = code.distance - 1
        if count := _low_weights.lightest_by_formula(code):
            exact, exact_up_to = {0: 1, code.distance: count}, code.distance
    lightest = min(exact.keys() - {0}, default=exact_up_to + 1)
    if len(exact) > 1 and size < _SHORTEST_USEFUL_SAMPLE:
        estimates = {}
    else:
        estimates = _estimates(code, max(size // 4, 16), lightest)
    counts = {weight: count for weight, count in estimates.items() if weight > exact_up_to} | exact
    return {weight: round(count) for weight, count in counts.items() if count > 0.5}, exact_up_to


def _estimates(code: Code, size: int, lightest: int) -> _low_weights.Counts:
    """Up to about 1.5 times the distance, which is `lightest` or more."""
    rng = np.random.default_rng(0)
    ceiling = lightest
    while ceiling < code.n:
        ceiling += ceiling // 2 + 2
        sample = _low_weights.ListSearch(code, size, ceiling, rng)
        counts = sample.counts()
        # Without a polar structure, few paths of a sample stay light through the frozen positions.
        if sample.overflowed and sample.paths < size // 64 and code.n <= _LONGEST_ELIMINATION:
            break
        if sum(counts.values()) > 10:
            return counts
    if code.n > _LONGEST_ELIMINATION:
        return {}
    found = _low_weights.by_information_sets(code.generator, 2**15 // max(code.k, 64), rng)
    return {weight: count for weight, count in found.items() if 2 * weight <= 3 * min(found)}


def _reed_muller(r: int, m: int) -> Distribution | None:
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


def _second_order(m: int) -> Distribution:
    """Each quadratic form of rank 2h gives 4^h words at either distance 2^(m-1-h) from n/2."""
    n = 2**m
    weights = {0: 1, n: 1}
    for h in range(1, m // 2 + 1):
        count = 2 ** (h * (h + 1)) * math.prod(2**i - 1 for i in range(m - 2 * h + 1, m + 1))
        count //= math.prod(4**i - 1 for i in range(1, h + 1))
        weights[n // 2 - (n >> (h + 1))] = weights[n // 2 + (n >> (h + 1))] = count
    weights[n // 2] = 2 ** (1 + m + math.comb(m, 2)) - sum(weights.values())
    return weights


def dual_weights(weights: Distribution, n: int) -> Distribution:
    """The MacWilliams identity, with Krawtchouk polynomials by their recurrence."""
    sums = [0] * (n + 1)
    for weight, count in weights.items():
        before, value = 0, 1
        for j in range(n + 1):
            sums[j] += count * value
            before, value = value, ((n - 2 * weight) * value - (n - j + 1) * before) // (j + 1)
    size = sum(weights.values())
    return {weight: total // size for weight, total in enumerate(sums) if total}


def enumerated(rows: NDArray[np.uint8]) -> Distribution:
    """The Hadamard transform of the columns' counts is n - 2·weight for every sum of rows."""
    k, n = rows.shape
    spectrum = np.zeros(2**k, np.int32)
    np.add.at(spectrum, (1 << np.arange(k)) @ rows, 1)
    spare = np.empty_like(spectrum)
    for _ in range(k):
        first, second = np.split(spectrum, 2)
        np.add(first, second, out=spare[::2])
        np.subtract(first, second, out=spare[1::2])
        spectrum, spare = spare, spectrum
    counts = np.bincount((n - spectrum) >> 1)
    return {int(weight): int(counts[weight]) for weight in np.flatnonzero(counts)}
