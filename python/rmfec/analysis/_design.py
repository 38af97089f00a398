# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for the subcode that a list decoder does best on."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from rmfec.analysis import _subcodes
from rmfec.analysis._inputs import Frames, batch_sizes, noise_variance
from rmfec.analysis._subcodes import InformationSet
from rmfec.codes.code import Code
from rmfec.codes.decoder import Decoder
from rmfec.common.checks import whole_number

_LONGEST = 2**16
_MOST_SWAPS = 12
# How many standard deviations of a paired difference drop a candidate, and unseat the best so far.
_HOPELESS = 2.5
_CONVINCING = 1.5


@dataclass(frozen=True)
class Design:
    """The best subcode found, and its errors on frames that the search did not see."""

    code: Code
    baseline: Code
    """`subcode(rm(r,m),k)` of the smallest parent, shortened to n, where the search starts."""
    frames: int
    frame_errors: int
    baseline_frame_errors: int
    candidates: int
    """The number of subcodes that were simulated."""


@dataclass
class _Trials:
    """Simulates subcodes of one size on the same noise."""

    n: int
    k: int
    variance: float
    list_size: int
    threads: int
    errors: int
    max_frames: int
    rng: np.random.Generator
    progress: Callable[[int], object] | None

    def race(self, field: list[Code], *, thin: bool) -> tuple[int, dict[Code, set[int]]]:
        """The number of frames run, and those that each finisher lost. The first always finishes.

        With `thin`, the field shrinks as errors come, so that the last frames go to the best two.
        """
        decoders = {code: Decoder(code, self.list_size, threads=self.threads) for code in field}
        lost: dict[Code, set[int]] = {subcode: set() for subcode in field}
        done = 0
        for size in batch_sizes(self.max_frames, self.n):
            frames = Frames(size, self.n, self.k, self.variance, self.rng)
            for subcode, failures in lost.items():
                failed = frames.wrong_bits(decoders[subcode]).any(axis=1)
                failures.update((done + np.flatnonzero(failed)).tolist())
                if self.progress:
                    self.progress(size)
            done += size
            ranking = sorted(lost, key=lambda subcode: len(lost[subcode]))
            fewest = lost[ranking[0]]
            if len(fewest) >= self.errors:
                break
            if thin:
                room = math.ceil(self.errors / (len(fewest) + 1))
                close = [subcode for subcode in ranking if _lead(fewest, lost[subcode]) < _HOPELESS]
                lost = {subcode: lost[subcode] for subcode in [field[0], *close[:room]]}
                if len(lost) == 1:
                    break
        return done, lost

    def challenge(self, best: Code, rivals: list[Code]) -> Code:
        if not rivals:
            return best
        _, lost = self.race([best, *rivals], thin=True)
        winner = min(lost, key=lambda subcode: len(lost[subcode]))
        return winner if _lead(lost[winner], lost[best]) >= _CONVINCING else best


def _lead(first: set[int], second: set[int]) -> float:
    """By how many standard deviations the first lost fewer frames (McNemar's test)."""
    return (len(second) - len(first)) / math.sqrt(max(len(first ^ second), 1))


def design(
    n: int,
    k: int,
    list_size: int,
    ebn0_db: float,
    *,
    max_order: int | None = None,
    errors: int = 500,
    max_frames: int = 1_000_000,
    seed: int = 0,
    threads: int = 1,
    progress: Callable[[int], object] | None = None,
) -> Design:
    """Search by simulation for the (n,k) Reed-Muller subcode with the fewest frame errors.

    It compares information sets ranked by the Gaussian approximation, then swaps one position at a
    time while that helps. It is a local search, and may miss the best. A length that is not a
    power of 2 is shortened or punctured. With `max_order`, the mother code lies in the Reed-Muller
    code of that order. A comparison ends when its best code has `errors` frame errors, or after
    `max_frames`. `progress` is called with the number of frames just decoded.

    >>> design(32, 12, 1, 2.0, errors=50).code.k
    12
    """
    n, k = whole_number("n", n, 2, _LONGEST), whole_number("k", k, 1)
    m = _subcodes.length_exponent(n)
    if k > n:
        raise ValueError(f"k must be from 1 to n = {n}, not {k}")
    least = _subcodes.least_order(n, k)
    max_order = m if max_order is None else whole_number("max_order", max_order, 0)
    if not least <= max_order <= m:
        raise ValueError(f"max_order must be from {least} to {m} for ({n},{k}), not {max_order}")
    trials = _Trials(
        n,
        k,
        noise_variance(ebn0_db, k / n),
        whole_number("list_size", list_size, 1),
        whole_number("threads", threads, 1),
        whole_number("errors", errors, 1),
        whole_number("max_frames", max_frames, 1),
        np.random.default_rng(whole_number("seed", seed, 0)),
        progress,
    )

    baseline = _subcodes.baseline(n, k)
    start = _subcodes.code_of(_information_set(baseline), n)
    tried = {_information_set(start)}

    def untried(subcodes: Iterable[InformationSet]) -> list[Code]:
        fresh = [subcode for subcode in dict.fromkeys(subcodes) if subcode not in tried]
        tried.update(fresh)
        return [_subcodes.code_of(subcode, n) for subcode in fresh]

    best = trials.challenge(
        start, untried(_subcodes.ranked_subcodes(n, k, max_order, trials.variance))
    )
    means = _subcodes.mean_llrs(n, trials.variance)
    for _ in range(_MOST_SWAPS):
        rivals = untried(_subcodes.swapped_subcodes(_information_set(best), n, max_order, means))
        previous, best = best, trials.challenge(best, rivals)
        if best == previous:
            break
    punctured = list(_subcodes.punctured_codes(n, k, max_order))
    best = trials.challenge(best, punctured)

    frames, lost = trials.race([best, start], thin=False)
    candidates = len(tried) + len(punctured)
    return Design(best, baseline, frames, len(lost[best]), len(lost[start]), candidates)


def _information_set(code: Code) -> InformationSet:
    return frozenset(code.positions.tolist())
