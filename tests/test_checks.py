# SPDX-License-Identifier: GPL-3.0-or-later
"""Every count in the package passes the same check."""

import math

import numpy as np
import pytest
import rmfec
import rmfec.blocks as rb
from rmfec.common.checks import whole_number

CALLS = {
    "list_size": lambda x: rmfec.Decoder("rm(2,5)", x).options["list_size"],
    "max_frames": lambda x: rmfec.simulate("rm(1,3)", 9, max_frames=x).points[0].frames,
    "frames": lambda x: rmfec.analysis.protection("rm(1,3)", 3, frames=x).frames,
    "max_bytes": lambda x: rmfec.PacketCodec("rm(2,5)", max_bytes=x).max_bytes,
    "frame_bits": lambda x: rb.fec_encoder("rm(2,5)", frame_bits=x).get_input_size(),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("value", [16, 16.0, np.int8(16), np.float32(16)], ids=repr)
def test_a_whole_number_of_any_type_passes(name, value):
    taken = CALLS[name](value)
    assert (taken, type(taken)) == (16, int)


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("value", [2.5, math.nan, math.inf])
def test_a_fraction_is_refused(name, value):
    with pytest.raises(TypeError, match=f"{name} must be a whole number"):
        CALLS[name](value)


def test_the_limits_are_exact_beyond_a_floats_precision():
    assert whole_number("seed", 2**64 - 1, 0, 2**64 - 1) == 2**64 - 1
    assert whole_number("size", 2**63 - 1) == 2**63 - 1
    for arguments in (2**64, 0, 2**64 - 1), (2**63,), (1e300,), (0, 1):
        with pytest.raises(ValueError, match="count"):
            whole_number("count", *arguments)
