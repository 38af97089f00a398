# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the light words of a code that is too large to enumerate."""

import math

import numpy as np
from numpy.typing import NDArray

from rmfec import _kernel
from rmfec.analysis._tree import Node, Tree, is_plain_polar, next_better
from rmfec.codes.code import Code
from rmfec.codes.gf2 import echelon_form

Counts = dict[int, float]
_Costs = NDArray[np.float32]
_Bytes = NDArray[np.uint8]
_Indices = NDArray[np.intp]


class ListSearch:
    """SC list decoding of the zero word without noise, after Li, Shen and Tse.

    With the min-sum rule, a path's metric is the least weight of any word that begins as it does.
    So a list that keeps every path up to some metric ends with every word up to that weight.

    When more than `size` paths are within `ceiling`, the ceiling comes down. With `rng` it stays,
    and a random sample goes on in which a path stands for many (Knuth's estimate of a tree's size).
    """

    def __init__(
        self, code: Code, size: int, ceiling: int, rng: np.random.Generator | None = None
    ) -> None:
        self.ceiling = ceiling
        #: Whether the list was ever too short for all paths within the ceiling.
        self.overflowed = False
        self._code, self._size, self._rng = code, size, rng
        self._tree = Tree(code)
        self._slots, self._feeds = _kernel.precoder_tables(code._native)
        self._metric = np.zeros(1, np.float32)
        self._share = np.ones(1)
        self._first_one = np.full(1, -1, np.int32)
        self._state = np.zeros((len(self._feeds[0]), 1), np.uint8)
        costs = self._tree.channel_output(np.ones((code.n, 1)), np.inf)
        words, _ = self._visit(self._tree.root, costs.astype(np.float32))
        within = self._metric <= self.ceiling
        self._words = words[:, within]
        self._metric, self._share = self._metric[within], self._share[within]

    def counts(self) -> Counts:
        """The number of words of each weight up to the ceiling."""
        share = self._share
        if self._code.crc_bits and self._rng:
            # Too few of a sample would pass, so the CRC is taken for a random one.
            share = np.where(self._metric > 0, share / 2**self._code.crc_bits, share)
        elif self._code.crc_bits:
            syndromes = np.zeros(len(share), np.uint32)
            for bits, term in zip(self._words, _kernel.crc_terms(self._code._native), strict=True):
                syndromes ^= bits * np.uint32(term)
            share = share * (syndromes == 0)
        totals = np.bincount(self._metric.astype(np.intp), share)
        return {int(weight): float(totals[weight]) for weight in np.flatnonzero(totals)}

    @property
    def paths(self) -> int:
        return len(self._metric)

    def _visit(self, node: Node, costs: _Costs) -> tuple[_Bytes, _Indices | None]:
        """Each path's word in the node, and which path it came from, unless they all stayed.

        `costs` (positions × paths) is the weight that a 1 adds, less that of a 0.
        """
        if node.shape == "frozen" and not self._slots[node.offset][1]:
            self._metric = self._metric - np.minimum(costs, 0).sum(axis=0)
            return np.zeros(costs.shape, np.uint8), None
        if node.length == 1:
            return self._decide(node, costs[0])

        length = node.length // node.parts
        carry, rest = costs[:length], costs[length:]
        words: list[_Bytes] = []
        origin = None
        for child in self._tree.children(node):
            ahead, rest = rest[:length], rest[length:]
            word, kept = self._visit(child, _min_sum(carry, ahead) if len(ahead) else carry)
            if kept is not None:
                origin = kept if origin is None else origin[kept]
                words = [earlier.take(kept, axis=1) for earlier in words]
            if len(ahead):
                if kept is not None:
                    carry, ahead, rest = (x.take(kept, axis=1) for x in (carry, ahead, rest))
                carry = ahead + carry * (1 - 2 * word.view(np.int8))
            words = [*(earlier ^ word for earlier in words), word]
        return np.concatenate(words), origin

    def _decide(self, node: Node, cost: _Costs) -> tuple[_Bytes, _Indices | None]:
        count = self.paths
        bit = np.zeros(count, np.uint8)
        byte, mask = self._slots[node.offset]
        if mask:
            bit = (self._state[byte] & mask != 0).view(np.uint8)
            self._state[byte] &= 255 - mask
        cost = np.where(bit, -cost, cost)
        self._metric, other = self._metric - np.minimum(cost, 0), self._metric + np.maximum(cost, 0)
        if not node.dimension:
            return bit[np.newaxis], None

        self._metric = np.concatenate([self._metric, other])
        self._share = np.tile(self._share, 2)
        begun = np.where(self._first_one < 0, node.offset, self._first_one)
        self._first_one = np.concatenate([self._first_one, begun])
        chosen = self._select()
        self._metric, self._share = self._metric[chosen], self._share[chosen]
        self._first_one = self._first_one[chosen]
        flipped = (chosen >= count).view(np.uint8)
        kept = chosen - count * (chosen >= count)
        feeds = np.frombuffer(self._feeds[node.information_before], np.uint8)
        self._state = self._state.take(kept, axis=1) ^ (feeds[:, np.newaxis] * flipped)
        return (bit[kept] ^ flipped)[np.newaxis], kept

    def _select(self) -> _Indices:
        chosen = np.flatnonzero(self._metric <= self.ceiling)
        if len(chosen) <= self._size:
            return chosen
        self.overflowed = True
        metric = self._metric[chosen].astype(np.intp)
        if self._rng is None:
            self.ceiling = int(np.searchsorted(np.bincount(metric).cumsum(), self._size + 1)) - 1
            return chosen[metric <= self.ceiling]

        # Paths that leave the zero word early are by far the most, but few of them stay light. So
        # each metric gets an equal part of the list, and within it each starting position.
        _, group, sizes = np.unique(
            metric << 17 | self._first_one[chosen] + 1, return_inverse=True, return_counts=True
        )
        share = self._share[chosen]
        groups_by_metric = np.bincount(metric, 1 / sizes[group])
        claim = share / np.bincount(group, share)[group] / groups_by_metric[metric]
        chance = np.minimum(claim * self._size / claim.sum(), 1)
        for _ in range(3):  # Hand on the room that small groups leave.
            chance = np.minimum(chance * self._size / chance.sum(), 1)
        chance[metric == 0] = 1
        self._share[chosen] = share / chance
        return np.compress(self._rng.random(len(chosen)) < chance, chosen)


