# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator's public function, and the checks of its arguments."""

import itertools
import math
import os
from collections.abc import Iterable
from typing import Any

from rmfec.channels._models import AWGN, CHANNELS, ChannelModel, channel_model
from rmfec.codes.code import Code
from rmfec.codes.decoder import Decoder
from rmfec.common.checks import MAX_SEED, decibels, real_number, whole_number
from rmfec.simulation._bursts import BurstLink, is_burst
from rmfec.simulation._point_runner import Limits
from rmfec.simulation._results.curve import Curve
from rmfec.simulation._results.run import Results
from rmfec.simulation._sweep import Plan, Sweep, empty_curve
from rmfec.simulation._workers import available_cores

MAX_CURVES = 1_000
MAX_POINTS = 10_000
# The noise of the longest code's last frame must still have a 64-bit index.
MAX_FRAMES = 10**14
MAX_JOBS = 1_024
DEFAULT_ERRORS = 100
DEFAULT_FRAMES = 10**7

Subject = Code | Decoder | str


def simulate(
    codes: Subject | Iterable[Subject],
    ebn0_db: float | Iterable[float] | None = None,
    *,
    channel: str = "awgn",
    modulation: str = "bpsk",
    fade_length: int = 1,
    probability: float | Iterable[float] | None = None,
    target_fer: float | None = None,
    errors: int = DEFAULT_ERRORS,
    max_frames: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **decoder_options: Any,
) -> Results:
    """Measure error rates with random messages.

    Args:
        codes: A code, its notation or a `Decoder`, or several of them. Each gives a curve.
            "burst(bpsk-1/4,16)" in place of a code sends 16-byte packets through the modem.
        ebn0_db: The points of each curve.
        channel: "awgn", "rayleigh", "bsc" or "bec". Bursts take "awgn", or a notation of
            `rmfec.channels.Waveform` such as "fading(0.004)".
        modulation: "bpsk", "qpsk", "psk8", "qam16" or "qam64", with Gray labels and a fixed
            pseudo-random interleaver within each word.
        fade_length: The symbols that share a gain of "rayleigh". Each word starts a fade.
        probability: In place of `ebn0_db`, the probabilities of a flip (bsc) or an erasure (bec).
        target_fer: Choose the points so as to find the Eb/N0 for this frame error rate, which
            `Curve.ebn0_at` then gives. The search starts at `ebn0_db`, or at 0 dB.
        errors: A point ends with this many frame errors,
        max_frames: or with this many frames: by default errors / target_fer in a search, no limit
            if `seconds` is given, and otherwise ten million,
        seconds: or after this time.
        seed: The same seed gives the same counts, for any `jobs`, cluster or interruption.
        jobs: The number of threads; by default one for each core.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        out: A JSON file, kept up to date during the run. A run resumes from it.
        progress: Show progress bars, in a terminal or a notebook.
        decoder_options: The arguments of `Decoder`, for those `codes` that are not decoders.

    >>> results = simulate("rm(2,6)", [1, 2], list_size=8, errors=20)
    >>> [point.frame_errors for point in results.points]
    [20, 20]
    """
    threads = checked_jobs(jobs, scheduler)
    curves = curves_of(codes, decoder_options)
    model = channel_model(channel, modulation, fade_length)
    limits = checked_limits(errors, max_frames, seconds, target_fer)
    sweep = prepare(curves, model, limits, ebn0_db, probability, target_fer, seed)
    return sweep.run(jobs=threads, scheduler=scheduler, out=out, progress=progress)


