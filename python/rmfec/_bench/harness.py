# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the sides of a comparison by turns, and reports each one's best with its error rate."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

# Many short rounds, so that each side meets the machine at its best. Long rounds are fewer.
ROUNDS, _FEWEST_ROUNDS = 16, 2

#: Runs for about so many seconds, and returns the seconds for one unit of work.
Round = Callable[[float], float]


class Side(NamedTuple):
    name: str
    round: Round
    #: The frames or packets that were wrong, and all of them. It is called after the rounds.
    errors: Callable[[], tuple[int, int]] | None = None
    #: The target: so many times as fast as the first baseline, at no more than this error rate.
    least_ratio: float = 0
    most_fer: float = 1


class Comparison(NamedTuple):
    title: str
    unit: str
    ours: Sequence[Side]
    baselines: Sequence[Side] = ()


def repeated(
    work: Callable[[], object], units: float, clock: Callable[[], float] = time.process_time
) -> Round:
    """A round that repeats `work`, which does so many units."""

    def one_round(seconds: float) -> float:
        start, calls = clock(), 0
        while calls == 0 or clock() - start < seconds:
            work()
            calls += 1
        return (clock() - start) / (calls * units)

    return one_round


def best_of_rounds(sides: Sequence[Side], seconds: float) -> list[float]:
    """Take the sides in turn, since a machine's speed drifts, and keep the best of each."""
    end = time.monotonic() + 4 * seconds * len(sides)
    rounds: list[list[float]] = []
    while len(rounds) < (ROUNDS if time.monotonic() < end else _FEWEST_ROUNDS):
        rounds.append([side.round(seconds / ROUNDS) for side in sides])
    return [min(times) for times in zip(*rounds, strict=True)]


def report(comparison: Comparison, seconds: float) -> Iterator[str]:
    """Time each side for about `seconds`, and yield the lines to print."""
    title, unit, ours, baselines = comparison
    yield title
    sides = [*ours, *baselines]
    times = best_of_rounds(sides, seconds)
    for place, (side, spent) in enumerate(zip(sides, times, strict=True)):
        shown = f"{spent * 1e9:.3g} ns" if spent < 1e-7 else f"{spent * 1e6:.4g} us"
        cells, fer = [f"  {side.name:<32}{shown:>10} {unit}"], 0.0
        if side.errors:
            wrong, count = side.errors()
            fer = wrong / count
            cells.append(f"{wrong} of {count} wrong ({fer:.1e})")
        ratios = [theirs / spent for theirs in times[len(ours) :] if place < len(ours)]
        for ratio, baseline in zip(ratios, baselines, strict=False):
            cells.append(f"{ratio:.{2 if ratio < 10 else 0}f} times as fast as {baseline.name}")
        if ratios and side.least_ratio:
            limit = f" at {side.most_fer:.2g}" if side.most_fer < 1 else ""
            is_met = ratios[0] >= side.least_ratio and fer <= side.most_fer
            cells.append(f"target {side.least_ratio:g}{limit}: {'met' if is_met else 'MISSED'}")
        yield "; ".join(cells)
