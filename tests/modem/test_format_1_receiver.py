# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored bursts of format 1, and what a receiver with a code does in any format."""

import signal

import format1
import numpy as np
import pytest
import rmfec
from hypothesis import given, settings
from hypothesis import strategies as st
from rmfec.channels._impairments import noise, random_path, resample, turn

CODE = rmfec.Code("rm(2,7)")
PAYLOAD = bytes(range(64))
BURST = format1.burst(CODE, PAYLOAD)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def rx():
    return rmfec.BurstReceiver(CODE)


def noisy(rng, samples, esn0_db, sps=4):
    padded = np.pad(samples, (int(rng.integers(300 * sps)), 10 * sps))
    return padded + noise(rng, padded.size, esn0_db, sps)


def shifted(samples, offset, sps=4):
    return turn(samples, offset / sps * np.arange(samples.size))


def payloads(bursts):
    return [burst.payload for burst in bursts]


@settings(max_examples=30)
@given(
    st.sampled_from(["rm(2,7)", "rm(1,5)", "rm(1,7)", "rm(4,4)", "puncture(pac(rm(3,7)),119)"]),
    st.integers(2, 9),
    st.binary(min_size=1, max_size=80),
)
def test_a_clean_burst_needs_no_correction_and_no_sample_after_it(notation, sps, payload):
    samples = format1.burst(notation, payload, sps)
    receiver = rmfec.BurstReceiver(notation, sps, list_size=2)
    (burst,) = receiver.receive(samples[:-sps], more=True)
    assert (burst.payload, burst.corrected, burst.version, burst.mode) == (payload, 0, 1, None)
    assert receiver.receive([]) == []
    assert receiver.dropped == {}


@pytest.mark.parametrize("esn0_db", [-2, 10, 30])
def test_the_estimates_are_right(rng, rx, esn0_db):
    payload = rng.bytes(512)
    sent = np.pad(format1.burst(CODE, payload), (1000, 100))
    moved = resample(sent + noise(rng, sent.size, esn0_db), 0.3, 50)
    samples = 7 * turn(moved, 0.1 - 0.043 / 4 * (np.arange(moved.size) - 1000.35)) + (3 - 9j)
    (burst,) = rx.receive(samples)
    assert burst.payload == payload
    assert burst.start == pytest.approx(1000.35, abs=0.25)
    assert burst.frequency_offset == pytest.approx(-0.043, abs=1e-5)
    assert burst.phase == pytest.approx(0.2 * np.pi, abs=0.25)
    assert burst.gain == pytest.approx(7, rel=0.03)
    assert burst.esn0_db == pytest.approx(esn0_db, abs=0.4)
    assert burst.clock_ppm == pytest.approx(50, abs=5)


@pytest.mark.parametrize(
    ("notation", "size", "esn0_db", "bursts"),
    [("rm(2,7)", 16, -4.5, 400), ("ds(256,78)", 256, -2.75, 60), ("rm(1,7)", 4, -9, 150)],
)
@pytest.mark.best_target_only
def test_it_beats_perfect_synchronisation_with_half_a_db_less(rng, notation, size, esn0_db, bursts):
    """Half a dB multiplies these loss counts by 2 to 6."""
    receiver = rmfec.BurstReceiver(notation)
    codec = rmfec.PacketCodec(notation)
    deviation = np.sqrt(0.5 / 10 ** ((esn0_db - 0.5) / 10))
    ours = perfect = 0
    for _ in range(bursts):
        payload = rng.bytes(size)
        samples = random_path(rng, noisy(rng, format1.burst(notation, payload), esn0_db))
        ours += payloads(receiver.receive(samples)) != [payload]
        perfect += codec.decode(rng.normal(2.0 * codec.encode(payload) - 1, deviation)) is None
    assert ours < perfect < 0.8 * bursts


