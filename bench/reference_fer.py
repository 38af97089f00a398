# SPDX-License-Identifier: GPL-3.0-or-later
"""Compare the exact decoder's frame error rates with those of the paper's authors' simulator.

reference_fer.csv was measured with ecclab (github.com/kshabunov/ecclab) on random codewords, BPSK
over AWGN, after fixing a selection step of its list that can drop a better path. It keeps 4
candidates a path at full spaces, and its partial leaves are the biorthogonal ones.

A row fails if we make more errors than chance explains, and then the exit status is 1.
"""

import argparse
import csv
import sys
from pathlib import Path

import numpy as np
import rmfec
from scipy.stats import binom

# One-sided, for each row: a sound decoder fails some row of the 42 in about 2% of all runs.
SIGNIFICANCE = 5e-4
BATCH = 500


def measure(decoder, ebn0_db, errors, rng):
    """The frames run and the frames lost, once `errors` of them are lost."""
    code = decoder.code
    variance = 1 / (2 * code.rate * 10 ** (ebn0_db / 10))
    frames = lost = 0
    while lost < errors:
        messages = rng.integers(0, 2, (BATCH, code.k), dtype=np.uint8)
        received = rng.normal(2.0 * code.encode(messages) - 1, np.sqrt(variance))
        lost += int((decoder.decode(2 * received / variance) != messages).any(axis=1).sum())
        frames += BATCH
    return frames, lost


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--errors", type=int, default=100, help="for each row (default 100)")
    parser.add_argument("--code", type=rmfec.Code, help="only this code's rows")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    with Path(__file__).with_suffix(".csv").open(newline="") as file:
        rows = list(enumerate(csv.DictReader(file)))
    rows = [(i, row) for i, row in rows if args.code in (None, rmfec.Code(row["code"]))]
    if not rows or args.errors < 1:
        parser.error("nothing to check: --code must be in the table, and --errors at least 1")

    print("code        leaves   list  Eb/N0    ecclab      ours  errors   frames  ratio")
    failures = 0
    for i, row in rows:
        decoder = rmfec.Decoder(
            row["code"],
            int(row["list_size"]),
            exact=True,
            leaves=row["leaves"],
            threads=args.threads,
        )
        rng = np.random.default_rng([args.seed, i])
        frames, lost = measure(decoder, float(row["ebn0_db"]), args.errors, rng)
        their_frames, their_lost = int(row["frames"]), int(row["frame_errors"])
        # At equal error rates, each error is ours with the probability of our share of the frames.
        worse = binom.sf(lost - 1, lost + their_lost, frames / (frames + their_frames))
        failures += worse < SIGNIFICANCE
        ours, theirs = lost / frames, their_lost / their_frames
        print(
            f"{row['code']:<11} {row['leaves']:<8} {row['list_size']:>4} {row['ebn0_db']:>6} "
            f"{theirs:9.2e} {ours:9.2e} {lost:7} {frames:8} {ours / theirs:6.2f}"
            + ("  WORSE" if worse < SIGNIFICANCE else ""),
            flush=True,
        )
    print(f"{len(rows) - failures} passed, {failures} failed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