def prepare(
    curves: list[Curve],
    model: ChannelModel,
    limits: Limits,
    ebn0_db: object,
    probability: object,
    target_fer: float | None,
    seed: int,
) -> Sweep:
    channel = model.name
    if model.modulation != "bpsk" and any(is_burst(curve.code) for curve in curves):
        raise ValueError("a burst's mode gives its modulation, as in burst(qpsk-1/2,16)")
    for curve in curves:
        if model is not AWGN and model.is_waveform != is_burst(curve.code):
            raise ValueError(
                f"the channel {model.name} takes bursts such as burst(bpsk-1/4,16), not a code"
                if model.is_waveform
                else f"bursts take the channel awgn or one such as fading(0.004), not {channel}"
            )
    if probability is None:
        settings = _ebn0_settings(ebn0_db, model, target_fer)
    elif model.event is None:
        suited = " and ".join(name for name, other in CHANNELS.items() if other.event)
        raise ValueError(f"a probability suits the channels {suited}; {channel} takes an Eb/N0")
    elif ebn0_db is not None or target_fer is not None:
        raise ValueError("a probability goes with neither an Eb/N0 nor a target FER")
    else:
        values = _several("probability", probability, MAX_POINTS)
        settings = [_tidy(real_number("probability", value, 0, 1)) for value in values]
    if len(curves) * len(settings) > MAX_POINTS:
        raise ValueError(
            f"{len(curves)} curves of {len(settings)} points are more than the {MAX_POINTS} points "
            "that one run may have"
        )
    plans = [Plan(curve, settings, limits, target_fer) for curve in curves]
    seed = whole_number("seed", seed, 0, MAX_SEED)
    return Sweep(plans, model, seed, by_probability=probability is not None)


def curves_of(codes: object, decoder_options: dict[str, Any]) -> list[Curve]:
    subjects = _several("codes", codes, MAX_CURVES)
    if decoder_options and all(isinstance(subject, Decoder) for subject in subjects):
        raise TypeError(f"a Decoder has its own options: leave out {', '.join(decoder_options)}")
    return [curve_of(subject, decoder_options) for subject in subjects]


def curve_of(subject: Subject, decoder_options: dict[str, Any]) -> Curve:
    if isinstance(subject, str) and is_burst(subject):
        return BurstLink(subject, decoder_options).empty_curve()
    return empty_curve(
        subject if isinstance(subject, Decoder) else Decoder(subject, **decoder_options)
    )


def checked_limits(
    errors: int, max_frames: int | None, seconds: float | None, target_fer: float | None
) -> Limits:
    errors = whole_number("errors", errors, 1, MAX_FRAMES)
    frames = DEFAULT_FRAMES if seconds is None else MAX_FRAMES
    if target_fer is not None:
        target_fer = real_number("target_fer", target_fer, 1e-12, 0.5)
        frames = min(math.ceil(errors / target_fer), MAX_FRAMES)
    if max_frames is not None:
        frames = whole_number("max_frames", max_frames, 1, MAX_FRAMES)
    if target_fer is not None and frames * target_fer < 0.999:
        raise ValueError(f"{frames} frames are too few to measure a FER of {target_fer:g}")
    time = math.inf if seconds is None else real_number("seconds", seconds, 1e-3, 1e9)
    return Limits(errors, frames, time)


def checked_jobs(jobs: int | None, scheduler: str | None) -> int:
    if scheduler is not None:
        if not isinstance(scheduler, str):
            raise TypeError(f"scheduler must be an address, not {scheduler!r}")
        if not scheduler.strip():
            raise ValueError("the scheduler's address is empty; write it as tcp://HOST:PORT")
        if jobs is not None:
            raise ValueError("give either jobs or a scheduler, which uses all of its workers")
    return available_cores() if jobs is None else whole_number("jobs", jobs, 1, MAX_JOBS)


def _ebn0_settings(ebn0_db: object, model: ChannelModel, target_fer: float | None) -> list[float]:
    if model.level_at is None:
        raise ValueError(
            f"the channel {model.name} takes the {model.event} probability, and no Eb/N0"
        )
    if ebn0_db is None:
        if target_fer is None:
            raise ValueError("give the Eb/N0 values to simulate, or a target FER")
        return [0.0]
    values = _several("ebn0_db", ebn0_db, MAX_POINTS)
    if target_fer is not None and len(values) > 1:
        raise ValueError("a search for a target FER takes one Eb/N0, at which it starts")
    return [_tidy(decibels("ebn0_db", value)) for value in values]


def _several(name: str, values: object, most: int) -> list[Any]:
    if getattr(values, "ndim", None) == 0:
        return [values.item()]  # type: ignore[attr-defined]
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        return [values]
    items = list(itertools.islice(values, most + 1))
    if not 1 <= len(items) <= most:
        raise ValueError(f"{name} must have from 1 to {most} values")
    return items


def _tidy(value: float) -> float:
    """Make 0.1 + 0.2 the same point as 0.3, and -0 the same as 0."""
    return float(f"{round(value, 15):.12g}") + 0.0
