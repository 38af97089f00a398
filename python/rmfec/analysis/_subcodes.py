# SPDX-License-Identifier: GPL-3.0-or-later
"""The subcodes that a design search tries, each as its information set."""

from collections.abc import Iterator

import numpy as np

from rmfec._channel_models import Floats
from rmfec.analysis._gaussian import mean_of_f
from rmfec.analysis._tree import reed_muller_dimension, reed_muller_positions

InformationSet = frozenset[int]

# A list decoder likes sets that were ranked for a better channel than its own, because those have
# fewer words of low weight.
_DESIGN_OFFSETS_DB = (-1, 0, 1, 2, 3, 4, 6, 8, 12)
_SWAP_CHOICES = 4


def least_order(m: int, k: int) -> int:
    """The order of the smallest Reed-Muller code of length 2^m with k bits or more."""
    return next(r for r in range(m + 1) if reed_muller_dimension(r, m) >= k)


def notation(subcode: InformationSet, m: int) -> str:
    r = m - min(position.bit_count() for position in subcode)
    frozen = ",".join(str(i) for i in reed_muller_positions(r, m) if i not in subcode)
    return f"freeze(rm({r},{m}),{frozen})" if frozen else f"rm({r},{m})"


def mean_llrs(m: int, variance: float) -> Floats:
    """Each position's reliability, by the Gaussian approximation."""
    means = np.array([2 / variance])
    for _ in range(m):
        means = np.stack([mean_of_f(means, means), 2 * means], axis=1).ravel()
    return means


def ranked_subcodes(m: int, k: int, max_order: int, variance: float) -> Iterator[InformationSet]:
    """The k most reliable positions, within parents of each order and on a range of channels."""
    for offset_db in _DESIGN_OFFSETS_DB:
        means = mean_llrs(m, variance / 10 ** (offset_db / 10))
        for r in range(least_order(m, k), max_order + 1):
            yield frozenset(sorted(reed_muller_positions(r, m), key=lambda i: (means[i], i))[-k:])


def _next_better(position: int, m: int) -> list[int]:
    """The next positions in the universal partial order: a 1 is added, or moves up."""
    moved = [position + (1 << bit) for bit in range(m - 1) if (position >> bit) & 3 == 1]
    return moved if position & 1 else [*moved, position + 1]


def swapped_subcodes(
    subcode: InformationSet, m: int, max_order: int, means: Floats
) -> Iterator[InformationSet]:
    """Swap one of the weakest information positions for one of the strongest frozen ones."""
    above_another = {better for position in subcode for better in _next_better(position, m)}
    weakest = sorted(subcode - above_another, key=lambda i: (means[i], i))
    frozen = set(reed_muller_positions(max_order, m)) - subcode
    eligible = (i for i in frozen if subcode.issuperset(_next_better(i, m)))
    strongest = sorted(eligible, key=lambda i: (-means[i], i))
    for old in _shortlist(weakest, sign=-1):
        for new in _shortlist(strongest, sign=1):
            if old not in _next_better(new, m):
                yield subcode - {old} | {new}


def _shortlist(ranked: list[int], sign: int) -> list[int]:
    """The first few, and the first of the most (or fewest) set bits: those decide the distance."""
    by_weight = sorted(ranked, key=lambda i: -sign * i.bit_count())
    return list(dict.fromkeys(ranked[:_SWAP_CHOICES] + by_weight[:1]))
