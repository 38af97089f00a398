# SPDX-License-Identifier: GPL-3.0-or-later
"""Time the decoders beside GNU Radio's own, and the modem, with their error rates.

Each figure is the best of several alternating rounds. Run it on an idle machine.
"""

import argparse
from functools import partial

from rmfec import _kernel
from rmfec._bench import cases, comparisons, harness
from rmfec.cli._options import notation_of
from rmfec.codes.code import Code


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, targets = parser.add_argument, _kernel.vector_targets()
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(cases.parts(1, ''))} (all)")
    add("--code", help="time the default decoder on this code, in place of all parts")
    add("--ebn0", type=float, default=3.0, metavar="DB", help="for --code (default 3)")
    add(
        "--seconds",
        type=float,
        default=1.0,
        help="the time for each side of a comparison; the frames counted grow with it (default 1)",
    )
    add("--target", choices=targets, default=targets[0], help="the vector target (the best)")


def run(args: argparse.Namespace) -> int:
    parts = cases.parts(args.seconds, args.target)
    for part in args.parts:
        if part not in parts:
            raise ValueError(f"a part must be one of {', '.join(parts)}, not {part!r}")
    if not 0 < args.seconds <= 600:
        raise ValueError(f"--seconds must be above 0 and at most 600, not {args.seconds:g}")
    chosen = {name: parts[name] for name in args.parts or (() if args.code else parts)}
    if args.code:
        code = Code(notation_of(args.code))
        case = comparisons.DecoderCase(code.spec, args.ebn0, None, 1, 0, 2**23 // code.n, 0)
        chosen["code"] = [partial(comparisons.batches, case, args.seconds, args.target)]
    print(f"vector target {args.target}")
    _kernel.use_vector_target(args.target)
    try:
        for name, rows in chosen.items():
            print(f"\n== {name}")
            try:
                for row in rows:
                    print(*harness.report(row(), args.seconds), sep="\n", flush=True)
            except ImportError as error:
                print(f"not measured. {error}")
    finally:
        _kernel.use_vector_target("")
    return 0
