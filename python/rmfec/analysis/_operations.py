# SPDX-License-Identifier: GPL-3.0-or-later
"""The operations of the plain encoder and of the exact decoder, counted while they run."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rmfec import _kernel
from rmfec.analysis._tree import Node, Tree, reed_muller_parameters
from rmfec.codes.code import Code
from rmfec.codes.decoder import Decoder
from rmfec.common.checks import whole_number

Bits = NDArray[np.uint8]


@dataclass(frozen=True)
class OperationCounts:
    """The work for one frame of the mother code. A CRC or a precoder is not counted."""

    encoder_steps: int
    """Binary additions at Plotkin and chain nodes."""
    encoder_leaves: int
    """Binary additions that transform the rate-1 leaves, which the paper sends as they are."""
    encoder_bound: int | None
    """The paper's bound (3) on `encoder_steps`, n min(r, m-r) + 1, if the code is rm(r,m)."""
    decoder_recalculation: int
    """Real operations in the f and g functions, the paper's formulas (4) and (5)."""
    decoder_leaves: int
    """Real operations that find the costs of the paths and of the leaves' words."""
    decoder_selection: int
    """Comparisons that pick the survivors. Only these depend much on the frame."""
    decoder_bound: int
    """The paper's 5 n log2(n), times the list size."""

    @property
    def decoder_total(self) -> int:
        return self.decoder_recalculation + self.decoder_leaves + self.decoder_selection


class PlainEncoder:
    """The recursive encoder of the paper's section 3, with a count of its additions."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self.steps = 0
        self.leaf_steps = 0

    def encode(self, node: Node, bits: Bits) -> Bits:
        """The word of `node`, where `bits` are the values of the whole information set."""
        if node.shape == "frozen":
            return np.zeros(node.length, np.uint8)
        if node.shape == "repetition":
            return np.full(node.length, bits[node.information_before])
        children = self._tree.children(node)
        words = [self.encode(child, bits) for child in children]
        for j in reversed(range(node.parts - 1)):
            if children[j].shape == "frozen":
                words[j] = words[j + 1]
                continue
            words[j] = words[j] ^ words[j + 1]
            if node.shape == "full":
                self.leaf_steps += words[j].size
            else:
                self.steps += words[j].size
        return np.concatenate(words)


def operation_counts(
    code: Code | str, list_size: int = 1, *, leaves: str = "full"
) -> OperationCounts:
    """Encode and decode one frame, and count the operations, beside the paper's bounds.

    A real operation is an addition, multiplication, division, comparison, exp or log. Reading or
    changing a sign is free. The frame is always the same, with an Es/N0 of 0 dB.

    >>> counts = operation_counts("rm(3,8)")
    >>> counts.encoder_steps <= counts.encoder_bound, counts.decoder_total <= counts.decoder_bound
    (True, True)
    """
    tree = Tree(Code(code), leaves)
    list_size = whole_number("list_size", list_size, 1)
    Decoder(tree.code, list_size, exact=True, leaves=leaves)  # refuses a list past the limits
    n = tree.root.length
    rng = np.random.default_rng(0)

    encoder = PlainEncoder(tree)
    word = encoder.encode(tree.root, rng.integers(0, 2, tree.root.dimension, dtype=np.uint8))
    llr = rng.normal(8.0 * word - 4, math.sqrt(8)).astype(np.float32)
    recalculation, at_leaves, selection = _kernel.exact_operations(
        tree.code._native, list_size, leaves == "partial", llr
    )

    encoder_bound = None
    if parameters := reed_muller_parameters(tree.code):
        r, m = parameters
        encoder_bound = n * min(r, m - r) + 1
    return OperationCounts(
        encoder_steps=encoder.steps,
        encoder_leaves=encoder.leaf_steps,
        encoder_bound=encoder_bound,
        decoder_recalculation=recalculation,
        decoder_leaves=at_leaves,
        decoder_selection=selection,
        decoder_bound=5 * n * (n.bit_length() - 1) * list_size,
    )
