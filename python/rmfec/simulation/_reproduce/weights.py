# SPDX-License-Identifier: GPL-3.0-or-later
"""The error weights that are corrected on the binary symmetric channel: the paper's section 5."""

import math
from typing import Any

from rmfec.channels._models import BSC
from rmfec.codes.code import Code
from rmfec.codes.decoder import Decoder
from rmfec.simulation._plotting.figures import COLOURS, new_figure
from rmfec.simulation._reproduce._workbench import Finding, Workbench
from rmfec.simulation._results.curve import Curve, crossing, setting_of

#: The claim is about a fixed rate, and these have rate 1/2.
_CODES = ("rm(2,5)", "rm(3,7)", "rm(4,9)", "rm(5,11)")
_DECODERS: dict[str, dict[str, Any]] = {
    "recursive, no list": {"list_size": 1, "exact": True, "leaves": "partial"},
    "majority logic": {"method": "majority"},
}


def run(workbench: Workbench) -> list[Finding]:
    codes = [Code(name) for name in (*_CODES, *(["rm(6,13)"] if workbench.full else []))]
    plans = {}
    for code in codes:
        weights = [code.distance * 0.4 * 1.1**step for step in range(18)]
        settings = [float(f"{weight / code.n:.3g}") for weight in weights]
        for name, options in _DECODERS.items():
            plans[code, name] = workbench.at(settings, 300, 600, Decoder(code, **options))
    curves = workbench.simulate("weights", plans, BSC)
    corrected = {name: [_median_weight(curves[code, name]) for code in codes] for name in _DECODERS}
    _draw(workbench, codes, corrected)

    recursive, majority = corrected.values()
    ratios = [ours / theirs for ours, theirs in zip(recursive, majority, strict=True)]
    claimed = codes[-1].distance * math.log(codes[-1].distance) / 2
    return [
        Finding(
            "Long codes correct (d ln d)/2 errors, twice the (d ln d)/4 of the earlier decoders",
            f"{codes[-1].spec}: {recursive[-1]:.0f} errors, where (d ln d)/2 is {claimed:.0f}, "
            f"and {majority[-1]:.0f} by majority logic. The ratio is "
            f"{', '.join(f'{ratio:.2f}' for ratio in ratios)} from length {codes[0].n} up",
            [
                recursive[-1] > 0.8 * claimed,
                ratios[-1] > 1.8,
                ratios == sorted(ratios),
            ],
        )
    ]


def _median_weight(curve: Curve) -> float:
    """The mean number of flipped bits at which half of the frames are decoded."""
    successes = [(setting_of(point) * curve.n, 1 - point.fer) for point in curve.points]
    return crossing(successes, 0.5) or math.nan


def _draw(workbench: Workbench, codes: list[Code], corrected: dict[str, list[float]]) -> None:
    figure, (axes,) = new_figure()
    places = range(len(codes))
    for (name, weights), colour, divisor in zip(corrected.items(), COLOURS, (2, 4), strict=False):
        shares = [weight / code.distance for weight, code in zip(weights, codes, strict=True)]
        axes.plot(places, shares, marker="o", color=colour, label=name)
        formula = [math.log(code.distance) / divisor for code in codes]
        axes.plot(places, formula, linestyle="--", color=colour, label=f"(d ln d)/{divisor}")
    axes.axhline(0.5, color="grey", linestyle=":", label="bounded distance, d/2")
    axes.set_xticks(places, [f"{code.spec}\nd = {code.distance}" for code in codes])
    axes.set_ylabel("Errors at which half the frames decode, over d")
    axes.set_ylim(bottom=0)
    axes.set_title("Rate-1/2 RM codes on the binary symmetric channel", fontsize="medium")
    axes.grid(color="#dddddd")
    axes.legend(fontsize=8)
    workbench.save(figure, "weights")
