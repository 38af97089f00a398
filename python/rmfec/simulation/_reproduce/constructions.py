# SPDX-License-Identifier: GPL-3.0-or-later
"""The chain and the alternating construction beside plain RM codes: the paper's section 6."""

from typing import Any

from rmfec.codes.decoder import Decoder
from rmfec.simulation._plotting.figures import new_figure
from rmfec.simulation._plotting.waterfall import Waterfall
from rmfec.simulation._reproduce._workbench import Finding, Workbench, find, gain_db, lines
from rmfec.simulation._results.run import Results

#: Each plain code, its rival, and the Eb/N0 at which their curves begin.
_SHORT_CHAIN = ("rm(3,9)", "chained(3,9,1)", 1.0)
_LONG_CHAIN = ("rm(3,11)", "chained(3,11,1)", 2.0)
_ALTERNATING = ("rm(3,9)", "plotkin(rm(3,8),rm(1,8))", 0.0)
_CONTESTS = {
    "Chain, length 512": _SHORT_CHAIN,
    "Chain, length 2048": _LONG_CHAIN,
    "Alternating, length 512": _ALTERNATING,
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
    plans = [
        workbench.down_to(_LOW_FER, 200, Decoder(code, **options), start_db)
        for plain, rival, start_db in _CONTESTS.values()
        for code in (plain, rival)
        for options in _DECODERS.values()
    ]
    results = workbench.simulate("constructions", plans)

    figure, panels = new_figure(len(_CONTESTS), columns=len(_CONTESTS))
    for axes, (title, (plain, rival, _)) in zip(panels, _CONTESTS.items(), strict=True):
        curves = {
            f"{code}, {name}": find(results, code, **options)
            for name, options in _DECODERS.items()
            for code in (plain, rival)
        }
        Waterfall(axes, lines(results, curves), "fer").draw([], title)
    workbench.save(figure, "constructions")

    short, long, alternating = (_gains(results, *contest[:2]) for contest in _CONTESTS.values())
    return [
        Finding(
            "The chain construction is slightly better at low Eb/N0",
            _describe(_SHORT_CHAIN, short),
            [noisy > _NOISE_DB for noisy, _ in short],
        ),
        Finding(
            "Its gains begin to add up at length 2048",
            _describe(_LONG_CHAIN, long),
            [
                at_2048[0] > at_512[0] + _NOISE_DB
                for at_512, at_2048 in zip(short, long, strict=True)
            ],
        ),
        Finding(
            "plotkin(rm(3,8),rm(1,8)) improves on rm(3,9) at low Eb/N0",
            _describe(_ALTERNATING, alternating),
            [noisy > _NOISE_DB for noisy, _ in alternating],
        ),
    ]


def _gains(results: Results, plain: str, rival: str) -> list[tuple[float, float]]:
    """For each decoder, the rival's gain in dB at the high and at the low frame error rate."""
    pairs = [(find(results, plain, **o), find(results, rival, **o)) for o in _DECODERS.values()]
    return [(gain_db(*pair, fer=_HIGH_FER), gain_db(*pair, fer=_LOW_FER)) for pair in pairs]


def _describe(contest: tuple[str, str, float], gains: list[tuple[float, float]]) -> str:
    shown = "; ".join(
        f"{name} {noisy:+.2f} and {quiet:+.2f} dB"
        for name, (noisy, quiet) in zip(_DECODERS, gains, strict=True)
    )
    return f"{contest[1]} over {contest[0]} at FER {_HIGH_FER:g} and {_LOW_FER:g}: {shown}"