def test_back_to_back_at_any_gain(rng, rx):
    sent = [rng.bytes(int(size)) for size in rng.integers(1, 40, 30)]
    parts = [format1.burst(CODE, payload) for payload in sent]
    gains = np.resize([100, 0.001, 1, -100j, 0.001j], len(sent))
    samples = [(x + noise(rng, x.size, 30)) * gain for x, gain in zip(parts, gains, strict=True)]
    bursts = rx.receive(np.concatenate(samples))
    assert payloads(bursts) == sent
    assert sum(burst.corrected for burst in bursts) == 0
    assert rx.dropped == {}


@pytest.mark.parametrize("gain", [1e-20, 1e20])
def test_extreme_gains(rng, rx, gain):
    assert payloads(rx.receive(noisy(rng, BURST, 0) * np.float32(gain))) == [PAYLOAD]


@pytest.mark.parametrize("offset", [0, 0.001, -0.05, 0.05])
def test_eight_bits_with_a_large_dc_offset(rng, rx, offset):
    parts = (3 * shifted(noisy(rng, BURST, -2), offset) + (100 - 60j)).view(np.float32)
    assert payloads(rx.receive(np.rint(parts).clip(-128, 127).view(np.complex64))) == [PAYLOAD]


@pytest.mark.parametrize(
    ("esn0_db", "drift", "phase_noise"), [(-2, 5e-7, 0), (-2, 0, 0.015), (10, 2e-6, 0.05)]
)
def test_drift_and_phase_noise(rng, rx, esn0_db, drift, phase_noise):
    for _ in range(8):
        payload = rng.bytes(256)
        samples = noisy(rng, format1.burst(CODE, payload), esn0_db)
        samples = random_path(rng, samples, drift=drift, phase_noise=phase_noise)
        assert payloads(rx.receive(samples)) == [payload]


@pytest.mark.parametrize("clock_ppm", [-200, 50])
def test_the_longest_usual_burst_with_a_clock_error(rng, rx, clock_ppm):
    payload = rng.bytes(4096)
    samples = resample(noisy(rng, format1.burst(CODE, payload), -1.5), 0.5, clock_ppm)
    assert payloads(rx.receive(shifted(samples, 0.03))) == [payload]


@pytest.mark.parametrize("offset", [-0.6, -0.1, 0.249, 0.55])
def test_wider_offsets_on_request(rng, rx, offset):
    samples = shifted(noisy(rng, BURST, -2), offset)
    (burst,) = rmfec.BurstReceiver(CODE, max_offset=0.6).receive(samples)
    assert burst.frequency_offset == pytest.approx(offset, abs=1e-4)
    assert rx.receive(samples) == []


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e38, 1e4, 0])
def test_damage_within_a_burst_is_an_erasure(rng, rx, value):
    samples = shifted(BURST + noise(rng, BURST.size, 3), 0.02)
    samples[[300, 1500, 9000]] = value
    samples[5000:6500] = value
    assert payloads(rx.receive(samples)) == [PAYLOAD]


def test_pilots_undo_a_half_turn(rng, rx):
    samples = BURST + noise(rng, BURST.size, 3)
    samples[6000:] *= -1
    assert payloads(rx.receive(samples)) == [PAYLOAD]


@pytest.mark.parametrize("kind", ["noise", "silence", "dc", "tone", "nan", "inf", "bytes", "bpsk"])
def test_garbage_gives_nothing_and_the_next_burst_decodes(rng, rx, kind):
    count = 100_000
    garbage = {
        "noise": noise(rng, count, -20),
        "silence": np.zeros(count),
        "dc": np.full(count, 5 + 5j),
        "tone": shifted(np.full(count, 30, np.complex64), 0.01),
        "nan": np.full(count, np.nan),
        "inf": np.full(count, np.inf),
        "bytes": np.frombuffer(rng.bytes(8 * count), np.complex64),
        "bpsk": format1.burst(CODE, rng.bytes(600))[3000:],
    }[kind]
    for skip in range(0, 1024, 128):  # wherever the scan's steps happen to fall
        assert rx.receive(garbage[-count if skip == 0 else -2000 - skip :], more=True) == []
        assert payloads(rx.receive(BURST, more=True)) == [PAYLOAD]
    assert rx.dropped == {}


