# SPDX-License-Identifier: GPL-3.0-or-later
"""The subcodes that a design search tries, each as its information set.

A length n that is not a power of 2 is reached by shortening, which leaves the positions below n.
"""

import bisect
from collections.abc import Iterable, Iterator

import numpy as np

from rmfec.analysis._gaussian import CERTAIN, mean_of_f
from rmfec.analysis._tree import next_better, reed_muller_positions
from rmfec.channels._models import Floats
from rmfec.codes.code import Code

InformationSet = frozenset[int]

# A list decoder likes sets that were ranked for a better channel than its own, because those have
# fewer words of low weight.
_DESIGN_OFFSETS_DB = (-1, 0, 1, 2, 3, 4, 6, 8, 12)
_LEVELS = (10, 20, 40, 1000)
_SWAP_CHOICES = 4


def length_exponent(n: int) -> int:
    return (n - 1).bit_length()


def _positions(r: int, n: int) -> list[int]:
    return [i for i in reed_muller_positions(r, length_exponent(n)) if i < n]


def least_order(n: int, k: int) -> int:
    """The order of the smallest Reed-Muller code that keeps k bits or more at length n."""
    return next(r for r in range(length_exponent(n) + 1) if len(_positions(r, n)) >= k)


def _order_of(subcode: Iterable[int], n: int) -> int:
    return length_exponent(n) - min(position.bit_count() for position in subcode)


def code_of(subcode: InformationSet, n: int) -> Code:
    r, m = _order_of(subcode, n), length_exponent(n)
    frozen = ",".join(str(i) for i in _positions(r, n) if i not in subcode)
    text = f"freeze(rm({r},{m}),{frozen})" if frozen else f"rm({r},{m})"
    return Code(text if n == 2**m else f"shorten({text},{n})")


def baseline(n: int, k: int) -> Code:
    """The subcode of the smallest parent, by polarisation weight."""
    m = length_exponent(n)
    parent = f"rm({least_order(n, k)},{m})"
    if n == 2**m:
        return Code(f"subcode({parent},{k})")

    def kept(dimension: int) -> int:
        return int(np.count_nonzero(Code(f"subcode({parent},{dimension})").positions < n))

    dimension = k + bisect.bisect_left(range(k, Code(parent).k + 1), k, key=kept)
    return Code(f"shorten(subcode({parent},{dimension}),{n})")


def punctured_codes(n: int, k: int, max_order: int) -> Iterator[Code]:
    """These keep the heaviest rows, which shortening loses. They win at low rates."""
    if dropped := 2 ** length_exponent(n) - n:
        codes = (Code(f"ranked({n},{k},{level},0,0,{dropped})") for level in _LEVELS)
        for positions, code in {tuple(code.positions.tolist()): code for code in codes}.items():
            if _order_of(positions, n) <= max_order:
                yield code


def mean_llrs(n: int, variance: float) -> Floats:
    """Each position's reliability, by the Gaussian approximation."""
    means = np.where(np.arange(2 ** length_exponent(n)) < n, 2 / variance, CERTAIN)
    for level in range(length_exponent(n)):
        first, second = means.reshape(2**level, 2, -1).swapaxes(0, 1)
        means = np.stack([mean_of_f(first, second), first + second], axis=1).ravel()
    return means[:n]


def ranked_subcodes(n: int, k: int, max_order: int, variance: float) -> Iterator[InformationSet]:
    """The k most reliable positions, within parents of each order and on a range of channels."""
    parents = [_positions(r, n) for r in range(least_order(n, k), max_order + 1)]
    for offset_db in _DESIGN_OFFSETS_DB:
        means = mean_llrs(n, variance / 10 ** (offset_db / 10))
        for parent in parents:
            yield frozenset(sorted(parent, key=lambda i: (means[i], i))[-k:])


def swapped_subcodes(
    subcode: InformationSet, n: int, max_order: int, means: Floats
) -> Iterator[InformationSet]:
    """Swap one of the weakest information positions for one of the strongest frozen ones."""
    m = length_exponent(n)

    def better(position: int) -> list[int]:
        # Shortening can make an earlier position the more reliable, and then that order goes.
        return [i for i in next_better(position, m) if i < n and means[i] >= means[position]]

    above_another = {i for position in subcode for i in better(position)}
    weakest = sorted(subcode - above_another, key=lambda i: (means[i], i))
    frozen = set(_positions(max_order, n)) - subcode
    eligible = (i for i in frozen if subcode.issuperset(better(i)))
    strongest = sorted(eligible, key=lambda i: (-means[i], i))
    for old in _shortlist(weakest, sign=-1):
        for new in _shortlist(strongest, sign=1):
            if old not in better(new):
                yield subcode - {old} | {new}


def _shortlist(ranked: list[int], sign: int) -> list[int]:
    """The first few, and the first of the most (or fewest) set bits: those decide the distance."""
    by_weight = sorted(ranked, key=lambda i: -sign * i.bit_count())
    return list(dict.fromkeys(ranked[:_SWAP_CHOICES] + by_weight[:1]))
