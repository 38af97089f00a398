# SPDX-License-Identifier: GPL-3.0-or-later
"""Repeat the random search that chose the fading profile's sync word and the places of its copies.

The word has low sidelobes in delay and carrier offset. The places are such that a head, moved in
time, meets few blocks of itself or of another head, even by way of an echo.
"""

from __future__ import annotations

import numpy as np

WORD = 32
#: A receiver needs this many symbols after the last block to find a burst before it ends.
TAIL = 112
#: Blocks this near count as meeting.
NEAR = 4


def sidelobes(words: np.ndarray) -> np.ndarray:
    """The highest of each word's ambiguity function, beyond a delay of 0 and within 1/8 cycle."""
    worst = np.zeros(len(words))
    for delay in range(1, WORD):
        spectrum = np.fft.rfft(words[:, delay:] * words[:, :-delay], 2 * WORD)
        worst = np.maximum(worst, abs(spectrum[:, : WORD // 4 + 1]).max(axis=1))
    return worst


def meetings(first: np.ndarray, second: np.ndarray) -> tuple[int, int]:
    """The most blocks that meet at any shift, and how often that happens."""
    shifts = np.sort((first[:, None] - second).ravel())
    if first is second:
        shifts = shifts[shifts > 0]
    counts = np.searchsorted(shifts, shifts + NEAR, "right") - np.arange(shifts.size)
    return counts.max(), np.count_nonzero(counts == counts.max())


def places(
    rng: np.random.Generator, blocks: int, span: int, others: list[np.ndarray]
) -> np.ndarray:
    def draw() -> np.ndarray:
        ends = np.cumsum(np.append(0, rng.uniform(1, 2.2, blocks - 1)))
        return np.rint(ends / ends[-1] * (span - WORD - TAIL)).astype(int)

    def badness(starts: np.ndarray) -> list[tuple[int, int]]:
        return sorted((meetings(starts, head) for head in [starts, *others]), reverse=True)

    return min((draw() for _ in range(20_000)), key=badness)


def main() -> None:
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (100_000, WORD))
    worst = sidelobes(2.0 * bits - 1)
    print(f"word {np.packbits(bits[worst.argmin()]).tobytes().hex()}, sidelobe {worst.min():.1f}")
    heads: list[np.ndarray] = []
    for blocks, span in (8, 1280), (16, 2560), (16, 6656):
        heads.append(places(rng, blocks, span, heads))
        print(heads[-1].tolist(), "meets", *(meetings(heads[-1], head)[0] for head in heads))


if __name__ == "__main__":
    main()
