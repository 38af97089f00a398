# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rate against list size, for RM codes and their subcodes: the paper's Figs. 4 to 8."""

from rmfec.codes.decoder import Decoder
from rmfec.simulation._plotting.figures import new_figure
from rmfec.simulation._plotting.waterfall import Waterfall
from rmfec.simulation._reproduce._workbench import (
    Finding,
    Workbench,
    find,
    gain_db,
    lines,
    ml_curve,
    ml_share,
)
from rmfec.simulation._results.curve import Curve
from rmfec.simulation._results.run import Results

_DS = "ds(256,78)"
#: Each RM code with a subcode of it.
_FAMILIES = (
    ("rm(3,7)", "subcode(rm(3,7),55)"),
    ("rm(3,8)", _DS),
    ("rm(3,9)", "subcode(rm(3,9),101)"),
)
_CODES = [code for family in _FAMILIES for code in family]
_SIZES = (4, 32, 256)
_FER = 1e-3
_BER = 1e-4
# A wrong frame has under half of its bits wrong, so this frame error rate lies beyond that BER.
_FER_BEYOND_BER = 2e-4


def run(workbench: Workbench) -> list[Finding]:
    sizes = (*_SIZES, 1024) if workbench.full else _SIZES
    plans = []
    for code in _CODES:
        # Min-sum costs most without a list, which would flatter the gain.
        plans.append(workbench.down_to(_FER_BEYOND_BER, 50, Decoder(code, 1, exact=True), 1.0))
        plans += [workbench.down_to(_FER, 100, Decoder(code, size), 1.0) for size in sizes[:-1]]
        plans.append(workbench.down_to(_FER_BEYOND_BER, 50, Decoder(code, sizes[-1]), 1.0))
    results = workbench.simulate("lists", plans)
    _draw(workbench, results, sizes)
    return [
        _longer_lists(results, sizes),
        _gain(results, sizes[-1]),
        _mostly_ml_errors(results, sizes[-1]),
        _near_ml_with_32(results, sizes[-1]),
        _subcodes(results),
    ]


def _curve(results: Results, code: str, size: int) -> Curve:
    if size == 1:
        return find(results, code, list_size=1, exact=True)
    return find(results, code, list_size=size)


def _name(results: Results, code: str) -> str:
    curve = _curve(results, code, 1)
    return code if code.startswith("rm") else f"({curve.n},{curve.k})"


def _draw(workbench: Workbench, results: Results, sizes: tuple[int, ...]) -> None:
    figure, panels = new_figure(6, columns=3)
    codes = [family[row] for row in (0, 1) for family in _FAMILIES]
    for axes, code in zip(panels, codes, strict=True):
        curves = {f"list {size}": _curve(results, code, size) for size in (1, *sizes)}
        title = code if code.startswith("rm") else f"{_name(results, code)} subcode"
        Waterfall(axes, lines(results, curves), "fer").draw(["ml"], title)
    workbench.save(figure, "lists")

    figure, panels = new_figure(2, columns=2)
    for axes, family in zip(panels, _FAMILIES[1:], strict=True):
        curves = {
            f"{_name(results, code)}, list {size}": _curve(results, code, size)
            for size in (1, sizes[-1])
            for code in family
        }
        title = f"Length {_curve(results, family[0], 1).n}"
        Waterfall(axes, lines(results, curves, "ber"), "ber").draw(["uncoded"], title)
        axes.axhline(_BER, color="black", linewidth=0.7)
    workbench.save(figure, "gain")


def _longer_lists(results: Results, sizes: tuple[int, ...]) -> Finding:
    gains = {
        _name(results, code): gain_db(
            _curve(results, code, 1), _curve(results, code, sizes[-1]), fer=_FER
        )
        for code in _CODES
    }
    shown = ", ".join(f"{name} {gain:.1f}" for name, gain in gains.items())
    return Finding(
        "Lists lower the error rate substantially, for subcodes too",
        f"List {sizes[-1]} over list 1 at FER 1e-3, in dB: {shown}",
        [gain > 1 for gain in gains.values()],
    )


def _gain(results: Results, size: int) -> Finding:
    gains, shown = [], []
    for parent, subcode in _FAMILIES[1:]:
        before = _curve(results, parent, 1)
        both, alone = (
            gain_db(before, _curve(results, c, size), ber=_BER) for c in (subcode, parent)
        )
        gains.append(both)
        shown.append(
            f"{_name(results, subcode)} over {parent} {both:.1f} dB (the list alone {alone:.1f})"
        )
    return Finding(
        "Subcodes and lists gain 3.5 to 5 dB over list 1 at BER 1e-4, at lengths 256 and 512",
        f"With list {size}: {'; '.join(shown)}",
        [3.5 <= round(gain, 1) <= 5 for gain in gains],
    )


def _mostly_ml_errors(results: Results, size: int) -> Finding:
    shares = {_name(results, code): ml_share(_curve(results, code, size)) for code in _CODES}
    shown = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
    return Finding(
        "With the longest lists most errors are ML errors; length 512 needs far longer ones",
        f"ML errors with list {size}: {shown}",
        [share > 0.5 for share in shares.values()],
    )


def _near_ml_with_32(results: Results, size: int) -> Finding:
    gap = gain_db(_curve(results, _DS, 32), ml_curve(_curve(results, _DS, size)), fer=_FER)
    return Finding(
        "The (256,78) subcode is near ML with 32 paths",
        f"{gap:.2f} dB from the ML lower bound at FER 1e-3",
        [gap < 0.25],
    )


def _subcodes(results: Results) -> Finding:
    shown, holds = [], []
    for parent, subcode in _FAMILIES:
        low, high = (ml_share(_curve(results, code, 32)) for code in (parent, subcode))
        shown.append(f"{_name(results, subcode)} {high:.0%} against {low:.0%} for {parent}")
        holds.append(high > low)
    return Finding(
        "Subcodes come near ML with shorter lists than their parents",
        f"ML errors with list 32: {'; '.join(shown)}",
        holds,
    )
