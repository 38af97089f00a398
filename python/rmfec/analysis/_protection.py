# SPDX-License-Identifier: GPL-3.0-or-later
"""Genie-aided SC: how often each leaf and bit fails when all earlier decisions are correct."""

import math
from dataclasses import dataclass

import numpy as np

from rmfec.analysis import _gaussian, _genie
from rmfec.analysis._inputs import batch_sizes, noise_variance
from rmfec.analysis._tree import Node, Tree
from rmfec.channels._models import Floats
from rmfec.codes.code import Code
from rmfec.common.checks import whole_number


@dataclass(frozen=True)
class Leaf:
    """A leaf of the code's tree, with `dimension` bits among `length` positions from `offset`."""

    name: str
    offset: int
    length: int
    dimension: int
    error_rate: float
    """The probability that ML decoding of this leaf gives a wrong word."""
    errors: int | None
    """The errors counted in a simulation. None for the approximation."""


@dataclass(frozen=True, eq=False)
class Protection:
    """Error rates under correct earlier decisions."""

    leaves: tuple[Leaf, ...]
    """In decoding order, without the frozen ones."""
    bit_error_rates: Floats
    """For each of `code.positions`, when the bits are decided one by one."""
    frame_error_rate: float
    """Of SC decoding, which fails when any leaf does."""
    frames: int | None
    """The frames simulated. None for the approximation."""


def protection(
    code: Code | str,
    ebn0_db: float,
    *,
    leaves: str = "full",
    frames: int | None = None,
    seed: int = 0,
) -> Protection:
    """The error rate of each leaf and bit, for BPSK over AWGN, if all before it were right.

    It simulates `frames` frames, or without them uses the Gaussian approximation, which is
    instant and reaches any error rate. `leaves` is "full" (the paper's Fig. 1) or "partial"
    (Fig. 2).

    >>> result = protection("rm(3,7)", 3.0, leaves="partial")
    >>> max(result.leaves, key=lambda leaf: leaf.error_rate).name
    'rm(1,5)'
    """
    tree = Tree(Code(code), leaves)
    variance = noise_variance(ebn0_db, tree.code.rate)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    if frames is None:
        return approximate(tree, variance)
    return _simulate(tree, variance, whole_number("frames", frames, 1), rng)


def approximate(tree: Tree, variance: float) -> Protection:
    leaf_rates = {leaf: 0.0 for leaf in tree.leaves() if leaf.dimension}
    bit_rates = np.zeros(tree.root.dimension)
    means = tree.channel_output(np.full((tree.code.n, 1), 2 / variance), _gaussian.CERTAIN)
    for nodes, inputs in tree.descend(means, _gaussian.mean_of_f):
        for node, node_means in zip(nodes, inputs, strict=True):
            if node in leaf_rates:
                leaf_rates[node] = _gaussian.leaf_error_rate(node, node_means)
        if nodes[0].length == 1:
            bit_rates[_bit_indices(nodes)] = _gaussian.bit_error_rate(inputs.ravel())
    frame_rate = 0.0
    for rate in leaf_rates.values():
        frame_rate += (1 - frame_rate) * rate
    found = tuple(_leaf(node, rate, None) for node, rate in leaf_rates.items())
    return Protection(found, bit_rates, frame_rate, None)


def _simulate(tree: Tree, variance: float, frames: int, rng: np.random.Generator) -> Protection:
    leaf_errors = {leaf: 0.0 for leaf in tree.leaves() if leaf.dimension}
    bit_errors = np.zeros(tree.root.dimension)
    frame_errors = 0.0
    for size in batch_sizes(frames, tree.root.length):
        # The channel and the decoder are symmetric, so the word sent does not matter.
        sent = rng.normal(2 / variance, 2 / math.sqrt(variance), (tree.code.n, size))
        success = np.ones(size)
        for nodes, llr in tree.descend(tree.channel_output(sent, _genie.CERTAIN), _genie.box_plus):
            for shape, failures_of in _genie.LEAF_FAILURES.items():
                chosen = [i for i, x in enumerate(nodes) if x.shape == shape and x in leaf_errors]
                if chosen:
                    failures = failures_of(llr[chosen])
                    success *= (1 - failures).prod(axis=0)
                    for i, count in zip(chosen, failures.sum(axis=1).tolist(), strict=True):
                        leaf_errors[nodes[i]] += count
            if nodes[0].length == 1:
                bit_errors[_bit_indices(nodes)] += _genie.repetition_failures(llr).sum(axis=1)
        frame_errors += float((1 - success).sum())
    found = tuple(_leaf(node, count / frames, round(count)) for node, count in leaf_errors.items())
    return Protection(found, bit_errors / frames, frame_errors / frames, frames)


def _bit_indices(positions: list[Node]) -> list[int]:
    return [node.information_before for node in positions]


def _leaf(node: Node, error_rate: float, errors: int | None) -> Leaf:
    return Leaf(node.name, node.offset, node.length, node.dimension, error_rate, errors)
