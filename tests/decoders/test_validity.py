# SPDX-License-Identifier: GPL-3.0-or-later
"""`valid` with a short CRC. bench/validity.py has the whole grid, and finds these Eb/N0."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rmfec import Decoder, _kernel, channels


def at_most(count, share, trials):
    return count <= share * trials + 2 * (share * trials) ** 0.5


@pytest.mark.parametrize(
    ("spec", "options", "noisy_db", "clean_db"),
    [
        ("nr(128,64)", {}, 0.25, 2.6),
        ("crc(rm(3,7),6)", {}, 0.0, 2.5),
        ("crc(rm(5,7),6)", {}, 2.9, 5.5),
        ("crc(shorten(rm(4,7),100),11)", {}, 1.0, 3.4),
        ("crc(polar(64,38),6)", {"list_size": 8}, 0.25, 3.9),
        ("crc(polar(256,136),8)", {"list_size": 32}, 0.5, 2.5),
    ],
)
def test_valid_frames_are_right_and_right_frames_are_valid(
    noisy, spec, options, noisy_db, clean_db
):
    decoder = Decoder(spec, **options)
    noise = np.random.default_rng(0).standard_normal((400, decoder.code.n))
    assert at_most(decoder.decode_details(noise).valid.sum(), 0.02, len(noise))

    bits, llr = noisy(spec, noisy_db, 1500)
    details = decoder.decode_details(llr * 1e-3)
    wrong = (details.bits != bits).any(axis=1)
    assert 0.25 < wrong.mean() < 0.5
    assert at_most(wrong[details.valid].sum(), 0.01, details.valid.sum())

    bits, llr = noisy(spec, clean_db, 10_000)
    details = decoder.decode_details(llr * 1e3)
    assert 2 <= (details.bits != bits).any(axis=1).sum() <= 20
    assert at_most((~details.valid).sum(), 0.02, len(bits))


@pytest.mark.parametrize(
    ("spec", "list_size", "ebn0_db"),
    [("crc(rm(4,9),6)", 32, 2.25), ("crc(chained(3,8,2),6)", None, 0.75)],
)
def test_a_near_neighbour_of_the_word_sent_is_not_valid(noisy, spec, list_size, ebn0_db):
    bits, llr = noisy(spec, ebn0_db, 1500)
    details = Decoder(spec, list_size).decode_details(llr)
    wrong = (details.bits != bits).any(axis=1)
    assert 0.15 < wrong.mean() < 0.5 and details.valid.mean() > 0.2
    assert at_most(wrong[details.valid].sum(), 0.01, details.valid.sum())


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        ("crc(rm(2,6),6)", {}),
        ("crc(rm(2,6),16)", {}),
        ("crc(rm(2,7),24)", {}),
        ("crc(ebch(64,45),6)", {"effort": 1}),
        ("crc(rm(3,6),6)", {"list_size": 16, "exact": True}),
        ("crc(rm(3,6),6)", {"list_size": 100}),
        ("nr(300,20)", {}),
    ],
)
@pytest.mark.parametrize("shape", [np.positive, np.sign, lambda x: x**3])
def test_noise_of_any_shape_is_seldom_valid(spec, options, shape):
    decoder = Decoder(spec, **options)
    noise = shape(np.random.default_rng(0).standard_normal((400, decoder.code.n)))
    assert at_most(decoder.decode_details(noise).valid.sum(), 0.02, len(noise))


def test_a_crc_of_32_bits_keeps_its_strength_where_every_message_is_tried(noisy):
    decoder = Decoder("crc(rm(2,8),32)")
    noise = np.random.default_rng(0).standard_normal((10_000, decoder.code.n))
    assert not decoder.decode_details(noise).valid.any()
    assert decoder.decode_details(noisy(decoder.code.spec, 9.0, 1000)[1]).valid.mean() > 0.99


@pytest.mark.parametrize(
    ("channel", "noisy_at", "clean_at"),
    [
        (lambda x, at: channels.rayleigh(x, ebn0_db=at, rate=0.5, seed=1), 2.25, 5.5),
        (lambda x, at: channels.bsc(x, at, seed=1), 0.095, 0.04),
    ],
)
def test_it_holds_on_other_channels(channel, noisy_at, clean_at):
    decoder = Decoder("nr(128,64)")
    bits = np.random.default_rng(0).integers(0, 2, (2000, 64))
    words = decoder.code.encode(bits)
    details = decoder.decode_details(channel(words, noisy_at))
    wrong = (details.bits != bits).any(axis=1)
    assert 0.1 < wrong.mean() < 0.5
    assert at_most(wrong[details.valid].sum(), 0.01, details.valid.sum())
    assert decoder.decode_details(channel(words, clean_at)).valid.mean() > 0.98


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    spec=st.sampled_from(["crc(polar(64,38),6)", "crc(puncture(rm(3,7),100),6)", "nr(70,20)"]),
    exponent=st.integers(-60, 60),
    target=st.sampled_from(_kernel.vector_targets()),
)
def test_it_depends_on_neither_scale_nor_batch_nor_target(noisy, spec, exponent, target):
    _, llr = noisy(spec, 1.5, 200)
    llr[::7, 3] = np.nan
    llr[::9, 5] *= np.inf
    expected = Decoder(spec, 8).decode_details(llr).valid
    assert 0 < expected.sum() < len(llr)
    _kernel.use_vector_target(target)
    try:
        valid = Decoder(spec, 8).decode_details(np.ldexp(llr[::-1], 2 * (exponent // 2))).valid
    finally:
        _kernel.use_vector_target("")
    np.testing.assert_array_equal(valid[::-1], expected)
