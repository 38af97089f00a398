# SPDX-License-Identifier: GPL-3.0-or-later
"""The mapper, the demapper and the interleaver on arrays, against plain NumPy."""

import pickle
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rmfec import Modulation, _kernel, channels
from scipy.special import logsumexp

NAMES = ["bpsk", "qpsk", "psk8", "qam16", "qam64"]


def normal(rng, size):
    return (rng.normal(size=size) + 1j * rng.normal(size=size)) / 2**0.5


def exact_llr(points, received, noise, gains):
    width = len(points).bit_length() - 1
    metrics = -(np.abs(received[:, None] - gains[:, None] * points.astype(complex)) ** 2) / noise
    ones = (np.arange(len(points)) >> np.arange(width)[::-1, None] & 1).astype(bool)
    sums = [
        logsumexp(metrics[:, one], axis=1) - logsumexp(metrics[:, ~one], axis=1) for one in ones
    ]
    return np.stack(sums, axis=1).ravel()


def check_llr(modulation, esn0_db, count, seed, fades):
    rng, noise = np.random.default_rng(seed), 10 ** (-esn0_db / 10)
    gains = normal(rng, count) if fades else np.ones(count)
    received = gains * rng.choice(modulation.points, count) + normal(rng, count) * noise**0.5
    llr = modulation.llr(received, esn0_db=esn0_db, gains=gains if fades else None)
    wanted = exact_llr(modulation.points, received, noise, gains)
    # The second term is float32's rounding of metrics of about |y|² / N0.
    assert llr == pytest.approx(wanted, abs=5e-4 + 2e-5 / noise)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("esn0_db", [-10, 5, 18, 40])
@pytest.mark.parametrize("fades", [False, True])
def test_the_llrs_are_exact_and_never_clipped(name, esn0_db, fades):
    check_llr(Modulation(name), esn0_db, 333, 1, fades)


@given(st.integers(1, 10), st.integers(-5, 30), st.integers(1, 70), st.booleans(), st.booleans())
def test_any_constellation_has_exact_llrs(width, esn0_db, count, fades, is_grid):
    rng = np.random.default_rng(width + count)
    points = normal(rng, 2**width)
    if is_grid:  # Each bit moves a point along one axis, which the demapper makes use of.
        labels, mask = np.arange(2**width), rng.integers(2**width)
        points = points.real[labels & mask] + 1j * points.imag[labels & ~mask]
    check_llr(Modulation(points), esn0_db, count, count, fades)


def test_every_vector_target_gives_the_same_bits():
    rng = np.random.default_rng(2)
    received, gains = normal(rng, 200), normal(rng, 200)
    received[:3] = np.nan, np.inf, 1e38
    modulations = [*map(Modulation, NAMES), Modulation(normal(rng, 32))]
    results = set()
    try:
        for target in _kernel.vector_targets():
            _kernel.use_vector_target(target)
            llrs = (m.llr(received, esn0_db=9, gains=gains) for m in modulations)
            results.add(b"".join(llr.tobytes() for llr in llrs))
    finally:
        _kernel.use_vector_target("")
    assert len(results) == 1


@pytest.mark.parametrize("name", NAMES)
def test_named_points_have_energy_1_and_gray_labels(name):
    points = Modulation(name).points
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    distances = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
    neighbours = np.argwhere(distances < 1.001 * distances.min())
    assert {int(a ^ b).bit_count() for a, b in neighbours} == {1}


def test_the_labels_and_the_interleaver_never_change():
    assert Modulation("16-QAM").map([1, 0, 0, 1]) * 10**0.5 == pytest.approx([3 - 1j])
    assert Modulation("qam64").map([0, 1, 0, 1]) * 42**0.5 == pytest.approx([-1 + 7j])
    assert Modulation("8psk").map([0, 1, 1]) == pytest.approx([1j])
    assert Modulation("qpsk").map([1, 0]) * 2**0.5 == pytest.approx([1 - 1j])
    assert zlib.crc32(channels.interleaver(128, 5).astype("<u4").tobytes()) == 785472999


@pytest.mark.parametrize("name", NAMES)
def test_what_is_not_finite_is_an_erasure_and_harms_no_neighbour(name):
    modulation = Modulation(name)
    good = modulation.points[1]
    received = [np.nan, np.inf, -1e38, complex(0, np.nan), good, good, good, good]
    gains = [1, 1, 1, 1, np.nan, np.inf, 0, 1]
    llr = modulation.llr(received, esn0_db=10, gains=gains).reshape(8, -1)
    assert not llr[:7].any()
    assert llr[7].tolist() == modulation.llr([good], esn0_db=10).tolist()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("esn0_db", [4, 12, 20, 30])
@pytest.mark.parametrize("fades", [False, True])
def test_estimated_llrs_carry_nearly_all_the_information(name, esn0_db, fades):
    modulation, rng, count = Modulation(name), np.random.default_rng(3), 16384
    bits = rng.integers(0, 2, count * modulation.bits_per_symbol)
    gains = normal(rng, count) if fades else None
    received = modulation.map(bits) * (gains if fades else 1)
    received += normal(rng, count) * 10 ** (-esn0_db / 20)
    true = modulation.llr(received, esn0_db=esn0_db, gains=gains)
    estimated = modulation.llr(received * (1 if fades else 1e-3), gains=gains)
    assert np.abs(estimated).mean() == pytest.approx(np.abs(true).mean(), rel=0.2)
    losses = [np.logaddexp(0, llr * (1 - 2 * bits)).mean() for llr in (true, estimated)]
    assert losses[1] < losses[0] + 0.002


@given(st.integers(1, 300), st.integers(1, 9))
def test_each_turn_of_the_interleaver_has_one_bit_of_every_word(word_bits, depth):
    order = channels.interleaver(word_bits, depth)
    assert sorted(order) == list(range(word_bits * depth))
    assert (np.sort(order.reshape(-1, depth) // word_bits) == np.arange(depth)).all()


def test_no_word_gets_only_the_weak_bits_of_the_symbols():
    shares = np.bincount(channels.interleaver(256, 4)[1::2] // 256) / 256
    assert shares == pytest.approx(0.5, abs=0.12)  # Four deviations.


def test_a_modulation_pickles_and_keeps_leading_axes():
    modulation = pickle.loads(pickle.dumps(Modulation("qam64")))
    assert repr(modulation) == "Modulation('qam64')"
    bits = np.random.default_rng(4).integers(0, 2, (2, 3, 128))
    llr = modulation.llr(modulation.map(bits), esn0_db=30, gains=np.ones((2, 1, 1)))
    assert llr.shape == (2, 3, 132)
    assert ((llr[..., :128] > 0) == bits).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Modulation("qam32"), "one of bpsk"),
        (lambda: Modulation(16), "a name such as"),
        (lambda: Modulation([1, 2, 3]), "not 3"),
        (lambda: Modulation([]), "not 0"),
        (lambda: Modulation([1, np.nan]), "finite"),
        (lambda: Modulation("qpsk").map([0, 7]), "unpackbits"),
        (lambda: Modulation("qpsk").llr([1, 1]), "give esn0_db"),
        (lambda: Modulation("qpsk").llr([1, 1], esn0_db=1, gains=[1, 1, 1]), "do not fit"),
        (lambda: channels.interleaver(2**20, 5), "holds from 1 to"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
