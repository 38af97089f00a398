# SPDX-License-Identifier: GPL-3.0-or-later
"""The chain and the alternating construction beside plain RM codes: the paper's section 6."""

from typing import Any

import numpy as np

from rmfec.codes.decoder import Decoder
from rmfec.simulation._plotting.figures import new_figure
from rmfec.simulation._reproduce._workbench import Finding, Workbench, draw, gain_db

#: Each plain code, its rival, and the Eb/N0 at which their curves begin.
_CONTESTS = {
    "Chain, length 512": ("rm(3,9)", "chained(3,9,1)", 1.0),
    "Chain, length 2048": ("rm(3,11)", "chained(3,11,1)", 2.0),
    "Alternating, length 512": ("rm(3,9)", "plotkin(rm(3,8),rm(1,8))", 0.0),
}
_DECODERS: dict[str, dict[str, Any]] = {
    "list 1": {"list_size": 1, "exact": True},
    "list 32": {"list_size": 32},
}
_HIGH_FER = 0.3
_LOW_FER = 3e-3
# About the 95% uncertainty of a difference between two curves of the quick form.
_NOISE_DB = 0.1


def run(workbench: Workbench) -> list[Finding]:
    plans = {
        f"{code}, {name}": workbench.down_to(_LOW_FER, 200, Decoder(code, **options), start_db)
        for plain, rival, start_db in _CONTESTS.values()
        for code in (plain, rival)
        for name, options in _DECODERS.items()
    }
    curves = workbench.simulate("constructions", plans)

    figure, panels = new_figure(len(_CONTESTS), columns=len(_CONTESTS))
    measured, noisy = [], []
    for axes, (title, (plain, rival, _)) in zip(panels, _CONTESTS.items(), strict=True):
        labels = [f"{code}, {name}" for name in _DECODERS for code in (plain, rival)]
        draw(axes, title, {label: curves[label] for label in labels})
        pairs = {
            name: (curves[f"{plain}, {name}"], curves[f"{rival}, {name}"]) for name in _DECODERS
        }
        noisy.append([gain_db(*pair, fer=_HIGH_FER) for pair in pairs.values()])
        shown = "; ".join(
            f"{name} {gain:+.2f} and {gain_db(*pair, fer=_LOW_FER):+.2f} dB"
            for (name, pair), gain in zip(pairs.items(), noisy[-1], strict=True)
        )
        measured.append(f"{rival} over {plain} at FER {_HIGH_FER:g} and {_LOW_FER:g}: {shown}")
    workbench.save(figure, "constructions")

    short, long, alternating = noisy
    gains = {
        "The chain construction is slightly better at low Eb/N0": short,
        "Its gains begin to add up at length 2048": np.subtract(long, short).tolist(),
        "plotkin(rm(3,8),rm(1,8)) improves on rm(3,9) at low Eb/N0": alternating,
    }
    return [
        Finding(claim, text, [gain > _NOISE_DB for gain in gains[claim]])
        for claim, text in zip(gains, measured, strict=True)
    ]
