# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure what the adaptive decoder's early stops cost, against a long list on the same frames.

The long list is too slow for every frame. It decodes those that the adaptive decoder gets
wrong, and is credited with the rest, so the loss is if anything overstated.
"""

import argparse
import itertools
import math

import numpy as np
import rmfec

CASES = [
    ("crc(subcode(rm(4,7),80),16)", 3.0),
    ("crc(subcode(rm(4,7),72),8)", 3.25),
    ("crc(subcode(rm(5,8),139),11)", 2.25),
    ("crc(subcode(rm(6,9),272),16)", 1.75),
    ("crc(subcode(rm(6,9),264),8)", 2.0),
    ("crc(subcode(rm(7,10),516),4)", 2.0),
    ("pac(rm(3,7))", 2.75),
    ("ds(256,78)", 2.25),
    ("subcode(rm(5,9),256)", 2.75),
    ("subcode(rm(3,8),40)", 3.5),
]
STEP_DB = 0.3


def measure(spec: str, ebn0_db: float, errors: int, effort: int | None) -> str:
    staged = rmfec.Decoder(spec, method="adaptive", effort=effort)
    code = staged.code
    long = rmfec.Decoder(code, min(2048, 2**20 // code.n))
    size = 2**20 // code.n
    bits = np.random.default_rng(0).integers(0, 2, (size, code.k), np.uint8)
    words = code.encode(bits)
    frames = ours = fixed = 0
    for seed in itertools.count():
        if ours >= errors:
            break
        llr = rmfec.channels.awgn(words, ebn0_db=ebn0_db, rate=code.rate, seed=seed)
        wrong = (staged.decode(llr) != bits).any(axis=1)
        frames, ours = frames + size, ours + wrong.sum()
        fixed += (long.decode(llr[wrong]) == bits[wrong]).all(axis=1).sum()
    (below,) = rmfec.simulate(staged, ebn0_db - STEP_DB, errors=errors, jobs=1).points
    loss = STEP_DB * math.log(ours / (ours - fixed)) / math.log(below.fer * frames / ours)
    return (
        f"{spec:<30} {ebn0_db:5.2f} dB: {ours} errors in {frames} frames, of which "
        f"{long.description} fixes {fixed}; loss at most {loss:.3f} dB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("code", nargs="?", help="default: the codes of the manual")
    parser.add_argument("--ebn0", type=float, default=2.5)
    parser.add_argument("--effort", type=int)
    parser.add_argument("--errors", type=int, default=300, help="how many to count, at least")
    args = parser.parse_args()
    for spec, ebn0_db in [(args.code, args.ebn0)] if args.code else CASES:
        print(measure(spec, ebn0_db, args.errors, args.effort), flush=True)


if __name__ == "__main__":
    main()
