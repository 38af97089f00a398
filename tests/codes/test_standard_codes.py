# SPDX-License-Identifier: GPL-3.0-or-later
"""Dynamic frozen bits, polar, 5G and BCH codes and CRC polynomials, against their definitions."""

import functools
import hashlib
import re

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from rmfec import Code, Decoder


def kronecker(m):
    return functools.reduce(np.kron, [np.array([[1, 0], [1, 1]])] * m)


def remainder(bits, polynomial):
    """Of the polynomial whose coefficients are the bits, from the highest power down."""
    value = int("".join(map(str, bits)), 2)
    while value.bit_length() >= polynomial.bit_length():
        value ^= polynomial << value.bit_length() - polynomial.bit_length()
    return value


def messages(code, frames=5):
    return np.random.default_rng(1).integers(0, 2, (frames, code.k))


SUMS = st.dictionaries(st.integers(1, 62), st.lists(st.integers(0, 61), min_size=1), min_size=1)


@given(SUMS, st.integers(0, 6))
def test_a_dynamic_bit_is_the_sum_of_its_terms(sums, order):
    sums = {i: [term % i for term in terms] for i, terms in sums.items()}
    rules = ",".join(f"{i}={'+'.join(map(str, terms))}" for i, terms in sums.items())
    code = Code(f"dynamic(rm({order},6),{rules})")
    positions = [i for i in range(64) if i.bit_count() >= 6 - order and i not in sums]
    u = np.zeros((5, 64), int)
    u[:, positions] = messages(code)
    for i in sorted(sums):
        u[:, i] = u[:, sums[i]].sum(axis=1)
    assert_array_equal(code.encode(messages(code)), u @ kronecker(6) % 2)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("crc(dynamic(rm(2,5),24=7+11),4)", "dynamic(crc(rm(2,5),4),24=11+7)"),
        ("shorten(dynamic(rm(2,5),24=7),30)", "dynamic(shorten(rm(2,5),30),24=7+3)"),
        ("dynamic(rm(2,5),16=7,24=16+11)", "dynamic(rm(2,5),24=7+11,16=7)"),
        ("dynamic(rm(2,5),7=1)", "freeze(rm(2,5),7)"),
        ("crc(rm(3,7),16,0x11021)", "crc(rm(3,7),16)"),
        ("polar(128,64)", "subcode(rm(7,7),64)"),
        ("crc(shorten(ebch(64,45),50),4)", "shorten(crc(ebch(64,45),4),50)"),
        ("systematic(ebch(16,7))", Code.from_generator(Code("ebch(16,7)").generator).spec),
    ],
)
def test_one_construction_has_one_fingerprint(first, second):
    assert_array_equal(Code(first).generator, Code(second).generator)
    assert Code(first)._native.fingerprint == Code(second)._native.fingerprint


@given(st.integers(2, 300), st.integers(1, 300))
def test_a_polar_code_follows_its_rule(n, k):
    assume(k <= n)
    m = (n - 1).bit_length()
    reverse = [int(f"{i:0{m}b}"[::-1], 2) for i in range(2**m)]
    sent = [i for i in range(2**m) if (reverse[i] if 2 * k < n else i) < n]
    weights = {i: sum(round(1000 * 2 ** (j / 4)) for j in range(m) if i >> j & 1) for i in sent}
    rows = kronecker(m)[sorted(sorted(sent, key=weights.get)[-k:])]
    assert_array_equal(Code(f"polar({n},{k})").generator, rows[:, sent])
    assert rows.sum() == rows[:, sent].sum()


def test_a_precoder_leaves_the_shortened_bits_of_a_polar_code_at_zero():
    code, plain = Code("pac(polar(100,30))"), Code("polar(100,30)")
    sent = [i for i in range(128) if int(f"{i:07b}"[::-1], 2) < 100]
    v = np.zeros((5, 128), int)
    v[:, plain.positions] = messages(code)
    u = np.array([np.convolve(row, [1, 0, 1, 1, 0, 1, 1])[sent] for row in v])
    assert_array_equal(code.encode(messages(code)), u @ kronecker(7)[sent][:, sent] % 2)


