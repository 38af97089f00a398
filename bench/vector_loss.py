# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how many dB the vector list decoder loses against the exact one.

Both decode the same noise. The loss is how much more Eb/N0 the vector decoder needs to make as few
frame errors as the exact one, so a negative loss is a gain.
"""

import argparse
import math

import rmfec

CODES = [f"rm({r},{m})" for m in (5, 7, 8, 9) for r in range(1, m - 1)] + ["ds(256,78)"]
STEP_DB = 0.2


def frame_errors(decoder: rmfec.Decoder, ebn0_db: float, frames: int) -> int:
    results = rmfec.simulate(decoder, ebn0_db, errors=frames, max_frames=frames, jobs=1)
    return results.points[0].frame_errors


def ebn0_for(decoder: rmfec.Decoder, fer: float) -> float:
    """Come down from above, since decoding deep in the noise is slow."""
    ebn0_db = 16.0
    for step in (2.0, 0.5, 0.125):
        while (
            ebn0_db > -2 and frame_errors(decoder, ebn0_db - step, round(2 / step / fer)) < 2 / step
        ):
            ebn0_db -= step
    return ebn0_db - 0.0625


def measure(code: str, list_size: int, fer: float, errors: int) -> str:
    vector = rmfec.Decoder(code, list_size)
    ebn0_db = ebn0_for(vector, fer)
    frames = round(errors / fer)
    exact = frame_errors(rmfec.Decoder(code, list_size, exact=True), ebn0_db, frames)
    below, here, above = (
        frame_errors(vector, ebn0_db + step, frames) for step in (-STEP_DB, 0, STEP_DB)
    )
    loss = 2 * STEP_DB * math.log(here / exact) / math.log(below / above)
    return (
        f"{code:<14} list {list_size:<4} {ebn0_db:5.2f} dB, {frames} frames: "
        f"{exact:5} errors exact, {here:5} vector, loss {loss:+.3f} dB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codes", nargs="*", default=CODES)
    parser.add_argument("--list-size", default="1,4,8,32", help="sizes, with commas")
    parser.add_argument("--fer", type=float, default=0.02, help="where to compare")
    parser.add_argument("--errors", type=int, default=400, help="about how many to count")
    args = parser.parse_args()
    for code in args.codes:
        for size in args.list_size.split(","):
            print(measure(code, int(size), args.fer, args.errors), flush=True)


if __name__ == "__main__":
    main()