def _min_sum(a: _Costs, b: _Costs) -> _Costs:
    return np.asarray(np.maximum(np.minimum(a, b), -np.maximum(a, b)))


def lightest_by_formula(code: Code) -> int | None:
    """The number of minimum-weight words of a decreasing monomial code, or None for other codes.

    Polar codes and Reed-Muller subcodes are such. Each lightest row has an orbit under the
    lower-triangular affine group, whose size Bardet, Dragoi, Otmani and Tillich give.
    """
    if not is_plain_polar(code):
        return None
    m = code.n.bit_length() - 1
    positions = set(code.positions.tolist())
    if not all(positions.issuperset(next_better(position, m)) for position in positions):
        return None
    ones = min(position.bit_count() for position in positions)
    return sum(
        1 << sum(1 + (row % (1 << bit)).bit_count() for bit in range(m) if not row >> bit & 1)
        for row in positions
        if row.bit_count() == ones
    )


def by_information_sets(rows: _Bytes, trials: int, rng: np.random.Generator) -> Counts:
    """Estimates from the words with one or two ones in a random information set (Lee, Brickell)."""
    k, n = rows.shape
    hits = np.zeros(n + 1)
    for _ in range(trials):
        signs = 1 - 2 * echelon_form(rows[:, rng.permutation(n)])[0].astype(np.float32)
        signs = np.vstack([signs, np.ones(n, np.float32)])
        distances = (n - (signs @ signs.T)[np.triu_indices(k + 1, 1)]) / 2
        hits += np.bincount(distances.astype(np.intp), minlength=n + 1)
    counts = {}
    for weight in np.flatnonzero(hits).tolist():
        seen = sum(math.comb(k, j) * math.comb(n - k, weight - j) for j in (1, 2) if j <= weight)
        counts[weight] = max(hits[weight] / trials * (math.comb(n, weight) / seen), 1.0)
    return counts
