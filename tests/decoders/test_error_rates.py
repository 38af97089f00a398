# SPDX-License-Identifier: GPL-3.0-or-later
"""The vector decoders against the exact one, brute force and published figures."""

import numpy as np
import pytest
from rmfec import Code, Decoder


def at_most(count, expected):
    """Allows three standard deviations of a Poisson count."""
    return count <= expected + 3 * expected**0.5


def brute_force(code, llr):
    every = (np.arange(2**code.k)[:, None] >> np.arange(code.k) & 1).astype(np.uint8)
    return every[np.argmax(llr @ code.encode(every).T.astype(np.float32), axis=1)]


@pytest.mark.parametrize(
    ("spec", "list_size", "ebn0_db"),
    [
        ("rm(2,8)", 1, 3.0),
        ("rm(3,8)", 1, 3.0),
        ("rm(1,9)", 2, 2.0),
        ("rm(3,7)", 4, 1.5),
        ("rm(3,8)", 8, 1.75),
        ("rm(3,9)", 8, 2.25),
        ("rm(6,9)", 8, 4.25),
        ("ds(256,78)", 32, 0.25),
        ("subcode(rm(3,8),20)", 8, 0.0),
        ("pac(rm(3,7))", 40, 1.0),
        ("chained(3,8,2)", 8, 1.5),
        ("crc(rm(3,7),8)", 16, 1.5),
    ],
)
def test_the_vector_list_stays_within_its_loss(noisy, errors, spec, list_size, ebn0_db):
    # The same noise for both, so the allowance is the loss itself: 0.1 dB, or 0.2 dB below list 8.
    allowed_db = 0.1 if list_size >= 8 else 0.2
    exact = errors(Decoder(spec, list_size, exact=True), *noisy(spec, ebn0_db, 2000))
    assert exact > 100
    assert errors(Decoder(spec, list_size), *noisy(spec, ebn0_db + allowed_db, 2000)) <= exact


@pytest.mark.parametrize(
    "spec",
    [
        "rm(1,6)",
        "rm(2,4)",
        "subcode(rm(2,6),12)",
        "chain(rm(1,3),rm(1,3),rm(0,3),rm(0,3))",
        "alternating(2,5,1)",
        "pac(subcode(rm(2,5),11))",
        "crc(rm(2,5),6)",
        "systematic(rm(2,4))",
        "shorten(pac(rm(2,5)),27)",
        "puncture(rm(2,4),14)",
    ],
)
@pytest.mark.parametrize("list_size", [None, 65536])
def test_the_default_and_a_full_list_agree_with_brute_force(noisy, spec, list_size):
    _, llr = noisy(spec, 1.0, 300)
    code = Code(spec)
    best, ours = brute_force(code, llr), Decoder(code, list_size).decode(llr)
    # Rounding may turn a near tie, but no word may be much less likely than the best.
    shortfall = ((code.encode(best) - code.encode(ours).astype(float)) * llr).sum(axis=1)
    assert shortfall.max() < 1.0
    assert (shortfall > 0).mean() < 0.05


# Scholl and Helmling, Database of Channel Codes and ML Simulation Results: FER and errors counted.
@pytest.mark.parametrize(
    ("spec", "ebn0_db", "fer", "counted", "frames"),
    [("rm(3,7)", 2.5, 4.031e-3, 100, 100_000), ("rm(4,8)", 2.5, 2.873e-3, 31, 40_000)],
)
def test_the_default_matches_published_ml_figures(
    noisy, errors, spec, ebn0_db, fer, counted, frames
):
    count = errors(Decoder(spec), *noisy(spec, ebn0_db, frames))
    assert abs(np.log(count / frames / fer)) < 3 * (1 / count + 1 / counted) ** 0.5


@pytest.mark.parametrize(
    ("spec", "ebn0_db"),
    [
        ("rm(2,8)", 1.0),
        ("rm(3,8)", 1.25),
        ("rm(5,8)", 4.0),
        ("rm(6,8)", 6.0),
        ("rm(2,9)", 0.5),
        ("rm(6,9)", 4.4),
        ("ds(256,78)", 1.25),
        ("pac(rm(3,7))", 1.75),
    ],
)
def test_the_defaults_errors_are_those_of_maximum_likelihood(noisy, spec, ebn0_db):
    code = Code(spec)
    bits, llr = noisy(spec, ebn0_db, 10_000)
    gain = ((code.encode(Decoder(code).decode(llr)) - code.encode(bits).astype("f4")) * llr).sum(1)
    assert (gain > 0).sum() > 50
    assert (gain < 0).sum() < 0.25 * (gain > 0).sum()


