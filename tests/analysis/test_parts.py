# SPDX-License-Identifier: GPL-3.0-or-later
"""Unequal error protection."""

import math

import pytest
from rmfec.analysis import part_error_rates
from scipy.stats import norm


@pytest.mark.parametrize(
    ("spec", "parts", "sizes"),
    [
        ("plotkin(rm(3,8),rm(1,8))", None, {"v": 9, "u": 93}),
        ("chained(2,5,1)", None, {"v": 1, "w2": 4, "w1": 4, "u": 7}),
        ("split(rm(3,3),rm(2,3),rm(1,3),rm(0,3))", 4, {"v": 1, "w2": 4, "w1": 7, "u": 8}),
        ("rm(1,3)", 4, {"w2": 1, "w1": 1, "u": 2}),
        ("crc(rm(2,5),8)", 2, {"v": 5, "u": 3}),
    ],
)
def test_the_parts_tile_the_message(spec, parts, sizes):
    found = part_error_rates(spec, 3, frames=1, parts=parts)
    assert {part.name: len(part.bits) for part in found} == sizes
    assert [bit for part in found for bit in part.bits] == list(range(sum(sizes.values())))


def test_the_error_rates_of_an_uncoded_pair():
    # rm(1,1) sends (u + v, u): u is one look at the channel, and v is wrong if just one look is.
    frames, wrong = 40_000, norm.sf(math.sqrt(2))
    v, u = part_error_rates("rm(1,1)", 0, frames=frames, exact=True)
    for part, rate in ((u, wrong), (v, 2 * wrong * (1 - wrong))):
        assert part.bit_error_rate == pytest.approx(rate, abs=4 * math.sqrt(rate / frames))


@pytest.mark.parametrize(
    ("spec", "parts"),
    [
        ("plotkin(rm(3,8),rm(1,8))", 2),
        ("alternating(3,9,1)", 2),
        ("split(rm(3,6),rm(1,6),rm(1,6),rm(0,6))", 4),
        ("chain(rm(3,6),rm(1,6),rm(1,6),rm(0,6))", 4),
    ],
)
def test_v_is_far_better_protected_than_u(spec, parts):
    v, *_, u = part_error_rates(spec, 1, frames=2000, parts=parts, list_size=1, leaves="partial")
    assert u.frame_errors > 100
    assert v.frame_errors < u.frame_errors / 4


def test_parts_must_divide_the_length():
    with pytest.raises(ValueError, match="power of 2 up to 32"):
        part_error_rates("rm(2,5)", 3, parts=3)
