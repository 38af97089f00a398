# SPDX-License-Identifier: GPL-3.0-or-later
"""The exact decoder's error rates against independent figures.

bench/reference_fer.py checks the whole table, with more errors.
"""

import math

import pytest
from rmfec.analysis import part_error_rates

# Measured with ecclab, the paper's authors' simulator: frame errors, and frames.
ECCLAB = [
    ("rm(2,7)", "full", 1, 3, 1001, 11089),
    ("rm(2,7)", "full", 16, 1, 1000, 16148),
    ("rm(3,7)", "full", 1, 3, 1002, 8239),
    ("rm(3,7)", "full", 4, 2, 1001, 9433),
    ("rm(3,8)", "full", 16, 2, 1002, 13141),
    ("ds(256,78)", "full", 8, 1, 1002, 10382),
    ("rm(2,7)", "partial", 1, 2, 1001, 9163),
    ("rm(3,8)", "partial", 1, 3, 1000, 9536),
]


def deviations(spec, ebn0_db, frames, their_errors, their_frames, **options):
    """By how many standard deviations our frame error rate is above theirs."""
    (message,) = part_error_rates(spec, ebn0_db, frames=frames, parts=1, exact=True, **options)
    pooled = (message.frame_errors + their_errors) / (frames + their_frames)
    spread = math.sqrt(pooled * (1 - pooled) * (1 / frames + 1 / their_frames))
    return (message.frame_errors / frames - their_errors / their_frames) / spread


@pytest.mark.parametrize(("spec", "leaves", "size", "ebn0_db", "errors", "frames"), ECCLAB)
def test_error_rates_match_the_authors_simulator(spec, leaves, size, ebn0_db, errors, frames):
    found = deviations(spec, ebn0_db, frames // 4, errors, frames, list_size=size, leaves=leaves)
    assert abs(found) < 3.5


@pytest.mark.parametrize(("spec", "rate"), [("rm(3,11)", 0.185), ("chained(3,11,1)", 0.075)])
def test_one_chain_level_helps_at_length_2048(spec, rate):
    """The expected rates come from a separate implementation, in 3000 frames at 6 dB."""
    assert abs(deviations(spec, 6, 3000, rate * 3000, 3000, list_size=1)) < 3.5
