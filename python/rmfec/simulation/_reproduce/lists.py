# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rate against list size, for RM codes and their subcodes: the paper's Figs. 4 to 8."""

import itertools

from rmfec.codes.code import Code
from rmfec.codes.decoder import Decoder
from rmfec.simulation._plotting.figures import new_figure
from rmfec.simulation._reproduce._workbench import (
    Finding,
    Workbench,
    draw,
    gain_db,
    ml_curve,
    ml_share,
)
from rmfec.simulation._results.curve import Curve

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

#: By code and list size.
_Curves = dict[tuple[str, int], Curve]


def run(workbench: Workbench) -> list[Finding]:
    sizes = (1, *_SIZES, 1024) if workbench.full else (1, *_SIZES)
    plans, longest = {}, sizes[-1]
    for code, size in itertools.product(_CODES, sizes):
        fer, errors = (_FER_BEYOND_BER, 50) if size in (1, longest) else (_FER, 100)
        # Min-sum costs most without a list, which would flatter the gain.
        decoder = Decoder(code, size, exact=size == 1)
        plans[code, size] = workbench.down_to(fer, errors, decoder, 1.0)
    curves = workbench.simulate("lists", plans)
    _draw(workbench, curves, sizes)
    claims = _longer_lists, _gain, _mostly_ml_errors, _near_ml_with_32
    return [*(claim(curves, longest) for claim in claims), _subcodes(curves)]


def _name(notation: str) -> str:
    code = Code(notation)
    return notation if notation.startswith("rm") else f"({code.n},{code.k})"


def _draw(workbench: Workbench, curves: _Curves, sizes: tuple[int, ...]) -> None:
    figure, panels = new_figure(6, columns=3)
    for axes, code in zip(panels, _CODES[::2] + _CODES[1::2], strict=True):
        title = code if code.startswith("rm") else f"{_name(code)} subcode"
        draw(axes, title, {f"list {size}": curves[code, size] for size in sizes}, ["ml"])
    workbench.save(figure, "lists")

    figure, panels = new_figure(2, columns=2)
    for axes, family in zip(panels, _FAMILIES[1:], strict=True):
        chosen = itertools.product((1, sizes[-1]), family)
        labelled = {f"{_name(code)}, list {size}": curves[code, size] for size, code in chosen}
        draw(axes, f"Length {Code(family[0]).n}", labelled, ["uncoded"], "ber")
        axes.axhline(_BER, color="black", linewidth=0.7)
    workbench.save(figure, "gain")


def _longer_lists(curves: _Curves, size: int) -> Finding:
    gains = {_name(code): gain_db(curves[code, 1], curves[code, size], fer=_FER) for code in _CODES}
    shown = ", ".join(f"{name} {gain:.1f}" for name, gain in gains.items())
    return Finding(
        "Lists lower the error rate substantially, for subcodes too",
        f"List {size} over list 1 at FER 1e-3, in dB: {shown}",
        [gain > 1 for gain in gains.values()],
    )


def _gain(curves: _Curves, size: int) -> Finding:
    gains, shown = [], []
    for parent, subcode in _FAMILIES[1:]:
        both, alone = (
            gain_db(curves[parent, 1], curves[c, size], ber=_BER) for c in (subcode, parent)
        )
        gains.append(both)
        shown.append(f"{_name(subcode)} over {parent} {both:.1f} dB (the list alone {alone:.1f})")
    return Finding(
        "Subcodes and lists gain 3.5 to 5 dB over list 1 at BER 1e-4, at lengths 256 and 512",
        f"With list {size}: {'; '.join(shown)}",
        [3.5 <= round(gain, 1) <= 5 for gain in gains],
    )


def _mostly_ml_errors(curves: _Curves, size: int) -> Finding:
    shares = {_name(code): ml_share(curves[code, size]) for code in _CODES}
    shown = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
    return Finding(
        "With the longest lists most errors are ML errors; length 512 needs far longer ones",
        f"ML errors with list {size}: {shown}",
        [share > 0.5 for share in shares.values()],
    )


def _near_ml_with_32(curves: _Curves, size: int) -> Finding:
    gap = gain_db(curves[_DS, 32], ml_curve(curves[_DS, size]), fer=_FER)
    return Finding(
        "The (256,78) subcode is near ML with 32 paths",
        f"{gap:.2f} dB from the ML lower bound at FER 1e-3",
        [gap < 0.25],
    )


def _subcodes(curves: _Curves) -> Finding:
    shown, holds = [], []
    for parent, subcode in _FAMILIES:
        low, high = (ml_share(curves[code, 32]) for code in (parent, subcode))
        shown.append(f"{_name(subcode)} {high:.0%} against {low:.0%} for {parent}")
        holds.append(high > low)
    return Finding(
        "Subcodes come near ML with shorter lists than their parents",
        f"ML errors with list 32: {'; '.join(shown)}",
        holds,
    )
