# SPDX-License-Identifier: GPL-3.0-or-later
"""Each burst comes out once, as a record that says what was measured."""

import dataclasses
import math
import pickle
import threading

import format1
import numpy as np
import pytest
import rmfec
from hypothesis import given, settings
from hypothesis import strategies as st
from rmfec.channels._impairments import noise, resample, turn

PAYLOAD = np.random.default_rng(30).bytes(32)
LINKS = [{}, {"fading": True}, {"code": "rm(2,7)"}, {"mode": "bpsk-1/8"}]


def heard(samples, code=None, **options):
    return [burst.payload for burst in rmfec.BurstReceiver(code, **options).receive(samples)]


def with_echo(samples, delay, gain):
    return np.pad(samples, (0, delay)) + gain * np.pad(samples, (delay, 0))


@pytest.mark.parametrize("link", LINKS)
def test_a_wide_search_finds_a_burst_once(link):
    burst = rmfec.BurstTransmitter(**link).transmit(PAYLOAD)
    receiver = rmfec.BurstReceiver(link.get("code"), max_offset=0.25)
    for offset in np.arange(-0.24, 0.25, 0.02):
        found = receiver.receive(turn(burst, offset / 4 * np.arange(burst.size)), failed=True)
        assert [one.payload for one in found] == [PAYLOAD], offset


@settings(max_examples=40)
@given(st.sampled_from(LINKS), st.floats(0.01, 0.9), st.sampled_from([0.7, -0.5j, 0.85]))
def test_an_echo_is_no_second_packet(link, share, gain):
    burst = rmfec.BurstTransmitter(**link).transmit(PAYLOAD)
    assert heard(with_echo(burst, int(share * burst.size), gain), link.get("code")) == [PAYLOAD]


def test_nor_is_an_echo_that_wraps_around_or_is_the_stronger():
    burst = rmfec.BurstTransmitter().transmit(PAYLOAD)
    assert heard(burst + 0.7 * np.roll(burst, 96)) == [PAYLOAD]
    assert heard(with_echo(burst, 400, 1.3)) == [PAYLOAD]
    old = format1.burst("rm(2,7)", PAYLOAD)
    assert heard(with_echo(old, 96, 0.7), "rm(2,7)") == [PAYLOAD]


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("delay", [0, 96, 500])
def test_a_packet_that_is_sent_again_arrives_again(link, delay):
    samples = np.tile(rmfec.BurstTransmitter(**link).transmit(PAYLOAD), 4)
    assert heard(with_echo(samples, delay, 0.6), link.get("code")) == [PAYLOAD] * 4


def test_two_senders_are_both_heard():
    same = [rmfec.BurstTransmitter(sps=8, center=c).transmit(PAYLOAD) for c in (-1, 1)]
    samples = np.pad(same[0], (0, 400)) + np.pad(same[1], (400, 0))
    assert heard(samples, sps=8, max_offset=1.1) == [PAYLOAD] * 2
    first, second = (rmfec.BurstTransmitter().transmit(p) for p in (PAYLOAD, PAYLOAD[::-1]))
    assert heard(np.pad(first, (0, 96)) + np.pad(second, (96, 0))) == [PAYLOAD, PAYLOAD[::-1]]


def test_a_burst_is_a_frozen_record():
    samples = rmfec.BurstTransmitter().transmit(b"x")
    (burst,), (again,) = (rmfec.BurstReceiver().receive(samples) for _ in range(2))
    assert math.isnan(burst.clock_ppm)
    assert burst == again == pickle.loads(pickle.dumps(burst))
    assert len({burst, again}) == 1
    assert dataclasses.replace(burst, payload=b"y").mode == "bpsk-1/4"
    assert dataclasses.replace(burst, fading=True) != burst
    with pytest.raises(dataclasses.FrozenInstanceError):
        burst.payload = b"y"


@pytest.mark.parametrize("fading", [False, True])
def test_a_failed_burst_is_a_record_too(fading):
    rng = np.random.default_rng(1)
    samples = rmfec.BurstTransmitter(mode="qpsk-3/4", fading=fading).transmit(bytes(200))
    samples = turn(np.pad(samples, 400), 0.005 * np.arange(samples.size + 800))
    samples += noise(rng, samples.size, 1)
    receiver = rmfec.BurstReceiver()
    (burst,) = receiver.receive(samples, failed=True)
    assert (burst.reason, burst.payload, burst.corrected) == ("crc", b"", None)
    assert (burst.mode, burst.fading, burst.version) == ("qpsk-3/4", fading, 2)
    assert burst.start == pytest.approx(400, abs=1)
    assert burst.frequency_offset == pytest.approx(0.02, abs=3e-4)
    assert burst.esn0_db == pytest.approx(1, abs=1)
    assert (receiver.receive(samples), receiver.dropped) == ([], {"crc": 2})


@pytest.mark.parametrize("fading", [False, True])
def test_a_clock_error_is_measured_or_nan(fading):
    """One that is given has a deviation of at most 30 ppm."""
    rng, receiver = np.random.default_rng(2), rmfec.BurstReceiver()
    found = {}
    for size in 4, 16, 48, 96, 200, 600:
        burst = np.pad(rmfec.BurstTransmitter(fading=fading).transmit(rng.bytes(size)), 100)
        tries = [resample(burst + noise(rng, burst.size, 3), 0, 120) for _ in range(6)]
        found[size] = np.array([receiver.receive(samples)[0].clock_ppm for samples in tries])
    assert np.isnan([found[4], found[16]]).all()
    assert not np.isnan([found[200], found[600]]).any()
    errors = np.concatenate(list(found.values())) - 120
    assert np.sqrt(np.nanmean(errors**2)) < 30


def test_a_drift_that_was_not_looked_for_is_nan():
    samples = rmfec.BurstTransmitter().transmit(PAYLOAD)
    assert math.isnan(rmfec.BurstReceiver().receive(samples)[0].drift)
    assert abs(rmfec.BurstReceiver(max_drift=1e-5).receive(samples)[0].drift) < 1e-7


def test_threads_may_share_a_receiver():
    receiver, found = rmfec.BurstReceiver(), {}
    samples = {i: np.tile(rmfec.BurstTransmitter().transmit(bytes([i])), 20) for i in range(4)}

    def listen(i):
        found[i] = [burst.payload for burst in receiver.receive(samples[i])]

    threads = [threading.Thread(target=listen, args=[i]) for i in samples]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == {i: [bytes([i])] * 20 for i in samples}
