# SPDX-License-Identifier: GPL-3.0-or-later
"""A code's decomposition tree, and genie-aided SC decoding down it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rmfec import _kernel
from rmfec.channels._models import Floats
from rmfec.codes.code import Code

_LEAF_SHAPES = {
    "full": {"frozen", "repetition", "full"},
    "partial": {"frozen", "repetition", "full", "parity", "first_order"},
}


class Node(NamedTuple):
    """The fields of `Node` in lib/codes/code_tree.h."""

    offset: int
    length: int
    dimension: int
    information_before: int
    first_child: int
    parts: int
    shape: str

    @property
    def name(self) -> str:
        """The notation of a leaf, or (length,dimension)."""
        m = self.length.bit_length() - 1
        order = {"repetition": 0, "first_order": 1, "parity": m - 1, "full": m}.get(self.shape)
        if order is not None:
            return f"rm({order},{m})"
        return f"({self.length},{self.dimension})"


class Tree:
    """The mother code's tree, with the leaves of the "full" or the "partial" decomposition."""

    def __init__(self, code: Code, leaves: str = "full") -> None:
        if leaves not in _LEAF_SHAPES:
            raise ValueError(f'leaves must be "full" or "partial", not {leaves!r}')
        self.code = code
        self._leaf_shapes = _LEAF_SHAPES[leaves]
        self._nodes = [Node(*fields) for fields in _kernel.tree_nodes(code._native)]
        self.root = self._nodes[0]

    def children(self, node: Node) -> list[Node]:
        return self._nodes[node.first_child : node.first_child + node.parts]

    def is_leaf(self, node: Node) -> bool:
        return node.shape in self._leaf_shapes

    def leaves(self, node: Node | None = None) -> Iterator[Node]:
        """The leaves in decoding order, the frozen ones too."""
        node = node or self.root
        if self.is_leaf(node):
            yield node
        else:
            for child in self.children(node):
                yield from self.leaves(child)

    def channel_output(self, sent: Floats, known: float) -> Floats:
        """Rows for the mother code, from those of the bits sent: 0 where one was punctured."""
        rows = np.zeros((self.root.length, sent.shape[1]))
        native = self.code._native
        positions = np.array(native.rate_matching)
        if selection := native.bit_selection:
            np.add.at(rows, positions[selection], sent)  # The LLRs of a repeated bit add up.
        else:
            rows[positions] = sent
        rows[self.root.length - _kernel.shortened_bits(native) :] = known
        rows[native.also_shortened] = known
        return rows

    def descend(
        self, rows: Floats, f: Callable[[Floats, Floats], Floats]
    ) -> Iterator[tuple[list[Node], Floats]]:
        """Yield every node that is not frozen, with its input, down to single positions.

        `rows` (positions × columns) says how strongly each code bit points to its true value.
        `f` gives that for the sum of two bits (box-plus), and g is a plain addition. Nodes of one
        length come together, as a list and an array of nodes × positions × columns.
        """
        waiting = defaultdict(list, {self.root.length: [([self.root], rows[np.newaxis])]})
        while waiting:
            groups = waiting.pop(max(waiting))
            nodes = [node for group, _ in groups for node in group]
            inputs = np.concatenate([values for _, values in groups])
            yield nodes, inputs
            for parts in (2, 4):
                chosen = [i for i, node in enumerate(nodes) if node.parts == parts]
                if not chosen:
                    continue
                for j, values in enumerate(_child_inputs(inputs[chosen], parts, f)):
                    children = [self._nodes[nodes[i].first_child + j] for i in chosen]
                    live = [i for i, child in enumerate(children) if child.dimension]
                    if live:
                        waiting[values.shape[1]].append(([children[i] for i in live], values[live]))


def _child_inputs(
    inputs: Floats, parts: int, f: Callable[[Floats, Floats], Floats]
) -> Iterator[Floats]:
    carry, *others = np.split(inputs, parts, axis=1)
    for part in others:
        yield f(carry, part)
        carry = carry + part
    yield carry


def next_better(position: int, m: int) -> list[int]:
    """The next positions in the universal partial order: a 1 is added, or moves up."""
    moved = [position + (1 << bit) for bit in range(m - 1) if (position >> bit) & 3 == 1]
    return moved if position & 1 else [*moved, position + 1]


def reed_muller_positions(r: int, m: int) -> list[int]:
    return [i for i in range(2**m) if i.bit_count() >= m - r]


def is_plain_polar(code: Code) -> bool:
    """Whether the information set alone gives the codewords, as rows of the polar transform."""
    native = code._native
    return code.n == native.mother_length and not (
        native.chains
        or native.precoded
        or code.crc_bits
        or native.bit_selection
        or native.from_matrix
    )


def reed_muller_parameters(code: Code) -> tuple[int, int] | None:
    """(r, m) if the code is rm(r,m), under whatever notation."""
    if not is_plain_polar(code):
        return None
    m = code.n.bit_length() - 1
    r = m - min(int(position).bit_count() for position in code.positions)
    return (r, m) if code.k == sum(math.comb(m, i) for i in range(r + 1)) else None
