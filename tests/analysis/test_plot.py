# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of the tree shows the figures that it claims to."""

import numpy as np
import pytest
from rmfec import Code
from rmfec.analysis import plot_tree, protection


@pytest.mark.parametrize(
    "spec", ["rm(0,1)", "ds(256,78)", "chained(2,6,2)", "crc(pac(rm(2,5)),4)", "rm(4,10)"]
)
def test_it_draws_each_leafs_rate_and_the_frozen_positions(spec):
    _, bars, strip, _ = plot_tree(spec, 2, frames=20).axes
    floor = bars.get_ylim()[0]
    heights = [segment[1, 1] for segment in bars.collections[0].get_segments()]
    rates = [leaf.error_rate for leaf in protection(spec, 2).leaves]
    assert heights == pytest.approx(np.maximum(rates, floor))
    red, _, blue, _ = strip.images[0].get_array()[0].T
    assert list(np.flatnonzero(red != blue)) == list(Code(spec).positions)
