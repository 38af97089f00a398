# SPDX-License-Identifier: GPL-3.0-or-later
"""One line of a plot, whether it comes from a simulation or from a user's table."""

from dataclasses import dataclass
from typing import NamedTuple

from rmfec._channel_models import ChannelModel
from rmfec._results.curve import Curve, setting_of
from rmfec._results.run import Results, model_of

RATES = ("fer", "ber")


class Sample(NamedTuple):
    setting: float
    rate: float
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Series:
    label: str
    samples: list[Sample]
    by_probability: bool = False
    #: Only a simulation has these.
    curve: Curve | None = None
    channel: ChannelModel | None = None


def series_of(results: Results, rate: str) -> list[Series]:
    return [
        Series(
            curve.label,
            [
                Sample(setting_of(point), getattr(point, rate), getattr(point, f"{rate}_interval"))
                for point in curve.points
            ],
            by_probability=curve.points[0].ebn0_db is None,
            curve=curve,
            channel=model_of(results),
        )
        for curve in results.curves
        if curve.points
    ]
