# SPDX-License-Identifier: GPL-3.0-or-later
"""What the experiments share: a place to simulate and to draw, and the form of a finding."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from rmfec.channels._models import AWGN, ChannelModel
from rmfec.codes.decoder import Decoder
from rmfec.simulation._plotting.figures import save_figure
from rmfec.simulation._point_runner import Limits
from rmfec.simulation._results.curve import Curve
from rmfec.simulation._results.run import Results
from rmfec.simulation._results.series import Series, series_of
from rmfec.simulation._sweep import Plan, Sweep, empty_curve

_DOTS_PER_INCH = 110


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
    jobs: int
    scheduler: str | None

    def scaled(self, count: int) -> int:
        return 5 * count if self.full else count

    def down_to(self, fer: float, errors: int, decoder: Decoder, start_db: float = 0.0) -> Plan:
        """A curve that goes on until it has passed a frame error rate."""
        fer, errors = fer / 10 if self.full else fer, self.scaled(errors)
        return Plan(empty_curve(decoder), [start_db], Limits(errors, math.ceil(errors / fer)), fer)

    def at(self, settings: Sequence[float], errors: int, frames: int, decoder: Decoder) -> Plan:
        limits = Limits(self.scaled(errors), 50 * frames if self.full else frames)
        return Plan(empty_curve(decoder), settings, limits)

    def simulate(self, name: str, plans: Sequence[Plan], channel: ChannelModel = AWGN) -> Results:
        sweep = Sweep(plans, channel, seed=0, by_probability=channel.event is not None)
        out = self.folder / f"{name}.json"
        return sweep.run(jobs=self.jobs, scheduler=self.scheduler, out=out, progress=True)

    def save(self, figure: Figure, name: str) -> None:
        save_figure(figure, self.folder / f"{name}.png", _DOTS_PER_INCH)


def find(results: Results, code: str, **options: Any) -> Curve:
    return next(c for c in results.curves if c.code == code and c.options == options)


def lines(results: Results, labelled: dict[str, Curve], rate: str = "fer") -> list[Series]:
    """The given curves, ready to draw under these labels."""
    series = series_of(replace(results, curves=tuple(labelled.values())), rate)
    return [replace(line, label=label) for line, label in zip(series, labelled, strict=True)]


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
