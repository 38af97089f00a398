# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how well `valid` tells right frames from wrong ones, on a grid of codes with a CRC.

The targets: at most 2% of noise frames are valid, at most 1% of valid frames are wrong wherever
the frame error rate (FER) is below 1/2, and 98% of frames are valid where it is 1e-3.
With --bound it gives the best that any rule can do on a code with few messages.
"""

import argparse
import itertools
import time
from collections.abc import Iterator

import numpy as np
import rmfec
from numpy.typing import NDArray
from scipy.special import logsumexp

Floats = NDArray[np.float32]

# A code, a list size or None for the default decoder, and a channel.
GRID: list[tuple[str, int | None, str]] = [
    *(
        (spec, None, "awgn")
        for spec in [
            "crc(rm(2,6),16)",
            "crc(rm(2,6),6)",
            "nr(64,32)",
            "crc(rm(3,6),6)",
            "crc(rm(4,6),6)",
            "crc(polar(128,22),6)",
            "crc(rm(3,7),6)",
            "crc(rm(3,7),16)",
            "crc(pac(rm(3,7)),8)",
            "nr(128,64)",
            "crc(puncture(rm(3,7),112),8)",
            "crc(shorten(rm(4,7),100),11)",
            "crc(rm(5,7),6)",
            f"crc({rmfec.recommend(200, 108).spec},8)",
            "crc(rm(2,8),6)",
            "crc(polar(256,134),6)",
            "crc(polar(256,236),8)",
            "crc(chained(3,8,2),6)",
            "nr(512,128)",
            "crc(polar(1024,518),6)",
        ]
    ),
    ("crc(polar(64,38),6)", 1, "awgn"),
    ("crc(polar(64,38),6)", 8, "awgn"),
    ("crc(rm(3,7),6)", 32, "awgn"),
    ("crc(rm(4,9),6)", 32, "awgn"),
    ("nr(256,128)", 8, "awgn"),
    ("crc(polar(256,136),8)", 32, "awgn"),
    ("crc(polar(1024,518),6)", 8, "awgn"),
    ("crc(polar(2048,1032),8)", 32, "awgn"),
    *(("nr(128,64)", None, channel) for channel in ("rayleigh", "hard", "erasures")),
]


class Link:
    """A decoder behind a channel. The soft values have an arbitrary scale."""

    def __init__(self, spec: str, list_size: int | None, channel: str) -> None:
        self.decoder = rmfec.Decoder(spec, list_size)
        self.code = self.decoder.code
        self.channel = channel
        self.rng = np.random.default_rng(1)

    def amplitude(self, ebn0_db: float) -> float:
        """Give the signal's amplitude beside noise of variance 1."""
        return float(np.sqrt(2 * self.code.rate * 10 ** (ebn0_db / 10)))

    def batches(self, ebn0_db: float, frames: int) -> Iterator[tuple[NDArray[np.uint8], Floats]]:
        for first in range(0, frames, 2000):
            bits = self.rng.integers(0, 2, (min(2000, frames - first), self.code.k), np.uint8)
            signal = (self.code.encode(bits) * np.float32(2) - 1) * self.amplitude(ebn0_db)
            gain: Floats | float = 1.0
            if self.channel == "rayleigh":
                gain = np.sqrt(self.rng.standard_exponential(signal.shape, np.float32))
            values = gain * (gain * signal + self.rng.standard_normal(signal.shape, np.float32))
            if self.channel == "hard":
                values = np.sign(values)
            if self.channel == "erasures":
                values[self.rng.random(values.shape) < (1 - self.code.rate) / 3] = 0
            yield bits, values * np.float32(10 ** self.rng.uniform(-6, 6))

    def errors(self, ebn0_db: float, frames: int) -> int:
        return sum(
            int((self.decoder.decode(values) != bits).any(axis=1).sum())
            for bits, values in self.batches(ebn0_db, frames)
        )

    def find(self, fer: float, errors: int, start: float) -> float:
        """Give the Eb/N0 with this FER, by steps up from `start` and then interpolation."""
        step = 4 / self.code.n**0.5
        points: list[tuple[float, float]] = []
        while len(points) < 2 or points[-1][1] > np.log(fer):
            ebn0_db = start + step * len(points)
            wrong = frames = 0
            while wrong < errors and frames < errors / fer:
                batch = max(errors, frames // 2)
                wrong += self.errors(ebn0_db, batch)
                frames += batch
            points.append((ebn0_db, np.log(max(wrong, 0.5) / frames)))
        (x0, y0), (x1, y1) = points[-2:]
        return float(x0 + (x1 - x0) * (np.log(fer) - y0) / (y1 - y0))

    def count(self, ebn0_db: float, frames: int) -> tuple[int, int, int]:
        """Count the frames that are wrong, valid, and both."""
        totals = np.zeros(3, int)
        for bits, values in self.batches(ebn0_db, frames):
            details = self.decoder.decode_details(values)
            wrong = (details.bits != bits).any(axis=1)
            totals += wrong.sum(), details.valid.sum(), (wrong & details.valid).sum()
        return totals[0], totals[1], totals[2]

    def points(self) -> tuple[float, float, float]:
        """Give the Eb/N0 for the FERs 0.48, 0.1 and 1e-3."""
        start = 8.0
        while self.errors(start, 100) < 60:
            start -= 0.5
        half = self.find(0.48, 500, start)
        tenth = self.find(0.1, 100, half)
        return half, tenth, self.find(1e-3, 60, tenth)


def share(part: int, whole: int) -> str:
    return f"{100 * part / max(whole, 1):.1f}% ({part}/{whole})"


def measure(link: Link, frames: int) -> list[str]:
    half, tenth, clean = link.points()
    cells = [share(link.count(-np.inf, frames // 4)[1], frames // 4)]
    for ebn0_db in (half, tenth):
        wrong, valid, both = link.count(ebn0_db, frames)
        cells.append(f"{share(both, valid)} at {wrong / frames:.2f}")
    wrong, valid, _ = link.count(clean, 4 * frames)
    return [*cells, f"{share(valid, 4 * frames)} at {wrong / (4 * frames):.1e}"]


def bound(link: Link, frames: int) -> list[str]:
    """Give the largest valid share at FER 1e-3 of any rule with 1% wrong at FER 0.48.

    A rule that ignores the scale sees only a frame's direction. By Neyman and Pearson's lemma the
    best one accepts where the direction's density on the clean link is largest against that of
    (wrong - 1% of all) on the noisy one. It knows both noise levels and tries every codeword.
    """
    code = link.code
    half, _, clean = link.points()
    messages = np.array(list(itertools.product((0, 1), repeat=code.k)), np.uint8)
    words = code.encode(messages) * np.float32(2) - 1
    cosines = np.linspace(-1, 1, 2001)
    radii = np.linspace(1e-3, 5 * code.n**0.5, 2000)[:, None]

    def log_density(ebn0_db: float, cosine: Floats) -> NDArray[np.float64]:
        length = link.amplitude(ebn0_db) * code.n**0.5
        exponent = (code.n - 1) * np.log(radii) - radii**2 / 2 + radii * length * cosines
        return np.interp(cosine, cosines, logsumexp(exponent, axis=0) - length**2 / 2)

    def scores(ebn0_db: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        score, wrong = [], []
        for bits, values in link.batches(ebn0_db, frames):
            cosine = values @ words.T / np.linalg.norm(values, axis=1)[:, None] / code.n**0.5
            noisy = log_density(half, cosine)
            total = logsumexp(noisy, axis=1)
            excess = 0.99 - np.exp(noisy.max(axis=1) - total)
            score.append(excess * np.exp(total - logsumexp(log_density(clean, cosine), axis=1)))
            wrong.append((messages[cosine.argmax(axis=1)] != bits).any(axis=1))
        return np.concatenate(score), np.concatenate(wrong)

    score, wrong = scores(half)
    order = np.argsort(score)
    allowed = np.flatnonzero(np.cumsum(wrong[order]) <= 0.01 * np.arange(1, frames + 1))[-1]
    clean_score = scores(clean)[0]
    accepted = score <= np.quantile(clean_score, 0.98)
    return [
        share(int((clean_score <= score[order[allowed]]).sum()), frames),
        share(int(wrong[accepted].sum()), int(accepted.sum())),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codes", nargs="*", help="default: the grid")
    parser.add_argument("--list-size", type=int)
    parser.add_argument("--channel", default="awgn", choices=sorted({case[2] for case in GRID}))
    parser.add_argument("--frames", type=int, default=2_000_000, help="times the code's length")
    parser.add_argument("--bound", action="store_true", help="for AWGN, and up to 12 message bits")
    args = parser.parse_args()
    if args.bound:
        print("| Code | Valid at FER 1e-3, if 1% are wrong at 0.48 | Wrong, if 98% are valid | s |")
    else:
        print("| Code | Noise valid | Valid but wrong, at FER | The same | Valid, at FER | s |")
    for case in [(spec, args.list_size, args.channel) for spec in args.codes] or GRID:
        start = time.process_time()
        link = Link(*case)
        cells = (bound if args.bound else measure)(link, args.frames // link.code.n)
        name = f"`{case[0]}`" + (f", list {case[1]}" if case[1] else "")
        name += f", {case[2]}" if case[2] != "awgn" else ""
        print(
            "|", " | ".join([name, *cells, f"{time.process_time() - start:.0f}"]), "|", flush=True
        )


if __name__ == "__main__":
    main()
