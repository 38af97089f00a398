# SPDX-License-Identifier: GPL-3.0-or-later
"""Every vector target gives the same records, so a loss rate need be counted on only one."""

import format1
import numpy as np
import pytest
import rmfec
from rmfec import _kernel


@pytest.mark.best_target_only
@pytest.mark.parametrize(
    ("channel", "search"),
    [
        ("awgn", {}),
        ("watterson(3,0.002)", {"max_offset": 0.7}),
        ("impulses(0.02,10,40)+keyed_carrier(0.2,0,20)+doppler(0.02,1e-6)", {"max_drift": 1e-5}),
    ],
)
def test_good_and_failed_bursts_are_the_same_to_the_last_bit(channel, search):
    rng = np.random.default_rng(1)
    links = [{"mode": mode, "fading": fading} for mode in rmfec.MODES for fading in (False, True)]
    parts = [rmfec.BurstTransmitter(**link).transmit(rng.bytes(20)) for link in links]
    parts += [rmfec.BurstTransmitter("rm(2,7)").transmit(b"new"), format1.burst("rm(2,7)", b"old")]
    samples = rmfec.channels.Waveform(channel, esn0_db=1, seed=2).apply(np.concatenate(parts))
    records = []
    for target in _kernel.vector_targets():
        _kernel.use_vector_target(target)
        records.append(rmfec.BurstReceiver("rm(2,7)", **search).receive(samples, failed=True))
    assert {burst.reason for burst in records[0]} >= {None, "crc"}
    assert records == records[:1] * len(records)