# From PUCCH_encoder of Maunder's polar-3gpp-matlab, commit ca94103. The sizes cover shortening,
# both cases of puncturing, repetition, and both placements of the parity-check bits.
NR_DIGESTS = {
    (21, 12): "0fd1297fff11",
    (36, 13): "101a3d36e359",
    (48, 15): "565784a8ef63",
    (100, 19): "77fe1ec11f0e",
    (207, 12): "7ad894ff57bd",
    (208, 12): "d25f134301b7",
    (256, 17): "0a7a718c0004",
    (300, 16): "d6e306db73b7",
    (31, 20): "51240ac92474",
    (70, 28): "24f9d2ac344b",
    (127, 29): "e8f90a44dda2",
    (144, 69): "3b87ef453b0b",
    (145, 52): "672d723c2aad",
    (191, 72): "4cc1a53f4ab8",
    (192, 73): "09f97033349c",
    (192, 74): "cf5b59553fe3",
    (383, 156): "92ed88712787",
    (600, 100): "f4274851189d",
    (700, 500): "9b80a78c6752",
    (1152, 117): "fb92fbab3546",
    (1023, 400): "867a37491461",
    (1087, 1012): "367ae0eb0ed6",
    (8192, 359): "dde216c39df8",
}


@pytest.mark.parametrize(("n", "k"), NR_DIGESTS)
def test_5g_words_are_those_of_another_encoder(n, k):
    bits = np.unpackbits(np.frombuffer(hashlib.shake_128(b"nr").digest(k), np.uint8)).reshape(8, k)
    words = Code(f"nr({n},{k})").encode(bits)
    assert hashlib.sha256(words.tobytes()).hexdigest()[:12] == NR_DIGESTS[n, k]


@given(st.integers(12, 19) | st.integers(20, 359), st.integers(11, 200) | st.integers(11, 3000))
def test_every_5g_size_round_trips(k, spare):
    code = Code(f"nr({k + spare},{k})")
    assert (code.n, code.k, code.crc_bits) == (k + spare, k, 6 if k < 20 else 11)
    bits, _, corrected, valid = Decoder(code).decode_details(code.encode(messages(code)) - 0.5)
    assert_array_equal(bits, messages(code))
    assert valid.all() and not corrected.any()


# Generator polynomials in octal, as coding textbooks tabulate them, with the designed distance.
@pytest.mark.parametrize(
    ("n", "k", "polynomial", "distance"),
    [
        (4, 1, 0o7, 4),
        (8, 4, 0o13, 4),
        (16, 7, 0o721, 6),
        (32, 11, 0o5423325, 12),
        (64, 36, 0o1033500423, 12),
        (128, 64, 0o1206534025570773100045, 22),
        (256, 239, 0o267543, 6),
        (512, 502, 0o1021, 4),
        (1024, 1013, 0o2011, 4),
    ],
)
def test_a_bch_word_is_the_message_its_remainder_and_a_parity_bit(n, k, polynomial, distance):
    code = Code(f"ebch({n},{k})")
    words = code.encode(messages(code))
    assert_array_equal(words[:, :k], messages(code))
    assert [remainder(word[:-1], polynomial) for word in words] == [0] * len(words)
    assert not (words.sum(axis=1) % 2).any()
    assert (code.distance, code.distance_is_exact) == (distance, True)


def test_a_bch_code_is_shortened_at_its_start_and_punctured_at_its_end():
    rows = Code("ebch(128,106)").generator
    code = Code("shorten(puncture(ebch(128,106),127),100)")
    assert_array_equal(code.generator, rows[27:, 27:127])
    assert code.distance == 7


@given(st.integers(1, 32), st.integers(0, 2**32 - 1), st.booleans())
def test_a_crc_takes_any_polynomial(bits, terms, leading):
    polynomial = 1 << bits | terms % 2**bits | 1
    written = polynomial if leading else polynomial - 2**bits
    code = Code(f"systematic(crc(rm(3,6),{bits},{written:#x}))")
    for word in code.encode(messages(code)):
        assert remainder(word[code.positions], polynomial) == 0