def test_a_broken_long_burst_does_not_hold_up_the_next(rx):
    stump = format1.burst(CODE, bytes(4096))[:3000]
    for _ in range(12):
        assert payloads(rx.receive(np.concatenate([stump, BURST]), more=True)) == [PAYLOAD]
    assert rx.receive([]) == []
    assert rx.dropped == {"truncated": 12}


def test_the_end_of_the_stream_frees_a_burst_that_lacks_its_tail(rx):
    assert rx.receive(BURST[:-400], more=True) == []
    assert payloads(rx.receive([])) == [PAYLOAD]


def test_each_drop_has_its_reason(rng):
    def blotted(first, last):
        return np.concatenate([BURST[:first], noise(rng, last - first, 0), BURST[last:]])

    for reason, samples in [
        ("code", format1.burst("rm(3,7)", b"x")),
        ("code", format1.burst("rm(1,7)", b"x")),
        ("version", format1.burst(CODE, b"x", 4, version=2)),
        ("size", format1.burst(CODE, bytes(65))),
        ("header", blotted(1100, 2100)),
        ("crc", blotted(2200, BURST.size)),
        ("truncated", BURST[:4000]),
    ]:
        receiver = rmfec.BurstReceiver(CODE, max_bytes=64)
        assert (receiver.receive(samples), receiver.dropped) == ([], {reason: 1})


@settings(max_examples=15)
@given(st.lists(st.integers(0, 30_000), max_size=12))
def test_results_do_not_depend_on_how_the_stream_is_cut(cuts):
    rng, receiver = np.random.default_rng(2), rmfec.BurstReceiver(CODE)
    samples = random_path(rng, noisy(rng, np.tile(BURST, 3), -1))
    whole = receiver.receive(samples)
    parts = np.split(samples, sorted(cuts))
    assert [b for part in parts for b in receiver.receive(part, more=True)] == whole
    assert len(whole) == 3


def test_every_start_gives_exactly_one_burst(rx):
    short = format1.burst(CODE, b"x")
    for start in range(950, 990):  # across the seam between two scans
        assert payloads(rx.receive(np.pad(short, (start, 0)))) == [b"x"]


def test_the_faint_skirts_of_a_clean_burst_make_no_second_one():
    samples = format1.burst(CODE, b"x", 8)
    assert payloads(rmfec.BurstReceiver(CODE, 8, max_offset=2).receive(samples)) == [b"x"]


def test_any_layout_of_samples(rx):
    for samples in (BURST.astype(complex), np.repeat(BURST, 2)[::2], BURST.real, BURST.tolist()):
        assert payloads(rx.receive(samples)) == [PAYLOAD]


def test_ctrl_c_ends_a_long_call_and_the_receiver_lives_on(rng):
    receiver = rmfec.BurstReceiver(CODE, 8, max_offset=2)
    samples = noise(rng, 4_000_000, 0)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            receiver.receive(samples, more=True)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    (burst,) = receiver.receive(format1.burst(CODE, b"x", 8))
    assert abs(burst.start) < 1


@pytest.mark.parametrize(
    "options",
    [
        *({"sps": sps} for sps in (1, 1.99, np.inf, np.nan, "4")),
        *({"center": center} for center in (-2.1, np.nan, "0")),
        *({"max_offset": offset} for offset in (-0.1, 2.1, np.nan, "wide")),
        *({"max_drift": drift} for drift in (-1e-4, 0.003, np.nan)),
        {"max_bytes": 0},
        {"list_size": 0},
    ],
)
def test_a_wrong_option_is_named(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options)).replace("_", ".")):
        rmfec.BurstReceiver(CODE, **options)


@pytest.mark.parametrize("samples", [np.zeros((2, 2), complex), np.zeros(4, np.int16), b"abc", 1j])
def test_wrong_samples_are_named(rx, samples):
    with pytest.raises((ValueError, TypeError), match="samples must be"):
        rx.receive(samples)
