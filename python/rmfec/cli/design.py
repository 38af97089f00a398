# SPDX-License-Identifier: GPL-3.0-or-later
"""Search for the best Reed-Muller subcode for a list decoder.

The notation goes to standard output and the report to standard error, so the result can be passed
on: rmfec simulate "$(rmfec design 256 78 --list-size 8 --ebn0 2)" --ebn0 1:3:0.5
"""

import argparse
import sys

_FEW_ERRORS = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("n", type=int, help="the number of bits sent")
    add("k", type=int, help="the number of message bits")
    add("--list-size", type=int, default=32, metavar="L", help="of the decoder (default 32)")
    add("--ebn0", type=float, required=True, metavar="DB", help="fastest at an FER near 1e-2")
    add("--max-order", type=int, metavar="R", help="stay within the Reed-Muller code of order R")
    add("--errors", type=int, default=500, metavar="N", help="to count (default 500)")
    add("--max-frames", type=int, default=10**6, metavar="N", help="to run (default 1000000)")
    add("--seed", type=int, default=0, metavar="S", help="of the noise (default 0)")
    add("--threads", type=int, default=1, metavar="N", help="for decoding (default 1)")


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from rmfec.analysis import design

    with tqdm(unit=" frames", unit_scale=True, leave=False, delay=1, disable=None) as bar:
        names = "n", "k", "list_size", "max_order", "errors", "max_frames", "seed", "threads"
        flags = {name: getattr(args, name) for name in names}
        result = design(ebn0_db=args.ebn0, progress=bar.update, **flags)

    report = [
        f"Subcodes tried: {result.candidates}. "
        f"On {result.frames} new frames, with list {args.list_size} at {args.ebn0:g} dB:"
    ]
    for name, code, errors in (
        ("the result", result.code, result.frame_errors),
        (result.baseline.spec, result.baseline, result.baseline_frame_errors),
    ):
        rate = errors / result.frames
        report.append(f"  {name:<26} FER {rate:.2e} ({errors} errors), distance {code.distance}")
    if result.baseline_frame_errors < _FEW_ERRORS:
        report.append(
            "Too few errors to tell them apart: lower --ebn0, or raise --errors and --max-frames."
        )
    print("\n".join(report), file=sys.stderr)
    print(result.code.spec)
    return 0
