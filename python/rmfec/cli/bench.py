# SPDX-License-Identifier: GPL-3.0-or-later
"""Time the decoders beside GNU Radio's own, with their error rates.

Each figure is the best of several alternating rounds. Run it on an idle machine.
"""

from __future__ import annotations

import argparse
import importlib

from rmfec import _kernel
from rmfec._bench import PARTS
from rmfec._bench.timing import vector_target


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)"
    )
    parser.add_argument(
        "--seconds",
        type=float,
        default=1.0,
        help="the time for each side of a comparison; the frames counted grow with it (default 1)",
    )
    parser.add_argument(
        "--target", choices=_kernel.vector_targets(), help="the vector target (default: the best)"
    )


def run(args: argparse.Namespace) -> int:
    for part in args.parts:
        if part not in PARTS:
            raise ValueError(f"a part must be one of {', '.join(PARTS)}, not {part!r}")
    if not 0 < args.seconds <= 600:
        raise ValueError(f"--seconds must be above 0 and at most 600, not {args.seconds:g}")
    print(f"vector target {args.target or _kernel.vector_targets()[0]}")
    with vector_target(args.target or ""):
        for part in args.parts or PARTS:
            print()
            for line in importlib.import_module(f"rmfec._bench.{part}").rows(args.seconds):
                print(line, flush=True)
    return 0
