# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how far the default decoder is from maximum likelihood (ML) on several channels.

An ML decoder fails as often as ours returns a wrong word that is at least as likely as the one
sent. The gap is the Eb/N0 between our error rate and that lower bound. The true gap is no larger.
"""

import argparse
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import rmfec
from numpy.typing import NDArray
from rmfec import channels

CODES = [f"rm({r},{m})" for m in range(1, 9) for r in range(m + 1)]
CODES += ["rm(2,9)", "rm(6,9)", "ds(256,78)", "pac(rm(3,7))"]

Bits = NDArray[np.uint8]
Llrs = NDArray[np.float32]


def awgn(words: Bits, esn0_db: float, seed: int) -> Llrs:
    return channels.awgn(words, esn0_db=esn0_db, seed=seed)


def rayleigh(words: Bits, esn0_db: float, seed: int) -> Llrs:
    return channels.rayleigh(words, esn0_db=esn0_db, seed=seed)


def block_fading(words: Bits, esn0_db: float, seed: int) -> Llrs:
    """One Rayleigh gain for each half of a frame, known to the receiver."""
    half = -(-words.shape[1] // 2)
    return channels.rayleigh(words, esn0_db=esn0_db, seed=seed, fade_length=half, interleave=False)


def bsc(words: Bits, esn0_db: float, seed: int) -> Llrs:
    """Hard decisions on AWGN."""
    return channels.bsc(words, math.erfc(10 ** (esn0_db / 20)) / 2, seed=seed)


def bec(words: Bits, esn0_db: float, seed: int) -> Llrs:
    """Erasures alone, with the Bhattacharyya parameter of AWGN as their probability."""
    return channels.bec(words, math.exp(-(10 ** (esn0_db / 10))), seed=seed)


def erasures(words: Bits, esn0_db: float, seed: int) -> Llrs:
    """AWGN with a fifth of the values erased."""
    return awgn(words, esn0_db, seed) * (channels.bec(words, 0.2, seed=seed + 1) != 0)


class Channel(NamedTuple):
    send: Callable[[Bits, float, int], Llrs]
    #: Enough to change the error rate by about a factor of two.
    step_db: float


CHANNELS = {
    "awgn": Channel(awgn, 0.3),
    "rayleigh": Channel(rayleigh, 0.5),
    "block": Channel(block_fading, 2.5),
    "bsc": Channel(bsc, 0.3),
    "bec": Channel(bec, 0.3),
    "erasures": Channel(erasures, 0.4),
}


class Counts(NamedTuple):
    frames: int
    errors: int
    ml_errors: int


def count(
    decoder: rmfec.Decoder, channel: Channel, ebn0_db: float, errors: int, most_frames: float
) -> Counts:
    code = decoder.code
    frames = wrong = ml = 0
    for seed in itertools.count(0, 2):
        if wrong >= errors or frames >= most_frames:
            break
        size = min(64 + frames, 2**19 // code.n + 1)
        bits = np.random.default_rng(seed).integers(0, 2, (size, code.k), np.uint8)
        words = code.encode(bits)
        llr = channel.send(words, ebn0_db + 10 * math.log10(code.rate), seed)
        decided = decoder.decode(llr)
        failed = (decided != bits).any(axis=1)
        changes = code.encode(decided[failed]) - words[failed].astype(float)
        gain = (changes * np.clip(llr[failed], -1e9, 1e9)).sum(axis=1)
        frames, wrong, ml = frames + size, wrong + failed.sum(), ml + (gain > -1e-9).sum()
    return Counts(frames, wrong, ml)


def ebn0_for(decoder: rmfec.Decoder, channel: Channel, fer: float) -> float:
    """Come down from above, since decoding deep in the noise is slow."""
    ebn0_db = min(54 * channel.step_db, 60)
    for steps, errors in ((6, 2), (2, 4), (0.5, 12)):
        step = steps * channel.step_db
        while (
            ebn0_db > -2
            and count(decoder, channel, ebn0_db - step, errors, errors / fer).errors < errors
        ):
            ebn0_db -= step
    return round(ebn0_db - step / 2, 2)


def measure(spec: str, name: str, args: argparse.Namespace) -> str:
    decoder, channel = rmfec.Decoder(spec, effort=args.effort), CHANNELS[name]
    ebn0_db = ebn0_for(decoder, channel, args.fer) if args.ebn0 is None else args.ebn0
    below, here = (
        count(decoder, channel, at, args.errors, 1e8) for at in (ebn0_db - channel.step_db, ebn0_db)
    )
    line = (
        f"{spec[:30]:<30} {name:<8} {ebn0_db:5.2f} dB: {here.errors} errors in {here.frames} "
        f"frames, {here.ml_errors} of them ML errors"
    )
    fall = (below.errors / below.frames) / (max(here.errors, 1) / here.frames)
    if here.ml_errors == 0 or fall <= 1:
        return f"{line}; no bound"
    gap = channel.step_db * math.log(here.errors / here.ml_errors) / math.log(fall)
    return f"{line}; gap at most {gap:.2f} dB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codes", nargs="*", default=CODES)
    parser.add_argument("--channel", action="append", choices=[*CHANNELS, "all"])
    parser.add_argument("--fer", type=float, default=1e-3, help="where to measure")
    parser.add_argument("--ebn0", type=float, help="measure here instead")
    parser.add_argument("--effort", type=int)
    parser.add_argument("--errors", type=int, default=300, help="how many to count, at least")
    args = parser.parse_args()
    names = CHANNELS if "all" in (args.channel or []) else args.channel or ["awgn"]
    for spec, name in itertools.product(args.codes, names):
        print(measure(spec, name, args), flush=True)


if __name__ == "__main__":
    main()
