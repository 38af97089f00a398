# SPDX-License-Identifier: GPL-3.0-or-later
"""The counted operations against the paper's bounds."""

import numpy as np
import pytest
from rmfec import Code
from rmfec.analysis import operation_counts
from rmfec.analysis._operations import PlainEncoder
from rmfec.analysis._tree import Tree


@pytest.mark.parametrize(
    "spec", ["rm(3,7)", "rm(4,4)", "ds(256,78)", "chained(3,7,2)", "freeze(rm(2,4),14,15)"]
)
def test_the_counted_encoder_makes_the_codes_own_words(spec):
    tree = Tree(Code(spec))
    for message in np.random.default_rng(0).integers(0, 2, (5, tree.code.k), dtype=np.uint8):
        word = PlainEncoder(tree).encode(tree.root, message)
        assert np.array_equal(word, tree.code.encode(message))


def test_the_counts_of_a_small_code():
    # rm(1,3) splits once at length 8 and once at length 4, and ends in the full space rm(1,1).
    counts = operation_counts("rm(1,3)")
    assert (counts.encoder_steps, counts.encoder_leaves, counts.encoder_bound) == (4 + 2, 1, 9)
    assert counts.decoder_recalculation == (4 + 2) * (10 + 1)
    assert counts.decoder_bound == 5 * 8 * 3


@pytest.mark.parametrize("m", range(3, 11))
def test_every_order_is_within_the_papers_bounds(m):
    n = 2**m
    for r in range(m + 1):
        for leaves in ("full", "partial"):
            counts = operation_counts(f"rm({r},{m})", leaves=leaves)
            assert counts.encoder_steps <= counts.encoder_bound == n * min(r, m - r) + 1
            assert counts.decoder_total <= counts.decoder_bound == 5 * n * m


@pytest.mark.parametrize("spec", ["rm(3,8)", "rm(4,9)", "ds(256,78)"])
def test_the_work_grows_in_proportion_to_the_list(spec):
    per_path = [
        operation_counts(spec, size).decoder_total / size for size in (4, 16, 64, 256, 1024)
    ]
    assert max(per_path) < 1.3 * min(per_path)


@pytest.mark.parametrize(
    ("size", "error"), [(0, ValueError), (10**6, ValueError), (2.5, TypeError)]
)
def test_a_wrong_list_size_is_refused(size, error):
    with pytest.raises(error, match="list_size"):
        operation_counts("rm(3,7)", size)
