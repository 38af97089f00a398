# SPDX-License-Identifier: GPL-3.0-or-later
"""Count the default decoder's errors on codes that a matrix defines, for docs/performance.md.

Beside them stand the errors that a maximum-likelihood decoder would make too, as the word found is
more likely than the one sent, and those of the adaptive list decoder.
"""

import numpy as np
from rmfec import Code, Decoder, channels

# A pair is a random code of that size, and a list has a notation whose matrix is loaded.
CASES = [
    ((48, 24), 3.0, 20000),
    ((64, 32), 2.5, 8000),
    ((128, 64), 1.5, 1000),
    ((128, 112), 4.0, 3000),
    ((256, 128), 2.0, 200),
    ((1024, 512), 5.5, 100),
    ("ebch(64,36)", 2.5, 8000),
    ("ebch(128,64)", 2.0, 5000),
    ("ebch(256,207)", 3.0, 1000),
    ("ebch(1024,983)", 5.0, 1000),
    (["pac(subcode(rm(4,8),128))"], 1.5, 3000),
]


def code_of(case):
    if isinstance(case, tuple):
        n, k = case
        parity = np.random.default_rng(n + k).integers(0, 2, (k, n - k))
        return Code.from_generator(np.hstack([np.eye(k, dtype=int), parity]))
    return Code.from_generator(Code(case[0]).generator) if isinstance(case, list) else Code(case)


def main():
    for case, ebn0_db, frames in CASES:
        code = code_of(case)
        bits = np.random.default_rng(1).integers(0, 2, (frames, code.k))
        words = code.encode(bits)
        llr = channels.awgn(words, ebn0_db=ebn0_db, rate=code.rate, seed=1)
        print(f"{case} at {ebn0_db} dB, {frames} frames")
        for decoder in Decoder(code), Decoder(code, method="adaptive"):
            decoded = decoder.decode(llr)
            errors = (decoded != bits).any(axis=1).sum()
            ml_errors = (((code.encode(decoded) - words.astype(float)) * llr).sum(axis=1) > 0).sum()
            print(f"{errors:8} wrong {ml_errors:6} ML ", decoder.description)


if __name__ == "__main__":
    main()
