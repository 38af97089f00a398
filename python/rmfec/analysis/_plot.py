# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of the decomposition tree, with each leaf's protection and the frozen bits."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from rmfec.analysis._protection import Protection, protection
from rmfec.analysis._tree import Node, Tree
from rmfec.codes.code import Code

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

_FROZEN = "0.82"
_MOST_LABELS = 80
_DECADES = 8

_Point = tuple[float, float]


def plot_tree(
    code: Code | str,
    ebn0_db: float,
    *,
    leaves: str = "full",
    frames: int | None = None,
    seed: int = 0,
) -> "Figure":
    """Draw the tree, the error rates of its leaves and bits, and the frozen positions.

    The colours and bars are the Gaussian approximation. With `frames`, a simulation is drawn over
    the bars. The arguments are those of `protection`. Save the result with `.savefig(path)`.
    """
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    tree = Tree(Code(code), leaves)
    expected = protection(tree.code, ebn0_db, leaves=leaves)
    measured = None
    if frames is not None:
        measured = protection(tree.code, ebn0_db, leaves=leaves, frames=frames, seed=seed)
    worst = max(*(leaf.error_rate for leaf in expected.leaves), 1e-200)
    top = min(3 * worst, 1)
    colours = ScalarMappable(LogNorm(top / 10**_DECADES, top, clip=True), "plasma")

    figure = Figure(figsize=(11, 7.5), layout="constrained")
    branches, bars, strip = figure.subplots(3, height_ratios=[8, 5, 1])
    bars.sharex(branches)
    _draw_tree(branches, tree, expected, colours)
    _draw_leaf_rates(bars, tree, expected, measured, colours)
    _draw_positions(strip, tree, expected, colours)
    figure.colorbar(
        colours,
        ax=[branches, bars, strip],
        aspect=45,
        pad=0.015,
        extend="min",
        label="Error rate when all earlier decisions are correct",
    )
    name = textwrap.shorten(tree.code.spec.replace(",", ", "), 80, placeholder=" …)")
    size = f"n = {tree.code.n}, k = {tree.code.k}"
    figure.suptitle(f"{name.replace(', ', ',')}:  {size}, Eb/N0 = {ebn0_db:g} dB")
    return figure


def _rates(result: Protection) -> list[float]:
    return [max(leaf.error_rate, 1e-300) for leaf in result.leaves]


def _unfrozen_columns(tree: Tree) -> list[int]:
    return [column for column, leaf in enumerate(tree.leaves()) if leaf.dimension]


def _draw_tree(axes: "Axes", tree: Tree, expected: Protection, colours: "ScalarMappable") -> None:
    from matplotlib.collections import LineCollection

    ends: list[_Point] = []
    edges: list[list[_Point]] = []

    def place(node: Node, depth: int) -> _Point:
        if tree.is_leaf(node):
            ends.append((len(ends), depth))
            return ends[-1]
        below = [place(child, depth + 1) for child in tree.children(node)]
        here = ((below[0][0] + below[-1][0]) / 2, depth)
        edges.extend([here, (x, depth), (x, y)] for x, y in below)
        if depth < 3:
            axes.annotate(
                node.name, here, (3, 3), textcoords="offset points", fontsize=8, color="0.25"
            )
        return here

    place(tree.root, 0)
    axes.add_collection(LineCollection(edges, colors="0.45", linewidths=0.7, zorder=1))
    points = np.array(ends)
    size = float(np.clip(3000 / len(ends), 3, 90))
    unfrozen = _unfrozen_columns(tree)
    frozen = np.delete(points, unfrozen, axis=0)
    if len(frozen):
        axes.scatter(*frozen.T, s=size, marker="s", color=_FROZEN, label="frozen", zorder=2)
        axes.legend(loc="upper right", frameon=False)
    axes.scatter(
        *points[unfrozen].T, s=size, c=colours.to_rgba(np.array(_rates(expected))), zorder=2
    )
    axes.set_ylim(points[:, 1].max() + 0.5, -0.9)
    axes.set_axis_off()


def _draw_leaf_rates(
    axes: "Axes",
    tree: Tree,
    expected: Protection,
    measured: Protection | None,
    colours: "ScalarMappable",
) -> None:
    leaves = list(tree.leaves())
    unfrozen = np.array(_unfrozen_columns(tree))
    floor, top = colours.get_clim()
    rates = np.maximum(_rates(expected), floor)
    width = float(np.clip(400 / len(leaves), 0.3, 20))
    axes.vlines(unfrozen, floor, rates, colours.to_rgba(rates), linewidth=width)
    if measured is not None:
        seen = np.array([bool(leaf.errors) for leaf in measured.leaves])
        label = f"simulated, {measured.frames:,} frames"
        axes.plot(unfrozen[seen], np.array(_rates(measured))[seen], "k.", label=label)
        axes.legend(loc="upper right", frameon=False)
    axes.set(yscale="log", ylim=(floor, 3 * top), xlim=(-1, len(leaves)))
    axes.set(ylabel="Leaf error rate", xlabel="Leaves, in decoding order")
    if len(leaves) <= _MOST_LABELS:
        names = [leaf.name if leaf.dimension else f"{leaf.length} frozen" for leaf in leaves]
        axes.set_xticks(range(len(leaves)), names, rotation=90, fontsize=7)
    axes.grid(axis="y", color="0.92")
    axes.set_axisbelow(True)


def _draw_positions(
    axes: "Axes", tree: Tree, expected: Protection, colours: "ScalarMappable"
) -> None:
    from matplotlib.colors import to_rgba

    length = tree.root.length
    row = np.tile(to_rgba(_FROZEN), (length, 1))
    row[list(tree.code.positions)] = colours.to_rgba(np.maximum(expected.bit_error_rates, 1e-300))
    axes.imshow(row[np.newaxis], aspect="auto", extent=(0, length, 0, 1), interpolation="nearest")
    axes.set(yticks=[], xticks=range(0, length + 1, max(length // 8, 1)))
    axes.set_xlabel("Positions: the frozen ones grey, the others by their bit error rate")
