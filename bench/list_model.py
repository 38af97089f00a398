# SPDX-License-Identifier: GPL-3.0-or-later
"""Ranks the information sets of precoded polar codes without decoding, for recommend_search.py.

Genie-aided SC gives each position's odds against the right bit, whatever the information set.
From them follows the total probability of the wrong paths against the right one's, averaged over
all precoders: a frozen position halves it. This is Coşkun and Pfister's view of the list size.
A frame is taken for lost if that ratio outgrows the list, or is still large at the end.
"""

import math

import numpy as np
import rmfec

# The ratio is mostly that of paths far behind. With these, the model's FER is 0.8 to 3.5 times
# the default decoder's at lengths 128 to 4096, which is close enough to rank codes.
RATIO_PER_PATH = 1000
RATIO_AT_THE_END = 30
# Frames are drawn so many standard deviations worse than usual, and weighted to make up for it.
SHIFT = 1.2


class ListModel:
    """Frames for the codes that have the size and the rate matching of `example`."""

    def __init__(self, example: rmfec.Code, ebn0_db: float) -> None:
        length = example._native.mother_length
        self.list_size = min(2048, 2**20 // length)
        odds, weights = genie_odds(example, ebn0_db, max(2**23 // length, 2000))
        # Most frames are easy for every candidate, and a few of them can stand for the rest.
        peak, end = wrong_paths(odds, example.positions)
        chance = np.clip(np.maximum(peak / self.list_size / 4, end / 100), 0.02, 1)
        kept = np.random.default_rng(1).random(len(chance)) < chance
        self.odds, self.weights = np.ascontiguousarray(odds[:, kept]), (weights / chance)[kept]

    def frame_error_rate(self, code: rmfec.Code) -> float:
        peak, end = wrong_paths(self.odds, code.positions)
        listed = 1 / (1 + (peak / (RATIO_PER_PATH * self.list_size)) ** 2)
        wins = 1 / (1 + end / (RATIO_AT_THE_END * 2**code.crc_bits))
        return float((1 - listed * wins) @ self.weights)


def genie_odds(code: rmfec.Code, ebn0_db: float, frames: int) -> tuple[np.ndarray, np.ndarray]:
    """P(wrong) / P(right) by position and frame, and each frame's probability."""
    length, sent, n = code._native.mother_length, code._native.rate_matching, code.n
    amplitude, shift = math.sqrt(2 * code.rate * 10 ** (ebn0_db / 10)), SHIFT / math.sqrt(n)
    rng = np.random.default_rng(0)
    batch = max(64, 2**16 // length)
    all_odds, weights = [], []
    for _ in range(0, frames, batch):
        noise = rng.standard_normal((n, batch), dtype=np.float32) - shift
        weights.append(np.exp(shift * noise.sum(axis=0) + SHIFT**2 / 2))
        odds = np.zeros((length, batch), np.float32)
        odds[: sent[0]] = 1
        odds[sent] = np.exp(-2 * amplitude * (noise + amplitude))
        for level in range(length.bit_length() - 1):
            first, second = odds.reshape(2**level, 2, -1).swapaxes(0, 1)
            product = first * second
            first += second
            first /= 1 + product
            np.clip(product, 1e-18, 1e18, out=second)
        all_odds.append(odds)
    return np.hstack(all_odds), np.hstack(weights) / (batch * len(weights))


def wrong_paths(odds: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ratio at its highest, and after the last position."""
    information = set(positions.tolist())
    ratio, peak = np.zeros((2, odds.shape[1]), np.float32)
    with np.errstate(over="ignore"):
        for i in range(positions[0], positions[-1] + 1):
            if i in information:
                ratio += (1 + ratio) * odds[i]
                np.maximum(peak, ratio, out=peak)
            else:
                ratio *= (1 + odds[i]) / 2
                ratio += 1e-20  # Subnormal numbers are slow.
    return np.fmin(peak, 1e30).astype(float), np.fmin(ratio, 1e30).astype(float)
