# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates on what real receivers give: fading, known bits, erasures and puncturing."""

import numpy as np
import pytest
import rmfec
from rmfec import Code, Decoder


def block_faded(code, ebn0_db, frames, blocks):
    """Messages and true LLRs, with one Rayleigh gain for each block. Only the level varies."""
    rng = np.random.default_rng(5)
    bits = rng.integers(0, 2, (frames, code.k), np.uint8)
    gain = np.repeat(rng.rayleigh(0.5**0.5, (frames, blocks)), code.n // blocks, axis=1)
    mean = 4 * code.rate * 10 ** (ebn0_db / 10) * gain**2
    noise = rng.standard_normal(mean.shape)
    return bits, (code.encode(bits) * 2.0 - 1) * mean + np.sqrt(2 * mean) * noise


def not_ml_and_ml_errors(code, bits, llr, decided):
    """Count the results that are less likely than the word sent, and the other wrong ones."""
    gain = ((code.encode(decided) - code.encode(bits).astype(float)) * llr).sum(axis=1)
    return (gain < 0).sum(), ((decided != bits).any(axis=1) & (gain >= 0)).sum()


@pytest.mark.parametrize("list_size", [None, 1, 8, 32])
@pytest.mark.parametrize("size", [30, 1e4, np.inf])
def test_known_bits_never_hurt(noisy, errors, list_size, size):
    bits, llr = noisy("rm(3,7)", 0.0, 2000)
    signs = Code("rm(3,7)").encode(bits) * 2.0 - 1
    ranks = np.random.default_rng(0).random(llr.shape).argsort(axis=1)
    decoder = Decoder("rm(3,7)", list_size)
    counts = [
        errors(decoder, bits, np.where(ranks < known, signs * size, llr))
        for known in (0, 10, 30, 70, 120)
    ]
    assert counts == sorted(counts, reverse=True)
    assert counts[0] > 500 and counts[3] < counts[0] / 10 and counts[4] == 0


@pytest.mark.parametrize("spec", ["rm(5,7)", "subcode(rm(5,7),112)"])
@pytest.mark.parametrize("ebn0_db", [30, 60])
def test_fast_fading_leaves_no_floor(spec, ebn0_db):
    # With four-fold diversity, ML fails less than once in a million at 30 dB.
    results = rmfec.simulate(spec, ebn0_db, channel="rayleigh", max_frames=100_000, jobs=1)
    assert (results.points[0].frames, results.points[0].frame_errors <= 1) == (100_000, True)


@pytest.mark.parametrize("list_size", [None, 8])
@pytest.mark.parametrize("spec", ["ds(256,78)", "rm(3,7)", "crc(subcode(rm(4,7),72),8)"])
def test_block_fading_costs_a_tenth_of_a_db_at_most(errors, spec, list_size):
    code = Code(spec)
    exact = errors(Decoder(code, 8, exact=True), *block_faded(code, 8.0, 2000, 2))
    assert exact > 100
    # The same noise and gains for both, so the allowance is the loss itself.
    assert errors(Decoder(code, list_size), *block_faded(code, 8.1, 2000, 2)) <= exact


@pytest.mark.parametrize(
    ("spec", "ebn0_db", "erased"),
    [("puncture(rm(3,7),96)", 4.0, 0), ("puncture(rm(2,7),60)", 4.0, 0), ("rm(3,7)", 5.0, 0.25)],
)
def test_the_default_stays_near_ml_with_bits_missing(noisy, spec, ebn0_db, erased):
    code = Code(spec)
    bits, llr = noisy(spec, ebn0_db, 20_000)
    llr[np.random.default_rng(0).random(llr.shape) < erased] = 0
    others, ml = not_ml_and_ml_errors(code, bits, llr, Decoder(code).decode(llr))
    assert ml > 50
    assert others < 0.25 * ml


def test_the_erasure_channel_is_decoded_near_capacity_at_length_4096():
    code = Code("rm(5,12)")
    bits = np.random.default_rng(0).integers(0, 2, (4, code.k))
    llr = rmfec.channels.bec(code.encode(bits), 0.97 * (1 - code.rate), seed=1)
    details = Decoder(code).decode_details(llr)
    assert (details.bits == bits).all() and details.valid.all()


def test_the_exact_decoder_fails_on_erasures_as_often_as_theory_says():
    # SC guesses each erased information bit, so its bit-channels bound its error rate.
    code, probability, frames = Code("rm(2,6)"), 0.4, 4000
    erasure = np.array([probability])
    while len(erasure) < code.n:
        erasure = np.column_stack([2 * erasure - erasure**2, erasure**2]).ravel()
    least = erasure[code.positions].max() / 2 * frames
    bits = np.random.default_rng(0).integers(0, 2, (frames, code.k))
    llr = rmfec.channels.bec(code.encode(bits), probability, seed=1)
    exact, default = (
        (d.decode(llr) != bits).any(axis=1).sum()
        for d in (Decoder(code, exact=True), Decoder(code))
    )
    assert exact > least - 3 * least**0.5 > 10 * default


@pytest.mark.parametrize("options", [{}, {"list_size": 8}, {"exact": True}, {"method": "majority"}])
@pytest.mark.parametrize("spec", ["crc(rm(3,7),32)", "crc(rm(2,6),16)", "rm(3,7)"])
def test_too_few_values_are_not_valid(spec, options):
    decoder = Decoder(spec, **options)
    llr = np.zeros((3, decoder.code.n))
    llr[1] = np.nan
    llr[2, : decoder.code.k - 1] = -3
    assert not decoder.decode_details(llr).valid.any()
    assert (decoder.decode_soft(llr).confidence < 0.6).all()
