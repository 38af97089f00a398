# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for subcodes."""

import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rmfec import Code
from rmfec.analysis import _subcodes, design, protection
from rmfec.analysis._tree import next_better


def test_it_finds_the_best_of_all_subcodes_of_a_small_code():
    parent = Code("rm(2,4)")
    rates = {}
    for frozen in itertools.combinations(parent.positions, 2):
        code = Code(f"freeze({parent},{frozen[0]},{frozen[1]})")
        rates[code] = protection(code, 3).frame_error_rate
    assert design(16, 9, 1, 3, max_order=2).code == min(rates, key=rates.get)


def test_without_a_list_it_leaves_the_reed_muller_code_behind():
    result = design(128, 64, 1, 3, errors=200)
    assert result.baseline.k == result.code.k == 64
    margin = 4 * math.sqrt(result.frame_errors + result.baseline_frame_errors)
    assert result.frame_errors + margin < result.baseline_frame_errors
    found, plain = (protection(code, 3).frame_error_rate for code in (result.code, "rm(3,7)"))
    assert found < plain / 3


def test_with_a_long_list_it_keeps_the_distance():
    assert design(64, 22, 16, 2, errors=100).code.spec == "rm(2,6)"


def test_a_seed_fixes_the_result_on_any_number_of_threads():
    first, second = (design(64, 30, 2, 1, errors=50, seed=7, threads=t) for t in (1, 2))
    assert first == second


def test_a_quiet_channel_ends_at_the_frame_limit():
    decoded = []
    result = design(32, 12, 1, 30, max_frames=100, progress=decoded.append)
    assert (result.frames, result.frame_errors) == (100, 0)
    assert list(result.code.positions) == list(result.baseline.positions)
    assert 100 * result.candidates <= sum(decoded) <= 100 * (result.candidates + 3)


def test_the_swaps_follow_the_order_that_holds_on_every_channel():
    for variance in (0.2, 1, 3):
        means = _subcodes.mean_llrs(128, variance)
        for position in range(128):
            assert all(means[i] >= means[position] for i in next_better(position, 7))


@settings(max_examples=20)
@given(data=st.data(), n=st.integers(2, 70) | st.sampled_from([4, 16, 64]))
def test_any_size_gives_a_code_of_that_size_within_its_parent(data, n):
    k, m = data.draw(st.integers(1, n)), math.ceil(math.log2(n))
    order = data.draw(st.integers(_subcodes.least_order(n, k), m))
    result = design(n, k, 2, 0, max_order=order, max_frames=200)
    for code in result.code, result.baseline:
        assert (code.n, code.k) == (n, k)
        assert set(code.positions) <= set(Code(f"rm({order},{m})").positions)


def test_at_another_length_it_beats_the_shortened_subcode():
    result = design(150, 75, 1, 3, errors=200)
    margin = 4 * math.sqrt(result.frame_errors + result.baseline_frame_errors)
    assert result.frame_errors + margin < result.baseline_frame_errors


def test_one_bit_is_repeated_over_the_whole_length():
    assert design(27, 1, 1, 0, errors=200).code.encode([1]).all()


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((1, 1, 8, 2), {}, "n must be"),
        ((70000, 50, 8, 2), {}, "n must be"),
        ((64, 65, 8, 2), {}, "k must be"),
        ((64, 0, 8, 2), {}, "k must be"),
        ((64, 30, 0, 2), {}, "list_size"),
        ((64, 30, 10**6, 2), {}, "list_size"),
        ((64, 30, 8, math.inf), {}, "ebn0_db"),
        ((64, 30, 8, 2), {"max_order": 2}, "from 3 to 6"),
        ((64, 30, 8, 2), {"errors": 0}, "errors"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        design(*arguments, **options)
