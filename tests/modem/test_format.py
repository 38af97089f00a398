# SPDX-License-Identifier: GPL-3.0-or-later
"""Released radios depend on these bits. If a test here fails, mend the code and not the test."""

import hashlib

import numpy as np
import pytest
import rmfec


@pytest.mark.parametrize(
    ("notation", "size", "sps"),
    [
        ("rm(2,7)", 16, 4),
        ("ds(256,78)", 300, 2),
        ("rm(2,8)", 5, 7),
        ("rm(1,7)", 1, 3),
        ("shorten(rm(3,7),101)", 33, 4),
        ("rm(0,1)", 2, 128),
    ],
)
def test_bursts_are_as_the_manual_says(reference, notation, size, sps):
    code, payload = rmfec.Code(notation), np.random.default_rng(size).bytes(size)
    burst = rmfec.BurstTransmitter(code, sps).transmit(payload)
    np.testing.assert_allclose(burst, reference.burst(code, payload, sps), atol=2e-6)


@pytest.mark.parametrize(
    ("notation", "digest"),
    [
        ("rm(2,7)", "8ceee05e7dcf784e"),
        ("ds(256,78)", "9ea947e039a18ee8"),
        ("rm(1,7)", "fb4b2cb926a9a674"),
    ],
)
def test_symbols_are_pinned(notation, digest):
    burst = rmfec.BurstTransmitter(notation, 4).transmit(b"hello")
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


def test_a_burst_is_gentle_on_the_radio():
    burst = rmfec.BurstTransmitter("rm(2,7)", 8).transmit(bytes(1000))
    assert abs(burst).max() < 0.85
    assert abs(burst[np.r_[:24, -24:0]]).max() < 0.01
    assert np.mean(abs(burst) ** 2) == pytest.approx(0.25, rel=0.01)
    power = abs(np.fft.fft(burst)) ** 2
    assert power[abs(np.fft.fftfreq(burst.size, 1 / 8)) > 0.75].sum() < 1e-4 * power.sum()
    assert power.max() < 1e-3 * power.sum()  # Zeros make no tone.
