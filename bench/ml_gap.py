# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how far the default decoder is from maximum likelihood (ML), at a FER near 1e-3.

An ML decoder also fails wherever ours returns a word that is more likely than the one sent. The
gap is the Eb/N0 between our error rate and that lower bound, so the true gap is no larger.
"""

import argparse
import math

import rmfec
from vector_loss import ebn0_for

CODES = [f"rm({r},{m})" for m in range(1, 9) for r in range(m + 1)]
CODES += ["rm(2,9)", "rm(6,9)", "ds(256,78)", "pac(rm(3,7))"]
FER = 1e-3
STEP_DB = 0.3


def measure(code: str, ebn0_db: float | None, effort: int | None, errors: int) -> str:
    decoder = rmfec.Decoder(code, effort=effort)
    if ebn0_db is None:
        ebn0_db = round(ebn0_for(decoder, FER), 2)
    below, here = rmfec.simulate(
        decoder, [ebn0_db - STEP_DB, ebn0_db], errors=errors, jobs=1
    ).points
    line = (
        f"{code[:24]:<24} {ebn0_db:5.2f} dB: {here.frame_errors} errors in {here.frames} frames, "
        f"{here.ml_errors} of them ML errors, {here.seconds / here.frames * 1e6:.3g} us a frame"
    )
    if here.ml_errors == 0:
        return f"{line}; no bound"
    gap = STEP_DB * math.log(here.fer / here.ml_bound) / math.log(below.fer / here.fer)
    return f"{line}; gap at most {gap:.3f} dB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codes", nargs="*", default=CODES)
    parser.add_argument("--ebn0", type=float, help="where to measure (default: found by search)")
    parser.add_argument("--effort", type=int)
    parser.add_argument("--errors", type=int, default=300, help="how many to count")
    args = parser.parse_args()
    for code in args.codes:
        print(measure(code, args.ebn0, args.effort, args.errors), flush=True)


if __name__ == "__main__":
    main()
