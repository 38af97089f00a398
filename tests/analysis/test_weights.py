# SPDX-License-Identifier: GPL-3.0-or-later
"""Weight distributions and their low ends."""

import itertools
import pickle
from collections import Counter

import numpy as np
import pytest
from rmfec import Code
from rmfec.analysis import _low_weights, weights
from rmfec.analysis._weights import dual_weights, enumerated

SMALL = [
    "rm(0,3)",
    "rm(4,4)",
    "pac(rm(1,5))",
    "chained(2,4,1)",
    "crc(puncture(rm(2,4),13),3)",
    "systematic(crc(rm(2,5),5))",
    "crc(pac(shorten(rm(3,5),21),7),2)",
    "pac(crc(puncture(subcode(rm(3,6),16),60),4),335733)",
    "dynamic(rm(2,5),24=7+13,28=11)",
    "polar(45,11)",
    "repeat(rm(2,4),37)",
    "pac(ranked(45,16,20,4,45,19),335767)",
    "nr(70,12)",
    "nr(50,13)",
    "ebch(32,11)",
    "crc(puncture(ebch(32,16),29),3)",
]


def brute_force(code):
    words = code.encode(list(itertools.product([0, 1], repeat=code.k)))
    return Counter(words.sum(axis=1).tolist())


@pytest.mark.parametrize("notation", SMALL)
def test_every_method_equals_brute_force(notation):
    code = Code(notation)
    expected, found = brute_force(code), weights(code)
    assert found == expected and list(found) == sorted(found)
    assert (found.complete, found.exact_up_to) == (True, code.n)
    for size in 100, 3000:
        search = _low_weights.ListSearch(code, size, code.n)
        assert search.counts() == {w: count for w, count in expected.items() if w <= search.ceiling}
    assert search.ceiling >= code.distance


def test_the_formulas_and_the_table():
    for notation in ("rm(1,6)", "rm(2,5)", "rm(3,4)"):
        assert weights(notation) == enumerated(Code(notation).generator)
    self_dual = weights("rm(3,7)")
    assert sum(self_dual.values()) == 2**64 and dual_weights(self_dual, 128) == self_dual
    high_rate = weights("rm(5,8)")
    assert sum(high_rate.values()) == 2**219 and list(high_rate)[:3] == [0, 8, 12]


def test_few_checks_give_the_whole_distribution_and_the_list_agrees():
    code = Code("crc(shorten(rm(4,6),50),7)")
    found = weights(code)
    assert found.complete and sum(found.values()) == 2**code.k
    assert _low_weights.ListSearch(code, 30_000, 4).counts() == {0: 1, 4: found[4]}


def test_the_published_count_of_the_pac_code():
    found = weights("pac(rm(3,7))")
    assert (list(found)[:2], found[16]) == ([0, 16], 3120)
    assert not found.complete and 16 <= found.exact_up_to < max(found)


def test_the_lightest_words_of_decreasing_codes():
    # MacWilliams and Sloane: 2^r times the number of subspaces of dimension m - r.
    found = weights("rm(4,9)", list_size=100)
    assert found[32] == 16 * 511 * 255 * 127 * 63 // (15 * 7 * 3) and found.exact_up_to == 32
    for k in range(1, 22, 2):
        code = Code(f"subcode(rm(3,6),{k})")
        assert _low_weights.lightest_by_formula(code) == weights(code)[code.distance]
    assert _low_weights.lightest_by_formula(Code("freeze(rm(2,5),31)")) is None


def test_a_sample_is_right_on_average():
    code, rng = Code("rm(3,7)"), np.random.default_rng(1)
    samples = [_low_weights.ListSearch(code, 4000, 24, rng).counts() for _ in range(20)]
    for weight in 16, 24:
        counts = np.array([sample[weight] for sample in samples]) / weights(code)[weight]
        assert abs(counts.mean() - 1) < 4 * counts.std() / np.sqrt(20) < 0.5


def test_information_sets_estimate_a_code_without_structure():
    rng = np.random.default_rng(2)
    rows = np.hstack([np.eye(20, dtype=np.uint8), rng.integers(0, 2, (20, 40), dtype=np.uint8)])
    exact, found = enumerated(rows), _low_weights.by_information_sets(rows, 500, rng)
    # Each of these weights is met over 1000 times, and the sets are only nearly uniform.
    assert [found[w] for w in range(17, 24)] == pytest.approx(
        [exact[w] for w in range(17, 24)], rel=0.2
    )
    assert min(found) == sorted(exact)[1]


def test_a_result_survives_pickling():
    copy = pickle.loads(pickle.dumps(weights("rm(1,3)")))
    assert (copy, copy.exact_up_to, copy.complete) == ({0: 1, 4: 14, 8: 1}, 8, True)


@pytest.mark.parametrize("list_size", [0, 10**9])
def test_a_bad_list_size_is_named(list_size):
    with pytest.raises(ValueError, match="list_size"):
        weights("rm(4,9)", list_size=list_size)