# Two radios must agree on these in every release: the generator's hash, and the fingerprint.
PINNED = {
    "dynamic(rm(3,7),48=15+23,96=48+27)": ("07047828c9b0", 0xD2EE6C0E),
    "crc(rm(3,7),16,0x8005)": ("47081747a3a9", 0xFF3253B0),
    "polar(200,64)": ("47880ca8e4f3", 0x728FB754),
    "polar(200,100)": ("0d52a46093b7", 0xF80DBFF8),
    "nr(100,19)": ("fad750079530", 0x9C265D02),
    "nr(100,60)": ("6f302d13b857", 0xCBF73824),
    "nr(300,100)": ("b3c07ea7536e", 0x32BB039E),
    "ebch(128,64)": ("533cd62c0ab5", 0x6F412763),
    "crc(ebch(64,45),8)": ("de69e7be5875", 0x8FE74B49),
    "generator(5,0x13,0x0e)": ("cf8442e1f622", 0x481E3E83),
}


@pytest.mark.parametrize("spec", PINNED)
def test_codewords_never_change(spec):
    digest = hashlib.sha256(Code(spec).generator.tobytes()).hexdigest()[:12]
    assert (digest, Code(spec)._native.fingerprint) == PINNED[spec]


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("dynamic(rm(2,5))", "expected ','"),
        ("dynamic(rm(2,5),24)", "expected '='"),
        ("dynamic(rm(2,5),24=24)", "only on earlier ones, not on 24"),
        ("dynamic(rm(2,5),32=7)", "from 0 to 31, not 32"),
        ("dynamic(rm(2,5),24=7,24=11)", "given two sums"),
        ("dynamic(rm(0,5),31=7)", "empty code"),
        ("pac(dynamic(rm(2,5),24=7))", "only one precoder"),
        ("dynamic(systematic(rm(2,5)),24=7)", "cannot be made systematic"),
        ("shorten(dynamic(rm(2,5),24=7),24)", "both dynamic and shortened"),
        ("plotkin(dynamic(rm(2,5),24=7),rm(1,5))", "not inside it"),
        pytest.param(
            f"dynamic(rm(13,13),{','.join(f'{i}=0' for i in range(1, 4098))})",
            "the limit is 4096",
            id="many sums",
        ),
        pytest.param(
            f"dynamic(rm(13,13),4096={'+'.join(map(str, range(4096)))},"
            f"{','.join(f'{i}=4096' for i in range(4097, 4400))})",
            "limit of 1048576 terms",
            id="long sums",
        ),
        ("polar(64,128)", "n comes first"),
        ("polar(65537,1)", "from 2 to 65536"),
        ("shorten(polar(100,50),90)", "already shortened"),
        ("subcode(polar(100,50),40)", "power of two"),
        ("nr(100,11)", "at least 12"),
        ("nr(1088,360)", "segmentation"),
        ("nr(1087,1013)", "segmentation"),
        ("nr(8193,100)", "at most 8192"),
        ("nr(20,12)", "at least 21"),
        ("nr(50,100)", "at least 111"),
        ("crc(nr(100,50),8)", "takes nothing around it"),
        ("puncture(nr(128,50),100)", "takes nothing around it"),
        ("ebch(63,36)", "power of two from 4 to 1024"),
        ("ebch(32,20)", "one of 26, 21, 16, 11, 6, 1, not 20"),
        ("pac(ebch(32,21))", "take only crc, shorten and puncture"),
        ("shorten(ebch(32,21),11)", "from 12 to 32"),
        ("crc(rm(3,7),16,1021)", "hexadecimal number such as 0x1f"),
        ("crc(rm(3,7),16,0x8810)", "must be odd"),
        ("crc(rm(3,7),8,0x1021)", "degree is 12, not 8"),
        ("crc(rm(3,7),33,0x1)", "from 1 to 32"),
        ("crc(rm(3,7),8,0x10000000000000007)", "far too large"),
        ("generator(4)", "expected ','"),
        ("generator(4,0x1f)", "row 1 has more than n = 4 bits"),
        ("generator(1025,0x1)", "from 1 to 1024"),
        ("generator(4,0x3,0x5,0x6)", "rank is 2, not 3, and row 3"),
        ("puncture(generator(4,0xc,0xd),3)", "linearly dependent"),
        ("shorten(generator(4,0xc,0xb),3)", "identity matrix"),
        ("systematic(generator(4,0xc,0xb))", "identity matrix"),
    ],
)
def test_a_wrong_notation_names_its_cause(spec, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        Code(spec)
