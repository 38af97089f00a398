# SPDX-License-Identifier: GPL-3.0-or-later
"""The leftmost leaf is the worst, and freezing it pays: the paper's section 5."""

from typing import Any

from rmfec.analysis import Leaf, protection
from rmfec.codes.code import Code
from rmfec.codes.decoder import Decoder
from rmfec.simulation._plotting.figures import COLOURS, new_figure
from rmfec.simulation._reproduce._workbench import Finding, Workbench, draw, gain_db

_CODE = "rm(3,8)"
_EBN0_DB = 2.0
_FRAMES = 20_000


def run(workbench: Workbench) -> list[Finding]:
    frames = workbench.scaled(_FRAMES)
    leaves = protection(_CODE, _EBN0_DB, leaves="partial", frames=frames).leaves
    first, second = leaves[:2]
    positions = ",".join(map(str, Code(_CODE).positions[: first.dimension]))
    codes = {
        _CODE: _CODE,
        f"without the leftmost leaf's {first.dimension} bits": f"freeze({_CODE},{positions})",
    }
    plans = {
        label: workbench.down_to(1e-3, 200, Decoder(code, 1, exact=True, leaves="partial"), 1.0)
        for label, code in codes.items()
    }
    curves = workbench.simulate("leftmost", plans)
    gain = gain_db(*curves.values(), fer=1e-3)

    figure, (left, right) = new_figure(2, columns=2)
    _draw_leaves(left, leaves)
    draw(right, "First-order leaves, no list", curves)
    workbench.save(figure, "leftmost")

    worst_other = max(leaf.error_rate for leaf in leaves[1:])
    return [
        Finding(
            "The leftmost leaf has the highest error rate, and the next leaf the second highest",
            f"{_CODE} at {_EBN0_DB:g} dB: {first.errors} errors in {frames} frames at the first "
            f"leaf, {second.errors} at the second, and at most "
            f"{max(leaf.errors or 0 for leaf in leaves[2:])} at any other",
            [first.error_rate > worst_other, second.error_rate == worst_other],
        ),
        Finding(
            "Freezing that leaf lowers the error rate, from P1 to about P1² on long enough codes",
            f"It gains {gain:.2f} dB at FER 1e-3. At this length P1² "
            f"is {first.error_rate**2:.3f}, and the worst remaining leaf has {worst_other:.3f}",
            [gain > 0, worst_other < 2 * first.error_rate**2],
        ),
    ]


def _draw_leaves(axes: Any, leaves: tuple[Leaf, ...]) -> None:
    places = range(len(leaves))
    axes.bar(places, [leaf.error_rate for leaf in leaves], color=COLOURS[0], log=True)
    axes.set_xticks(places, [leaf.name for leaf in leaves], rotation=90, fontsize=8)
    axes.set_xlabel("Leaves in decoding order")
    axes.set_ylabel("Error rate after correct earlier leaves")
    axes.set_title(f"{_CODE} at {_EBN0_DB:g} dB", fontsize="medium")
