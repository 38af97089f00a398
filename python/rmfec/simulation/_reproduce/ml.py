# SPDX-License-Identifier: GPL-3.0-or-later
"""Block error rates of ML decoding for the RM codes of length 256: the paper's Fig. 9."""

from rmfec.codes.decoder import Decoder
from rmfec.simulation._plotting.figures import new_figure
from rmfec.simulation._reproduce._workbench import Finding, Workbench, draw, ml_share
from rmfec.simulation._results.curve import Curve
from rmfec.simulation._results.intervals import binomial_interval
from rmfec.simulation._results.series import Sample, Series

#: The Eb/N0 of each code's first and last point.
_SPANS = {
    "rm(2,8)": (0, 3),
    "rm(3,8)": (0, 2.5),
    "rm(4,8)": (1, 3.5),
    "rm(5,8)": (2.5, 5),
    "rm(6,8)": (4, 7),
}
_EFFORT = 7

# Eb/N0, FER and errors counted, from S. Scholl and M. Helmling, Database of Channel Codes and ML
# Simulation Results, Kaiserslautern, 2015.
_PUBLISHED_CODE = "rm(4,8)"
_PUBLISHED = [
    Sample(ebn0_db, fer, binomial_interval(errors, round(errors / fer)))
    for ebn0_db, fer, errors in [
        (2.0, 2.488e-2, 32),
        (2.5, 2.873e-3, 31),
        (3.0, 2.797e-4, 28),
        (3.5, 3.294e-5, 11),
    ]
]


def run(workbench: Workbench) -> list[Finding]:
    plans = {}
    for code, (first, last) in _SPANS.items():
        settings = [half / 2 for half in range(round(2 * first), round(2 * last) + 1)]
        plans[code] = workbench.at(settings, 100, 10**6, Decoder(code, effort=_EFFORT))
    curves = workbench.simulate("ml", plans)

    figure, (axes,) = new_figure()
    published = Series(f"{_PUBLISHED_CODE}, published ML", _PUBLISHED)
    draw(axes, "RM codes of length 256, decoded near ML", curves, ["ml"], others=[published])
    workbench.save(figure, "ml")
    return [_tight_bounds(list(curves.values())), _beside_published(curves[_PUBLISHED_CODE])]


def _tight_bounds(curves: list[Curve]) -> Finding:
    shown = ", ".join(
        f"{curve.code} {curve.ebn0_at(fer=1e-3):.2f} dB ({ml_share(curve):.0%})" for curve in curves
    )
    return Finding(
        "Simulation pins down the ML block error rates of rm(2,8) to rm(6,8)",
        f"Eb/N0 for FER 1e-3 with the ensemble decoder, and its share of ML errors: {shown}",
        [ml_share(curve) > 0.5 for curve in curves],
    )


def _beside_published(curve: Curve) -> Finding:
    ours = {p.ebn0_db: p for p in curve.points}
    shown, overlaps = [], []
    for ebn0_db, fer, interval in _PUBLISHED:
        assert interval is not None
        low, high = ours[ebn0_db].fer_interval
        shown.append(f"{ebn0_db:g} dB {ours[ebn0_db].fer:.1e} ({fer:.1e})")
        overlaps.append(low <= interval[1] and interval[0] <= high)
    return Finding(
        "These are the ML rates (checked against Scholl and Helmling's)",
        f"FER of {_PUBLISHED_CODE}, and the published figure: {', '.join(shown)}",
        overlaps,
    )
