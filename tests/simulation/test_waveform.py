# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels for samples, each against its theory."""

import numpy as np
import pytest
import rmfec
from rmfec.channels import Waveform
from scipy import stats

EVERYTHING = (
    "echoes(8)+watterson(2.4,0.01)+fading(0.004)+doppler(0.3,0.001)+carrier(0,20)"
    "+impulses(0.05,10,40)+keyed_carrier(0.1,0,40)+keyed_noise(0.3,10)"
)
LATENCY = 6


def through(notation, samples, seed=1, **options):
    return Waveform(notation, seed=seed, **options).apply(samples).astype(complex)


def level_db(samples):
    return 10 * np.log10(np.abs(samples) ** 2 / 0.25)


def test_fading_is_rayleigh_with_a_gaussian_spectrum():
    spread, sps = 0.02, 2.5
    gains = through(f"fading({spread})", np.ones(500_000, complex), sps=sps)
    # Gains that are 1/spread apart are independent, and there are 4000 of those.
    apart = gains[:: int(sps / spread)]
    assert stats.kstest(np.abs(apart) ** 2, "expon").pvalue > 0.01
    assert stats.kstest(np.angle(apart), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01
    for lag in 0, 20, 50, 100:
        found = np.mean(gains[lag:] * gains[: gains.size - lag].conj())
        theory = np.exp(-2 * (np.pi * spread / 2 * lag / sps) ** 2)
        assert abs(found - theory) < 3 / np.sqrt(apart.size)


def test_watterson_has_two_equal_independent_paths():
    pulses = np.tile(np.eye(1, 100, dtype=complex)[0], 4000)
    responses = through("watterson(2.5,0.04)", pulses).reshape(4000, 100)
    powers = np.mean(np.abs(responses) ** 2, axis=0)
    paths = [LATENCY, LATENCY + 10]
    assert powers[paths] == pytest.approx(0.5, rel=4 / np.sqrt(4000))
    assert np.delete(powers, paths).max() < 1e-10
    first, second = responses[:, paths].T
    assert abs(np.mean(first * second.conj())) < 0.5 * 3 / np.sqrt(4000)


def test_a_delay_may_end_between_samples():
    def ratio(frequency):
        tone = np.exp(2j * np.pi * frequency * (np.arange(100) - LATENCY))
        return (through("watterson(2.4,0)", tone) / tone)[-1] * np.exp(2j * np.pi * frequency * 6)

    frequencies = np.linspace(-0.33, 0.33, 21)
    model = np.exp(-2j * np.pi * np.outer(frequencies, [0, 9.6]))
    found = np.array([ratio(frequency) for frequency in frequencies])
    gains = np.linalg.lstsq(model, found, rcond=None)[0]
    assert np.abs(model @ gains - found).max() < 0.02 * np.abs(gains[1])


@pytest.mark.parametrize("seed", range(10))
def test_echoes_keep_a_bursts_energy_and_stay_within_their_span(seed):
    payload = np.random.default_rng(seed).bytes(400)
    burst = np.pad(rmfec.BurstTransmitter("rm(2,7)").transmit(payload), 60)
    energy = np.sum(np.abs(through("echoes(8)", burst, seed)) ** 2) / np.sum(np.abs(burst) ** 2)
    assert energy == pytest.approx(1, abs=4 / np.sqrt(burst.size / 4))
    response = through("echoes(8)", np.eye(1, 100, dtype=complex)[0], seed)
    assert not response[2 * LATENCY + 33 :].any()
    assert np.count_nonzero(response) > 1


def test_doppler_drifts_steadily_and_turns_at_its_limit():
    starts, drifts = [], []
    for seed in range(100):
        tone = through("doppler(20,1e-3)", np.ones(50 * 64, complex), seed, sps=50, period=64)
        drift, start = np.polyfit(np.arange(3199) / 50, np.angle(tone[1:] / tone[:-1]), 1)
        starts.append(start * 50 / (2 * np.pi))
        drifts.append(drift * 50 / (2 * np.pi))
    assert stats.kstest(starts, "uniform", (-20, 40)).pvalue > 0.01
    assert stats.kstest(drifts, "uniform", (-1e-3, 2e-3)).pvalue > 0.01

    tone = through("doppler(0.2,0.01)", np.ones(40_000, complex))
    frequencies = np.angle(tone[1:] / tone[:-1]) * 4 / (2 * np.pi)
    assert [frequencies.min(), frequencies.max()] == pytest.approx([-0.2, 0.2], abs=0.002)
    assert np.abs(np.diff(frequencies)).max() <= 0.01 / 4


def test_a_carrier_has_its_level_and_lies_in_the_band():
    tones = np.array([through("carrier(20)", np.zeros(9, complex), seed) for seed in range(100)])
    assert level_db(tones) == pytest.approx(20, abs=1e-4)
    frequencies = np.angle(tones[:, 1:] / tones[:, :-1]) * 4 / (2 * np.pi)
    assert np.ptp(frequencies, axis=1).max() < 1e-5
    assert stats.kstest(frequencies[:, 0], "uniform", (-0.6, 1.2)).pvalue > 0.01


def test_impulses_hit_their_share_with_levels_even_in_db():
    heard = through("impulses(0.05,10,40)", np.zeros(100_000, complex))
    hits = np.flatnonzero(heard)
    assert stats.binomtest(hits.size, heard.size, 0.05).pvalue > 0.01
    assert stats.binomtest(int(np.sum(np.diff(hits) == 1)), hits.size, 0.05).pvalue > 0.01
    assert stats.kstest(level_db(heard[hits]), "uniform", (10, 30)).pvalue > 0.01


@pytest.mark.parametrize(("kind", "likeness"), [("carrier", 1), ("noise", 0)])
def test_keying_covers_its_share_of_any_period(kind, likeness):
    heard = through(f"keyed_{kind}(0.1,0,40)", np.zeros(400_000, complex), period=1000)
    assert np.count_nonzero(heard[1234:5234]) == 400
    first = np.flatnonzero((heard[1:] != 0) & (heard[:-1] == 0))[0] + 1
    keyings = heard[first : first + 98 * 4000].reshape(98, 4000)[:, :400]
    powers = np.mean(np.abs(keyings) ** 2, axis=1)
    assert stats.kstest(level_db(np.sqrt(powers)), "uniform", (0, 40)).pvalue > 0.01
    neighbours = np.abs(np.mean(keyings[:, 1:] * keyings[:, :-1].conj(), axis=1)) / powers
    assert neighbours == pytest.approx(likeness, abs=4 / np.sqrt(400))


def test_the_noise_gives_the_esn0_that_the_receiver_measures():
    burst = rmfec.BurstTransmitter("rm(2,7)", 5).transmit(bytes(200))
    (found,) = rmfec.BurstReceiver("rm(2,7)", 5).receive(through("awgn", burst, sps=5, esn0_db=6))
    assert found.esn0_db == pytest.approx(6, abs=0.25)


def test_the_stream_may_be_cut_anywhere():
    rng = np.random.default_rng(2)
    samples = rng.normal(size=80_000).view(complex)
    whole = through(EVERYTHING, samples, esn0_db=3, period=300)
    channel = Waveform(EVERYTHING, seed=1, esn0_db=3, period=300)
    cuts = np.sort([0, 1, 1, 2, *rng.integers(0, samples.size, 30)])
    pieces = np.concatenate([channel.apply(piece) for piece in np.split(samples, cuts)])
    np.testing.assert_allclose(pieces, whole, atol=1e-4)
    assert not np.allclose(through(EVERYTHING, samples, 2, esn0_db=3, period=300), whole)


def test_the_notation_has_one_standard_form():
    channel = Waveform(" Carrier(+20.0, 3e+1) + watterson(2.40, 8.3E-4)\n")
    assert channel.spec == "watterson(2.4,0.00083)+carrier(20,30)" == Waveform(channel.spec).spec


@pytest.mark.parametrize(
    ("notation", "cause"),
    [
        ("", "a sum of echoes"),
        ("rain(3)", "a sum of echoes"),
        ("carrier(3)+", "a sum of echoes"),
        ("watterson(2)", r"write watterson\(DELAY,SPREAD\)"),
        ("carrier(3dB)", r"write carrier\(DB\) with numbers"),
        ("fading(nan)", "SPREAD in fading"),
        ("impulses(5,20)", "SHARE in impulses"),
        ("carrier(20,10)", "lower level comes first"),
        ("doppler(20,0)", "needs sps of 40"),
        ("+".join(["carrier(0)"] * 17), "at most 16"),
    ],
)
def test_a_bad_notation_names_its_fault(notation, cause):
    with pytest.raises(ValueError, match=cause):
        Waveform(notation)


def test_the_simulator_sends_bursts_through_a_channel(tmp_path):
    def lost(channel, **more):
        results = rmfec.simulate("burst(bpsk-1/2,8)", 9, channel=channel, max_frames=10, **more)
        return results.points[0].frame_errors

    assert lost("doppler(1.5,0)") == 0
    assert lost("Keyed_Noise(1.0, 20)", out=tmp_path / "run.json") == 10
    assert rmfec.simulation.load(tmp_path / "run.json").channel == "keyed_noise(1,20)"
    with pytest.raises(ValueError, match="takes bursts"):
        rmfec.simulate("rm(2,7)", 3, channel="fading(0.004)")
    with pytest.raises(ValueError, match="bursts take the channel"):
        lost("rayleigh")
