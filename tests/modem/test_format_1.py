# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored recordings depend on these bits. If a test here fails, fix the code and not the test."""

import hashlib

import format1
import numpy as np
import pytest
import rmfec

pytestmark = pytest.mark.best_target_only  # The transmitter has no vector code.


@pytest.mark.parametrize(
    ("notation", "digest"),
    [
        ("rm(2,7)", "8ceee05e7dcf784e"),
        ("ds(256,78)", "9ea947e039a18ee8"),
        ("rm(1,7)", "fb4b2cb926a9a674"),
    ],
)
def test_the_manuals_bursts_are_those_that_the_releases_sent(notation, digest):
    burst = format1.burst(notation, b"hello")
    bits = burst.real[14 * 4 : -14 * 4 : 4] > 0
    assert hashlib.sha256(np.packbits(bits)).hexdigest()[:16] == digest


@pytest.mark.parametrize(
    ("notation", "numbers", "chains"),
    [
        ("rm(2,7)", [128, 128, 29, 0, 0, 0, 0], []),
        ("crc(pac(rm(3,7)),8)", [128, 128, 64, 0, 54, 8, 0], []),
        ("systematic(rm(2,6))", [64, 64, 22, 0, 0, 0, 1], []),
        ("puncture(rm(2,7),119)", [128, 119, 29, 0, 0, 0, 0], []),
        ("chain(rm(2,3),rm(1,3),rm(1,3),rm(0,3))", [32, 32, 16, 0, 0, 0, 0], [0, 32]),
    ],
)
def test_the_fingerprint_is_as_the_manual_says(notation, numbers, chains):
    code, fingerprint = rmfec.Code(notation), 2166136261
    for byte in np.array([*numbers, *code.positions, *chains], "<u4").tobytes():
        fingerprint = (fingerprint ^ byte) * 16777619 % 2**32
    assert code._native.fingerprint == fingerprint