@pytest.mark.parametrize("m", [7, 9, 13])
@pytest.mark.parametrize("list_size", [None, 1, 2])
def test_long_repetition_codes_do_not_saturate(noisy, m, list_size):
    _, llr = noisy(f"rm(0,{m})", 3.0, 1000)
    total = llr.sum(axis=1, dtype=float)
    differs = Decoder(f"rm(0,{m})", list_size).decode(llr)[:, 0] != (total > 0)
    assert (np.abs(total[differs]) < 0.25).all()  # only rounding may turn a near tie


def test_effort_lowers_the_error_rate(noisy, errors):
    for spec in ("rm(4,8)", "subcode(rm(3,8),88)"):
        frames = noisy(spec, 2.0 if spec == "rm(4,8)" else 1.25, 3000)
        assert errors(Decoder(spec, effort=1), *frames) > 1.5 * errors(Decoder(spec), *frames)


def test_the_taper_keeps_the_error_rate(noisy, errors):
    frames = noisy("rm(3,8)", 1.5, 3000)
    whole = errors(Decoder("rm(3,8)", 512), *frames)
    assert at_most(errors(Decoder("rm(3,8)", 512, schedule="taper"), *frames), whole)
    assert not at_most(errors(Decoder("rm(3,8)", schedule=[8, 512, 512]), *frames), whole)


def test_first_order_leaves_match_the_authors_simulator(noisy, errors):
    # Its figure for rm(3,8) at 3 dB is 1000 errors in 9536 frames.
    frames = noisy("rm(3,8)", 3.0, 9536)
    assert at_most(errors(Decoder("rm(3,8)", leaves="partial"), *frames), 1000)
    assert not at_most(errors(Decoder("rm(3,8)", list_size=1), *frames), 1000)


DECODERS = [("rm(3,7)", None), ("rm(3,7)", 1), ("ds(256,78)", 32), ("rm(2,8)", 8)]


@pytest.mark.parametrize(("spec", "list_size"), DECODERS)
def test_gain_and_certain_bits_do_no_harm(noisy, errors, spec, list_size):
    bits, llr = noisy(spec, 1.0, 2000)
    decoder = Decoder(spec, list_size)
    usual = errors(decoder, bits, llr)
    for gain in (1e-36, 0.001, 3, 100, 1e35):
        assert abs(errors(decoder, bits, llr * np.float32(gain)) - usual) <= usual**0.5
    signs = Code(spec).encode(bits) * np.float32(2) - 1
    for step, size in [(50, 100), (50, 1e38), (50, np.inf), (3, 1e6)]:
        helped = llr.copy()
        helped[:, ::step] = signs[:, ::step] * np.float32(size)
        assert errors(decoder, bits, helped) < usual


@pytest.mark.parametrize(("spec", "list_size"), [("rm(3,7)", 8), ("ds(256,78)", 8), ("rm(2,7)", 1)])
def test_fading_costs_no_more_than_it_costs_the_exact_decoder(errors, spec, list_size):
    code = Code(spec)
    rng = np.random.default_rng(3)
    bits = rng.integers(0, 2, (3000, code.k))
    fade = rng.rayleigh(0.5**0.5, (3000, code.n))
    variance = 1 / (2 * code.rate * 10**0.3)
    received = fade * (2.0 * code.encode(bits) - 1) + rng.normal(0, variance**0.5, fade.shape)
    llr = 2 * fade * received / variance
    exact = errors(Decoder(code, list_size, exact=True), bits, llr)
    assert at_most(errors(Decoder(code, list_size), bits, llr), 1.15 * exact)


@pytest.mark.parametrize("list_size", [None, 256])
@pytest.mark.parametrize("erasure", [0.0, np.nan])
def test_fewer_than_d_erasures_decode(errors, list_size, erasure):
    code = Code("rm(2,7)")
    rng = np.random.default_rng(4)
    bits = rng.integers(0, 2, (2000, code.k))
    llr = np.where(code.encode(bits), np.inf, -np.inf)
    np.put_along_axis(llr, rng.random(llr.shape).argsort()[:, :31], erasure, axis=1)
    assert errors(Decoder(code, list_size), bits, llr) == 0
