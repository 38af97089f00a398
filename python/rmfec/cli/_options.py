# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoder's flags, which several commands share."""

from __future__ import annotations

import argparse
from typing import Any

from rmfec._decoder import OPTION_NAMES, plain_options


def _schedule(text: str) -> str | list[int]:
    if text.strip().lower() == "taper":
        return "taper"
    try:
        return [int(size) for size in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be 'taper' or list sizes such as 64,32,8, not {text!r}"
        ) from None


def add_decoder_arguments(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each option of `rmfec.Decoder`."""
    add = parser.add_argument_group("decoder (with none of these: near ML, and fast)").add_argument
    add("--effort", type=int, metavar="1..9", help="trade time for error rate (default 5)")
    add("--list-size", type=int, metavar="L", help="use the list decoder, with L paths")
    add("--exact", action="store_true", help="use the paper's exact probabilities (slow)")
    add("--method", metavar="NAME", help="auto, list, ensemble, adaptive, majority or bounded")
    add("--leaves", metavar="KIND", help="full (the paper's Fig. 1) or partial (Fig. 2)")
    add("--branching", type=int, metavar="B", help="2, 4 or 8 candidates a path at full spaces")
    add("--schedule", type=_schedule, metavar="L,L,...", help="falling list sizes, or 'taper'")
    add("--threads", type=int, metavar="N", help="threads in one decoder (default 1)")


def decoder_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that were given, as keyword arguments of `rmfec.Decoder`."""
    return plain_options(**{name: getattr(args, name, None) for name in OPTION_NAMES})
