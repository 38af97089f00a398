# SPDX-License-Identifier: GPL-3.0-or-later
"""Count how well the confidences of `decode_soft` predict frame errors.

Each cell has the frames that were wrong, over the number that their confidences predict.
"""

import argparse

import numpy as np
import rmfec

# Code, list size and Eb/N0.
CASES = [
    ("rm(3,7)", None, 2.0),
    ("rm(3,7)", 4, 2.0),
    ("pac(rm(3,7))", 16, 2.0),
    ("ds(256,78)", 32, 1.5),
    ("rm(3,8)", None, 1.5),
]
EDGES = [0.5, 0.9, 0.99]


def measure(spec: str, list_size: int | None, ebn0_db: float, frames: int) -> str:
    decoder = rmfec.Decoder(spec, list_size)
    code = decoder.code
    bits = np.random.default_rng(1).integers(0, 2, (frames, code.k), np.uint8)
    llr = rmfec.channels.awgn(code.encode(bits), ebn0_db=ebn0_db, rate=code.rate, seed=1)
    soft = decoder.decode_soft(llr)
    wrong = ((soft.llr > 0) != bits).any(axis=1)
    doubt = 1 - soft.confidence.astype(float)
    bins = np.digitize(soft.confidence, EDGES)
    cells = [f"{wrong[bins == i].sum()} / {doubt[bins == i].sum():.0f}" for i in (3, 2, 1, 0)]
    name = f"{spec}, {f'list {list_size}' if list_size else 'default'}, {ebn0_db:g} dB"
    return f"{name:<36}{''.join(f'{cell:>14}' for cell in cells)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("code", nargs="?", help="default: the codes of the manual")
    parser.add_argument("--ebn0", type=float, default=2.0)
    parser.add_argument("--list-size", type=int)
    parser.add_argument("--frames", type=int, default=50_000)
    args = parser.parse_args()
    titles = ("above 0.99", "0.9 to 0.99", "0.5 to 0.9", "below 0.5")
    print(f"{'confidence':<36}{''.join(f'{title:>14}' for title in titles)}")
    for case in [(args.code, args.list_size, args.ebn0)] if args.code else CASES:
        print(measure(*case, args.frames), flush=True)


if __name__ == "__main__":
    main()
