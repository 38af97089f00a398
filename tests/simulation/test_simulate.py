# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rmfec import Code, Decoder, channels, simulate
from rmfec.simulation import Curve, Point
from scipy import stats

UNLIMITED = 10**9


def one_point(*arguments, **options):
    (point,) = simulate(*arguments, **{"errors": UNLIMITED, "jobs": 1, **options}).points
    return point


def assert_rate(errors, trials, rate):
    assert stats.binomtest(errors, trials, rate).pvalue > 1e-4, (errors / trials, rate)


def assert_same_rate(first, second):
    """Each is (errors, trials)."""
    table = [[errors, trials - errors] for errors, trials in (first, second)]
    assert stats.chi2_contingency(table)[1] > 1e-4, (first, second)


@pytest.mark.parametrize(
    ("channel", "setting", "rate"),
    [
        ("awgn", {"ebn0_db": 4}, stats.norm.sf(math.sqrt(2 * 10**0.4))),
        ("bsc", {"ebn0_db": 4}, stats.norm.sf(math.sqrt(2 * 10**0.4))),
        ("bsc", {"probability": 0.03}, 0.03),
        ("bec", {"probability": 0.2}, 0.1),
        ("rayleigh", {"ebn0_db": 10}, (1 - math.sqrt(10 / 11)) / 2),
    ],
)
def test_a_code_of_rate_one_follows_theory(channel, setting, rate):
    point = one_point(
        "rm(1,1)", channel=channel, max_frames=10**5, list_size=4, exact=True, **setting
    )
    assert_rate(point.frame_errors, point.frames, 1 - (1 - rate) ** 2)


def test_repetition_gains_nothing_and_all_its_errors_are_ml_errors():
    point = one_point("rm(0,5)", 3, max_frames=10**5, exact=True)
    assert_rate(point.frame_errors, point.frames, stats.norm.sf(math.sqrt(2 * 10**0.3)))
    assert point.ml_errors == point.frame_errors == point.bit_errors == point.squared_bit_errors


def test_counts_agree_with_the_authors_simulator():
    """ecclab, rm(2,7) with a list of 16 at 1 dB: 1000 errors in 16148 frames, 665 of them ML's."""
    point = one_point("rm(2,7)", 1, max_frames=4000, list_size=16, exact=True)
    assert_same_rate((point.frame_errors, point.frames), (1000, 16148))
    assert_same_rate((point.ml_errors, point.frames), (665, 16148))


def test_every_count_agrees_with_a_loop_in_numpy():
    decoder, frames = Decoder("crc(rm(2,5),3)", list_size=2), 20_000
    code, rng = decoder.code, np.random.default_rng(0)
    messages = rng.integers(0, 2, (frames, code.k))
    sent = 2.0 * code.encode(messages) - 1
    received = sent + rng.standard_normal(sent.shape) / math.sqrt(2 * code.rate * 10**0.1)
    found = decoder.decode_details(channels.awgn_llr(received, ebn0_db=1, rate=code.rate))
    wrong_bits = np.sum(found.bits != messages, axis=1)
    likelier = np.sum((2.0 * found.codeword - 1 - sent) * received, axis=1) > 0

    point = one_point(decoder, 1, max_frames=frames)
    assert 0 < point.undetected_errors < point.frame_errors
    for count, events in [
        (point.frame_errors, wrong_bits > 0),
        (point.ml_errors, likelier),
        (point.undetected_errors, (wrong_bits > 0) & found.valid),
    ]:
        assert_same_rate((count, frames), (events.sum(), frames))
    for total, values in [
        (point.bit_errors, wrong_bits),
        (point.squared_bit_errors, wrong_bits**2),
    ]:
        assert total == pytest.approx(values.sum(), abs=4.5 * values.std() * math.sqrt(2 * frames))


def test_a_systematic_code_has_the_same_frame_errors_and_fewer_bit_errors():
    plain, systematic = simulate(["rm(3,7)", "systematic(rm(3,7))"], 2, errors=400, jobs=1).points
    assert_same_rate((400, plain.frames), (400, systematic.frames))
    assert systematic.ber_interval[1] < plain.ber_interval[0] / 1.5


@settings(max_examples=25)
@given(
    code=st.sampled_from(["rm(0,1)", "rm(2,5)", "shorten(rm(3,6),53)", "pac(rm(1,4))"]),
    channel=st.sampled_from(["awgn", "rayleigh", "bsc"]),
    errors=st.integers(1, 300),
    max_frames=st.integers(1, 9000),
    jobs=st.integers(2, 7),
    seed=st.integers(0, 2**64 - 1),
)
def test_counts_do_not_depend_on_jobs(code, jobs, errors, max_frames, **options):
    alone, shared = (
        one_point(code, 2, jobs=count, errors=errors, max_frames=max_frames, **options)
        for count in (1, jobs)
    )
    assert alone == shared
    assert alone.frame_errors == errors or (
        alone.frames == max_frames and alone.frame_errors < errors
    )


