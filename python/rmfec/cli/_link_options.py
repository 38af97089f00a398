# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of the modem's commands, and how those end on a signal."""

from __future__ import annotations

import argparse
import contextlib
import math
import re
import signal
import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rmfec._io.samples import COMMON_FORMATS, SampleFormat
from rmfec._io.sigmf import MAX_RATE
from rmfec._link.settings import Settings
from rmfec.cli._options import decoder_options
from rmfec.modem.arguments import DEFAULT_MAX_OFFSET
from rmfec.modem.modes import MODES, OWN_CODE_MODES

_PREFIXES = {"k": "e3", "K": "e3", "M": "e6", "G": "e9"}


class Noted(argparse.Action):
    """Stores a value, and notes that it was given and is not the default."""

    def __call__(self, parser: Any, args: Any, value: Any, flag: str | None = None) -> None:
        setattr(args, self.dest, value)
        setattr(args, f"{self.dest}_given", True)


def hertz(text: str, least: float = -MAX_RATE) -> float:
    """Read 48000, 48e3, 48k or 48kHz."""
    number = re.sub(r"(?i:hz)$", "", text.strip()).rstrip()
    if number[-1:] in _PREFIXES:
        number = number[:-1].rstrip() + _PREFIXES[number[-1]]
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    if not least <= value <= MAX_RATE:
        bound = f" of at least {least:g}" if least >= 0 else ""
        raise argparse.ArgumentTypeError(
            f"must be a number{bound}, such as 9600, 2.4e6 or 2.4M, not {text[:40]!r}"
        )
    return value


def add_rate_arguments(
    parser: argparse.ArgumentParser, sample_rate: float | None = None, sps: int | None = None
) -> None:
    add = parser.add_argument_group("samples").add_argument
    stated = "" if sps else "the recording's, or "
    add("--format", help=f"{', '.join(COMMON_FORMATS)}, or audio for one channel on a carrier")
    add(
        "--sample-rate",
        type=partial(hertz, least=1),
        action=Noted,
        default=sample_rate,
        metavar="HZ",
        help=f"default: {stated}{'2.4e6, and ' if sample_rate else ''}48000 for audio",
    )
    add(
        "--symbol-rate",
        type=partial(hertz, least=1e-3),
        metavar="HZ",
        help=f"default: {stated}by --sps, and 1200 for audio",
    )
    add(
        "--sps",
        type=float,
        action=Noted,
        default=sps,
        help=f"samples a symbol, any number from 2 up (default: {stated}4)",
    )
    add(
        "--center",
        type=hertz,
        metavar="HZ",
        help=f"the signal's place in the band (default: {stated}0, and 1500 for audio)",
    )


def add_search_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the search").add_argument
    add(
        "--max-offset",
        type=float,
        default=DEFAULT_MAX_OFFSET,
        metavar="CYCLES",
        help="the largest frequency error over the symbol rate (default %(default)s)",
    )
    size = partial(hertz, least=0)
    add("--max-offset-hz", type=size, metavar="HZ", help="the same in Hz; overrules --max-offset")
    add("--max-drift-hz", type=size, metavar="HZ", help="the fastest drift, in Hz a second")


def add_mode_argument(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument("--mode", choices=(*MODES, *OWN_CODE_MODES), type=str.lower, help=text)
    parser.add_argument(
        "--fading", action="store_true", help="send the profile for fading and echoes"
    )


def sample_format(args: argparse.Namespace) -> SampleFormat | None:
    return SampleFormat.named(args.format) if args.format else None


def settings(args: argparse.Namespace) -> Settings:
    flags = vars(args)
    return Settings(
        sample_rate=args.sample_rate if "sample_rate_given" in flags else None,
        symbol_rate=args.symbol_rate,
        sps=args.sps if "sps_given" in flags else None,
        center=args.center,
        max_offset=flags.get("max_offset", 0.0),
        max_offset_hz=flags.get("max_offset_hz"),
        max_drift_hz=flags.get("max_drift_hz") or 0.0,
        code=args.code,
        decoder=decoder_options(args) if "max_offset" in flags else {},
    )


def interrupt() -> None:
    raise KeyboardInterrupt


@contextlib.contextmanager
def on_ending_signals(first: Callable[[], None]) -> Iterator[None]:
    """Call `first` on Ctrl-C or SIGTERM. A second signal interrupts."""
    calls = [first]

    def handle(*_: object) -> None:
        (calls.pop() if calls else interrupt)()

    ours = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if ours else ()
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
