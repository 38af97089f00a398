# SPDX-License-Identifier: GPL-3.0-or-later
"""Any number of samples a symbol, and any centre."""

import format1
import numpy as np
import pytest
import rmfec
from hypothesis import given, settings
from hypothesis import strategies as st
from rmfec.channels._impairments import noise, turn

PAYLOAD = bytes(range(20))
LINKS = [None, "rm(2,7)"]


def payloads(bursts):
    return [burst.payload for burst in bursts]


@pytest.mark.parametrize(("times", "over"), [(5, 2), (40, 3), (127, 60)])
def test_any_rate_samples_the_same_waveform(times, over):
    fine = rmfec.BurstTransmitter(sps=times).transmit(PAYLOAD)
    found = rmfec.BurstTransmitter(sps=times / over).transmit(PAYLOAD)
    np.testing.assert_allclose(found, fine[::over], atol=3e-5)


def test_the_centre_is_a_carrier_that_starts_with_the_burst():
    plain = rmfec.BurstTransmitter(sps=7.5).transmit(PAYLOAD)
    moved = rmfec.BurstTransmitter(sps=7.5, center=-2.9).transmit(PAYLOAD)
    carrier = np.exp(-2j * np.pi * 2.9 / 7.5 * np.arange(plain.size))
    np.testing.assert_allclose(moved, plain * carrier, atol=1e-5)
    with pytest.raises(ValueError, match=r"center must be from -3\.075 to 3\.075"):
        rmfec.BurstTransmitter(sps=7.5, center=3.1)


@settings(max_examples=25)
@given(st.sampled_from(LINKS), st.floats(2, 70), st.floats(-1, 1))
def test_a_clean_burst_needs_no_sample_after_it(code, sps, side):
    rates = {"sps": sps, "center": side * (sps / 2 - 0.675)}
    samples = format1.either(code, PAYLOAD, **rates)
    receiver = rmfec.BurstReceiver(code, **rates)
    (burst,) = receiver.receive(samples[: -int(sps)], more=True)
    assert (burst.payload, burst.corrected) == (PAYLOAD, 0)
    assert burst.esn0_db > 25
    assert (receiver.receive([]), receiver.dropped) == ([], {})


@pytest.mark.parametrize("code", LINKS)
@pytest.mark.parametrize("sps", [2.4, 44_100 / 1200, 2e6 / 150e3, 2_048_000 / 1700])
def test_the_estimates_are_in_the_terms_of_the_input(code, sps):
    rng, start, center = np.random.default_rng(1), int(31.7 * sps), 0.3
    sent = format1.either(code, PAYLOAD, sps, center=center + 0.04)
    samples = np.pad(sent * np.exp(1j), (start, 0)).astype(np.complex64)
    samples = 3 * (samples + noise(rng, samples.size, 15, sps))
    (burst,) = rmfec.BurstReceiver(code, sps, center=center).receive(samples)
    assert burst.start == pytest.approx(start, abs=0.04 * sps)
    assert burst.frequency_offset == pytest.approx(0.04, abs=2e-5)
    assert burst.phase == pytest.approx(1, abs=0.12)
    assert burst.gain == pytest.approx(3, rel=0.03)
    assert burst.esn0_db == pytest.approx(15, abs=0.6)


def test_a_strong_neighbour_does_not_fold_into_the_band():
    """At 40 samples a symbol the receiver keeps every tenth, so multiples of 4 fold onto 0."""
    wanted = rmfec.BurstTransmitter(sps=40).transmit(PAYLOAD)
    other = rmfec.BurstTransmitter(sps=40, center=8).transmit(PAYLOAD[::-1])
    assert payloads(rmfec.BurstReceiver(sps=40).receive(wanted + 300 * other)) == [PAYLOAD]


def test_real_audio_on_a_carrier():
    rates = {"sps": 44_100 / 1200, "center": 1500 / 1200}
    audio = rmfec.BurstTransmitter(**rates).transmit(PAYLOAD).real
    assert payloads(rmfec.BurstReceiver(**rates).receive(audio)) == [PAYLOAD]


@pytest.mark.parametrize("code", LINKS)
@pytest.mark.parametrize("offset", [-2.6, 0.64, 2.2])
def test_the_search_covers_the_sampled_band(code, offset):
    burst = np.pad(format1.either(code, PAYLOAD, 5.3), 300)
    samples = turn(burst, offset / 5.3 * np.arange(burst.size))
    samples += noise(np.random.default_rng(2), burst.size, 0, 5.3)
    (found,) = rmfec.BurstReceiver(code, 5.3, max_offset=2.65).receive(samples)
    assert found.frequency_offset == pytest.approx(offset, abs=1e-3)


@settings(max_examples=8)
@given(st.lists(st.integers(0, 40_000), max_size=12))
def test_results_do_not_depend_on_how_the_stream_is_cut(cuts):
    rates = {"sps": 21.3, "center": -4.4}
    samples = np.tile(rmfec.BurstTransmitter(**rates).transmit(PAYLOAD), 2)
    samples += noise(np.random.default_rng(3), samples.size, 0, 21.3)
    receiver = rmfec.BurstReceiver(**rates)
    whole = receiver.receive(samples)
    parts = np.split(samples, sorted(cuts))
    assert [b for part in parts for b in receiver.receive(part, more=True)] == whole
    assert len(whole) == 2


def test_a_receiver_takes_any_rate_at_once():
    assert rmfec.BurstReceiver(sps=1e12).receive(np.ones(1000, complex)) == []


@pytest.mark.parametrize(
    ("code", "mode", "size", "esn0_db", "drift"),
    [
        ("rm(2,7)", None, 32, -2, -1e-4),
        ("rm(2,7)", None, 4, -2, 3e-4),
        (None, "bpsk-1/8", 8, -6, 1e-4),
        (None, "bpsk-1/4", 150, -3, -3e-5),
        (None, "bpsk-1/4", 16, -3, -4e-4),
        (None, "qpsk-1/2", 100, 4, 1e-4),
    ],
)
def test_drift_is_found_and_reported(code, mode, size, esn0_db, drift):
    rng, sps = np.random.default_rng(4), 12
    burst = np.pad(format1.either(code, bytes(size), sps, mode=mode), 300)
    time = (np.arange(burst.size) - burst.size / 2) / sps
    samples = turn(burst, -0.1 * time + drift / 2 * time**2) + noise(rng, burst.size, esn0_db, sps)
    limits = {"max_offset": 0.1 + abs(drift) * time[-1], "max_drift": max(abs(drift), 1e-4)}
    (found,) = rmfec.BurstReceiver(code, sps, **limits).receive(samples)
    assert found.payload == bytes(size)
    assert found.drift == pytest.approx(drift, abs=5e-7)
    assert found.frequency_offset == pytest.approx(-0.1, abs=1e-3)
