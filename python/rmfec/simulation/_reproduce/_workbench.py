# SPDX-License-Identifier: GPL-3.0-or-later
"""What the experiments share: a place to simulate and to draw, and the form of a finding."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from matplotlib.figure import Figure

from rmfec.channels._models import AWGN, ChannelModel
from rmfec.codes.decoder import Decoder
from rmfec.simulation._plotting.figures import save_figure
from rmfec.simulation._plotting.waterfall import Waterfall
from rmfec.simulation._point_runner import Limits
from rmfec.simulation._results.curve import Curve
from rmfec.simulation._results.series import Series, samples_of
from rmfec.simulation._simulate import empty_curve
from rmfec.simulation._sweep import Plan, Sweep, curve_key
from rmfec.simulation._workers import OpenWorkers

_DOTS_PER_INCH = 110

Key = TypeVar("Key")


class Finding(NamedTuple):
    claim: str
    measured: str
    #: Whether the claim holds, for each case that was measured.
    holds: Sequence[bool]

    @property
    def verdict(self) -> str:
        return "agrees" if all(self.holds) else "partly" if any(self.holds) else "differs"


def as_markdown(findings: Sequence[Finding]) -> str:
    rows = [f"| {found.claim} | {found.measured} | {found.verdict} |" for found in findings]
    return "\n".join(["| The paper | Measured | Verdict |", "|---|---|---|", *rows, ""])


@dataclass(frozen=True)
class Workbench:
    """The full form counts five times the errors, and follows each curve a decade further."""

    folder: Path
    full: bool
    workers: OpenWorkers

    def scaled(self, count: int) -> int:
        return 5 * count if self.full else count

    def down_to(self, fer: float, errors: int, decoder: Decoder, start_db: float = 0.0) -> Plan:
        """A curve that goes on until it has passed a frame error rate."""
        fer, errors = fer / 10 if self.full else fer, self.scaled(errors)
        return Plan(empty_curve(decoder), [start_db], Limits(errors, math.ceil(errors / fer)), fer)

    def at(self, settings: Sequence[float], errors: int, frames: int, decoder: Decoder) -> Plan:
        limits = Limits(self.scaled(errors), 50 * frames if self.full else frames)
        return Plan(empty_curve(decoder), settings, limits)

    def simulate(
        self, name: str, plans: Mapping[Key, Plan], channel: ChannelModel = AWGN
    ) -> dict[Key, Curve]:
        """The curve of each plan, under its key."""
        out, by_probability = self.folder / f"{name}.json", channel.event is not None
        sweep = Sweep(list(plans.values()), channel, 0, by_probability, out, progress=True)
        found = {curve_key(curve): curve for curve in sweep.run(self.workers).curves}
        return {key: found[curve_key(plan.curve)] for key, plan in plans.items()}

    def save(self, figure: Figure, name: str) -> None:
        save_figure(figure, self.folder / f"{name}.png", _DOTS_PER_INCH)


def draw(
    axes: Any,
    title: str,
    curves: Mapping[str, Curve],
    references: Sequence[str] = (),
    rate: str = "fer",
    others: Sequence[Series] = (),
) -> None:
    """Draw curves over AWGN under these labels."""
    lines = [
        Series(label, samples_of(curve.points, rate), curve=curve, channel=AWGN)
        for label, curve in curves.items()
    ]
    Waterfall(axes, [*lines, *others], rate).draw(references, title)


def gain_db(before: Curve, after: Curve, **rate: float) -> float:
    """The Eb/N0 that `after` saves at a rate. It is NaN if a curve does not get there."""
    needs = before.ebn0_at(**rate), after.ebn0_at(**rate)
    return math.nan if needs[0] is None or needs[1] is None else needs[0] - needs[1]


def ml_curve(curve: Curve) -> Curve:
    """The curve with only its ML errors."""
    return replace(curve, points=tuple(replace(p, frame_errors=p.ml_errors) for p in curve.points))


def ml_share(curve: Curve) -> float:
    """The share of errors that ML decoding would make too, over the points below FER 0.05."""
    points = [point for point in curve.points if point.fer < 0.05]
    return sum(p.ml_errors for p in points) / max(sum(p.frame_errors for p in points), 1)