def test_a_point_ends_with_the_frame_of_its_last_error():
    frames = one_point("rm(2,5)", 3, errors=50).frames
    assert one_point("rm(2,5)", 3, max_frames=frames - 1).frame_errors == 49


def test_a_point_depends_on_its_seed_but_not_on_its_company():
    together = simulate(["rm(1,4)", "rm(2,5)"], np.arange(3) * 0.1 + 0.1, errors=30, jobs=1)
    assert together.curves[1].points[2] == one_point("rm(2,5)", 0.3, errors=30)
    assert together.curves[1].points[2] != one_point("rm(2,5)", 0.3, errors=30, seed=1)


def test_time_ends_a_point_without_errors():
    point = one_point("rm(2,5)", 30, seconds=0.05)
    assert point.seconds >= 0.05 and point.frames > 0
    assert point.fer_interval == (0, pytest.approx(1 - 0.025 ** (1 / point.frames)))
    assert point.ber_interval == (0, pytest.approx(point.fer_interval[1]))


@pytest.mark.parametrize("start_db", [None, 15])
def test_search_finds_the_ebn0_of_theory(start_db):
    (curve,) = simulate("rm(0,2)", start_db, target_fer=1e-3, errors=400, jobs=1).curves
    assert curve.ebn0_at(fer=1e-3) == pytest.approx(6.79, abs=0.12)
    assert curve.ebn0_at(fer=1e-9) is None


@pytest.mark.parametrize("mean_errors", [0.5, 3, 30])
def test_intervals_cover_the_truth_with_few_errors_in_bursts(mean_errors):
    rng, frames, k = np.random.default_rng(0), 1000, 64
    fer, trials = mean_errors / frames, 500
    covered = np.zeros(2)
    for _ in range(trials):
        bursts = rng.choice([1, 40], rng.binomial(frames, fer), p=[0.8, 0.2])
        point = Point(
            k=k,
            frames=frames,
            frame_errors=len(bursts),
            bit_errors=int(bursts.sum()),
            squared_bit_errors=int(bursts @ bursts),
        )
        truths = [(point.fer_interval, fer), (point.ber_interval, fer * 8.8 / k)]
        covered += [low <= truth <= high for (low, high), truth in truths]
    assert covered.min() >= stats.binom.ppf(1e-3, trials, 0.95)


def test_intervals_are_no_wider_than_need_be():
    point = Point(k=8, frames=10**6, frame_errors=100, bit_errors=400, squared_bit_errors=1600)
    assert point.fer_interval == pytest.approx((81.36e-6, 121.63e-6), rel=1e-3)
    assert point.ber_interval == pytest.approx(np.array(point.fer_interval) / 2, rel=0.02)


def test_interpolation_is_logarithmic():
    points = [
        Point(ebn0_db=db, k=2, frames=1000, frame_errors=e, bit_errors=e)
        for db, e in [(1, 100), (2, 1)]
    ]
    curve = Curve(code="", n=4, k=2, crc_bits=0, options={}, description="", points=tuple(points))
    assert curve.ebn0_at(fer=0.01) == curve.ebn0_at(ber=0.005) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ebn0_db": None}, "give the Eb/N0"),
        ({"ebn0_db": []}, "from 1 to 10000"),
        ({"ebn0_db": itertools.count()}, "from 1 to 10000"),
        ({"ebn0_db": "1:3"}, "must be a number"),
        ({"ebn0_db": math.nan}, "from -100 to 100"),
        ({"codes": ["rm(1,3)", "rm(2,3)"], "ebn0_db": [0] * 5001}, "more than the 10000"),
        ({"codes": itertools.repeat(Code("rm(1,3)"))}, "from 1 to 1000"),
        ({"codes": Decoder("rm(1,3)"), "list_size": 2}, "its own options"),
        ({"channel": "bec"}, "takes the erasure probability"),
        ({"channel": "rician"}, "awgn, rayleigh, bsc, bec"),
        ({"probability": 0.1}, "takes an Eb/N0"),
        ({"errors": 0}, "errors must be"),
        ({"errors": 2.5}, "errors must be"),
        ({"max_frames": math.inf}, "max_frames must be"),
        ({"seconds": -1}, "seconds must be"),
        ({"seed": 2**64}, "seed must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"target_fer": 1e-5, "max_frames": 1000}, "too few"),
        ({"list_size": 0}, "list"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simulate(**{"codes": "rm(1,3)", "ebn0_db": 1, **options})
