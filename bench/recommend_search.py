# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the precoder of rmfec.recommend, and its rules, one for each mother length.

    python bench/recommend_search.py [polynomial] [LENGTH ...]

A rule has the least mean log FER over a spread of sizes, so that it suits those between them too.
Up to length 256 the default decoder is simulated. Above it, list_model.py stands in.
"""

import argparse
import functools
import itertools
import math
import random

import numpy as np
import rmfec
from list_model import ListModel
from rmfec.analysis._bounds import limit_db
from rmfec.analysis._low_weights import ListSearch
from rmfec.analysis._recommend import Rule, by_rule

LENGTHS = (64, 128, 256, 512, 1024, 2048, 8192)
LONGEST_SIMULATED = 256
#: Short codes get spare rows, which gain about 0.03 dB on a CRC. Long ones get a CRC, which halves
#: the decoder's time. The model is nearly indifferent to its length: in simulations at lengths 512
#: to 1024, 8 to 10 bits were best.
SIMULATED_RULES = [Rule(*pair) for pair in itertools.product((16, 24, 40), (9, 10, 11, 12))]
MODELLED_RULES = [Rule(level, crc_bits=9) for level in (11, 14, 18, 23, 30)]
#: n as a share of the mother length, and the rate.
SIZES = ((1, 0.25), (1, 0.45), (1, 0.58), (1, 0.66), (0.56, 0.5), (0.7, 0.62), (0.85, 0.55))
#: The sizes on which puncturing meets shortening, and the rates between them in percent.
SHARES = (0.55, 0.7, 0.85)
RATES = (0.2, 0.33, 0.5)
BOUNDARIES = (12, 27, 42, 58)
TILTS = (0, 25, 45)
#: The grid of choosing.py has another.
SEED = 1


def best_polynomial() -> int:
    """By the number of lightest words that it leaves in some codes of (n, k, distance)."""
    codes = [(128, k, 8) for k in (72, 77, 82, 85)]
    codes += [(128, 40, 16), (128, 64, 16), (256, 170, 8), (256, 120, 16)]

    def score(polynomial: int) -> float:
        searches = (
            ListSearch(by_rule(n, k, Rule(24, 11), polynomial), 60_000, d) for n, k, d in codes
        )
        return sum(math.log(sum(search.counts().values()) + 3) for search in searches)

    rng = random.Random(SEED)
    return min((rng.randrange(2**16, 2**17) | 1 for _ in range(60)), key=score)


def ebn0_for(n: int, k: int) -> float:
    """Near that for FER 1e-3, as long codes are further from the limit."""
    return round(limit_db(n, k, 1e-3) + 0.1 * min(max(math.log2(n / 128), 1), 5), 2)


@functools.lru_cache(maxsize=2)
def model(n: int, k: int, punctured: bool) -> ListModel:
    return ListModel(by_rule(n, k, Rule(18, 0, 9, 100 * punctured, 25)), ebn0_for(n, k))


_simulated: dict[tuple, float] = {}


def log_fer(n: int, k: int, rule: Rule) -> float:
    code = by_rule(n, k, rule)
    if n > LONGEST_SIMULATED:
        return math.log(model(n, k, code._native.rate_matching[0] > 0).frame_error_rate(code))
    same = n, code.positions.tobytes(), rule.punctured_up_to  # Many rules give the same code.
    if same not in _simulated:
        errors = 200 if n <= 128 else 80
        results = rmfec.simulate(code, ebn0_for(n, k), errors=errors, seed=SEED, jobs=1)
        _simulated[same] = math.log(results.points[0].fer)
    return _simulated[same]


def size(length: int, share: float, rate: float) -> tuple[int, int]:
    n = round(share * length)
    return n, round(rate * n)


def search(length: int) -> Rule:
    rules = SIMULATED_RULES if length <= LONGEST_SIMULATED else MODELLED_RULES
    sizes = [size(length, *shape) for shape in SIZES]
    scores = np.mean([[log_fer(n, k, rule) for rule in rules] for n, k in sizes], axis=0)
    for rule, score in zip(rules, scores, strict=True):
        print(f"  {rule}: FER {math.exp(score):.2e}")
    shortened = rules[int(scores.argmin())]

    def losses(n: int, k: int) -> list[float]:
        usual = log_fer(n, k, shortened)
        punctured = shortened._replace(punctured_up_to=100)
        return [log_fer(n, k, punctured._replace(tilt=tilt)) - usual for tilt in TILTS]

    by_rate = [np.mean([losses(*size(length, x, rate)) for x in SHARES], axis=0) for rate in RATES]
    for rate, row in zip(RATES, by_rate, strict=True):
        print(f"  rate {rate}: punctured over shortened FER, tilts {TILTS}: {np.exp(row).round(2)}")
    totals = np.cumsum([np.zeros(len(TILTS)), *by_rate], axis=0)
    boundary, tilt = np.unravel_index(totals.argmin(), totals.shape)
    return shortened._replace(punctured_up_to=BOUNDARIES[boundary], tilt=TILTS[tilt])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", nargs="*", default=["polynomial", *LENGTHS], metavar="LENGTH")
    for what in parser.parse_args().what:
        found = oct(best_polynomial()) if what == "polynomial" else search(int(what))
        print(f"{what}: {found}", flush=True)
