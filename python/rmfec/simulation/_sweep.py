# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs curves point by point, and keeps their result file up to date."""

import contextlib
import math
import os
import struct
import sys
import time
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rmfec._version import __version__
from rmfec.channels._models import ChannelModel
from rmfec.codes.decoder import Decoder
from rmfec.codes.decoder_options import OPTIONS
from rmfec.common.writing import sole_writer
from rmfec.simulation._point_runner import Limits, PointRunner
from rmfec.simulation._results.curve import Curve, Point, setting_of
from rmfec.simulation._results.run import Results, model_of
from rmfec.simulation._results.storage import load, save
from rmfec.simulation._search import bracket_target
from rmfec.simulation._workers import Link, Workers, cluster_workers, local_workers

_SAVE_SECONDS = 0.5


@dataclass(frozen=True)
class Plan:
    """What to measure for one curve: these settings, or a search from the first of them."""

    curve: Curve
    settings: Sequence[float]
    limits: Limits
    target_fer: float | None = None


def empty_curve(decoder: Decoder) -> Curve:
    options: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in decoder.options.items()
        if OPTIONS[name].changes_results
    }
    code = decoder.code
    return Curve(
        code=code.spec,
        n=code.n,
        k=code.k,
        crc_bits=code.crc_bits,
        options=options,
        description=decoder.description,
    )


def curve_key(curve: Curve) -> tuple[object, ...]:
    return (curve.code, curve.n, curve.k, *sorted(curve.options.items()))


class Sweep:
    """`results()` gives the counts so far, also after `run()` was interrupted."""

    def __init__(
        self, plans: Sequence[Plan], channel: ChannelModel, seed: int, by_probability: bool = False
    ) -> None:
        self._plans = {curve_key(plan.curve): plan for plan in plans}
        self._points: dict[object, dict[float, Point]] = {key: {} for key in self._plans}
        self._channel = channel
        self._seed = seed
        self._by_probability = by_probability
        self._version = __version__
        self._out: str | os.PathLike[str] | None = None
        self._unsaved = False
        self._save_due = -math.inf

    def results(self) -> Results:
        curves = tuple(
            replace(plan.curve, points=tuple(sorted(self._points[key].values(), key=setting_of)))
            for key, plan in self._plans.items()
        )
        return Results(
            channel=self._channel.name,
            modulation=self._channel.modulation,
            fade_length=self._channel.fade_length,
            seed=self._seed,
            version=self._version,
            curves=curves,
        )

    def run(
        self,
        *,
        jobs: int,
        scheduler: str | None = None,
        out: str | os.PathLike[str] | None = None,
        progress: bool = False,
    ) -> Results:
        with contextlib.ExitStack() as stack:
            if out is not None:
                stack.enter_context(sole_writer(out))
                self._open(out, progress)
            workers = stack.enter_context(
                local_workers(jobs) if scheduler is None else cluster_workers(scheduler)
            )
            stack.callback(self._save)
            for plan in self._plans.values():
                measure = partial(self._measure, plan, workers, progress)
                if plan.target_fer is None:
                    for setting in plan.settings:
                        measure(setting)
                else:
                    bracket_target(measure, plan.settings[0], plan.target_fer)
        return self.results()

    def _open(self, out: str | os.PathLike[str], progress: bool) -> None:
        if os.path.exists(out) and os.path.getsize(out) > 0:
            earlier = load(out)
            if conflict := self._conflict(earlier):
                raise ValueError(f"{out} holds a run {conflict}; name another file or delete it")
            self._version = earlier.version
            for curve in earlier.curves:
                key = curve_key(curve)
                self._points[key] = {setting_of(point): point for point in curve.points}
                if earlier.version != __version__:  # Its curves stay as it described them.
                    self._plans[key] = replace(self._plans[key], curve=curve)
            if progress:
                frames = sum(point.frames for point in earlier.points)
                print(f"Going on from the {frames} frames in {out}", file=sys.stderr)
        self._out = out

    def _conflict(self, earlier: Results) -> str | None:
        if (label := model_of(earlier).label) != self._channel.label:
            return f"over {label}, not {self._channel.label}"
        if earlier.seed != self._seed:
            return f"with seed {earlier.seed}, not {self._seed}"
        if any((point.ebn0_db is None) != self._by_probability for point in earlier.points):
            return "by Eb/N0" if self._by_probability else "by probability"
        for curve in earlier.curves:
            if curve_key(curve) not in self._plans:
                return f"of {curve.label}, which this one does not include"
        return None

    def _measure(self, plan: Plan, workers: Workers, progress: bool, setting: float) -> Point:
        points = self._points[curve_key(plan.curve)]
        point = points.get(setting) or Point(
            ebn0_db=None if self._by_probability else setting,
            probability=setting if self._by_probability else None,
            k=plan.curve.k,
        )
        if plan.limits.progress(point) >= 1:
            return point
        if self._version != __version__:
            raise ValueError(
                f"{self._out} was made by gr-rmfec {self._version}, whose decoders may differ from "
                f"those of {__version__}; name another file"
            )
        runner = PointRunner(point, self._link(plan.curve, setting), plan.limits, workers)
        title = f"{plan.curve.label:.40} at {setting:g}{'' if self._by_probability else ' dB'}"
        with _progress_bar(title) if progress else contextlib.nullcontext() as bar:
            for point in runner.run():
                if point.frames:
                    points[setting] = point
                    self._unsaved = True
                if time.monotonic() >= self._save_due:
                    self._save()
                if bar is not None:
                    bar.set_postfix_str(f"{point.frame_errors} errors in {point.frames}", False)
                    bar.update(min(plan.limits.progress(point), 1) - bar.n)
        return point

    def _link(self, curve: Curve, setting: float) -> Link:
        level = setting
        if not self._by_probability:
            assert self._channel.level_at is not None
            level = self._channel.level_at(setting, curve.k / self._channel.symbols(curve.n))
        # Points are independent of each other, while curves at one point share their noise, which
        # sharpens a comparison.
        stream = zlib.crc32(struct.pack("<d", setting))
        channel = self._channel.name, self._channel.modulation, self._channel.fade_length
        return Link(curve.code, curve.options, channel, level, self._seed, stream)

    def _save(self) -> None:
        if self._out is None or not self._unsaved:
            return
        start = time.monotonic()
        save(self.results(), self._out)
        self._unsaved = False
        end = time.monotonic()
        # A huge sweep or a slow disk gets fewer saves.
        self._save_due = end + max(_SAVE_SECONDS, 10 * (end - start))


def _progress_bar(title: str) -> Any:
    from tqdm.auto import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
    return tqdm(desc=title, total=1, delay=0.3, miniters=0, bar_format=layout, disable=None)
