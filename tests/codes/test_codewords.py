# SPDX-License-Identifier: GPL-3.0-or-later
"""Each construction against its definition, written here with plain matrices."""

import binascii
import functools
import hashlib
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rmfec import Code

pytestmark = pytest.mark.usefixtures("vector_target")


def kronecker(m):
    return functools.reduce(np.kron, [np.array([[1, 0], [1, 1]], np.uint8)] * m)


def generator(spec):
    code = Code(spec)
    return code.encode(np.eye(code.k, dtype=np.uint8))


def messages(code, frames=70):
    return np.random.default_rng(1).integers(0, 2, (frames, code.k), np.uint8)


def parts_of(code, *specs):
    """Random messages of the code, and the words of its parts, which are given in message order."""
    parts = [Code(spec) for spec in specs]
    bits = messages(code)
    shares = np.split(bits, np.cumsum([part.k for part in parts])[:-1], axis=1)
    return bits, [part.encode(share) for part, share in zip(parts, shares, strict=True)]


@pytest.mark.parametrize("m", range(1, 10))
def test_reed_muller_rows_are_those_of_the_kronecker_power(m):
    for r in range(m + 1):
        information_set = [i for i in range(2**m) if i.bit_count() >= m - r]
        code = Code(f"rm({r},{m})")
        assert (code.n, code.k) == (2**m, sum(math.comb(m, i) for i in range(r + 1)))
        assert (code.distance, code.distance_is_exact) == (2 ** (m - r), True)
        assert code.positions.tolist() == information_set
        np.testing.assert_array_equal(generator(code), kronecker(m)[information_set])


@given(st.sets(st.integers(0, 62)), st.integers(1, 150))
def test_freezing_removes_rows(frozen, frames):
    code = Code(f"freeze(rm(6,6){''.join(f',{i}' for i in frozen)})")
    rows = kronecker(6)[sorted(set(range(64)) - frozen)]
    bits = messages(code, frames)
    np.testing.assert_array_equal(code.encode(bits), bits.astype(int) @ rows % 2)


@pytest.mark.parametrize(("parent", "k"), [("rm(3,8)", 78), ("rm(3,9)", 101), ("rm(16,16)", 30000)])
def test_a_subcode_keeps_the_heaviest_positions(parent, k):
    weights = [round(1000 * 2 ** (j / 4)) for j in range(16)]
    positions = Code(parent).positions
    weight = (positions[:, None] >> np.arange(16) & 1) @ weights
    heaviest = positions[np.lexsort((positions, weight))][-k:]
    assert Code(f"subcode({parent},{k})").positions.tolist() == sorted(heaviest)


def test_the_papers_subcode():
    frozen = {31, 47, 55, 59, 61, 62, 63, 79, 87, 91, 93, 103, 107, 143, 151}
    assert set(Code("rm(3,8)").positions) - set(Code("ds(256,78)").positions) == frozen


def test_plotkin_chain_and_split_follow_their_formulas():
    u, w1, w2, v = "rm(3,4)", "chained(2,4,1)", "rm(1,4)", "subcode(rm(2,4),3)"
    code = Code(f"plotkin({u},{v})")
    bits, (of_v, of_u) = parts_of(code, v, u)
    np.testing.assert_array_equal(code.encode(bits), np.hstack([of_u ^ of_v, of_u]))

    for name in ("chain", "split"):
        code = Code(f"{name}({u},{w1},{w2},{v})")
        bits, (of_v, of_w2, of_w1, of_u) = parts_of(code, v, w2, w1, u)
        second = of_u ^ of_w2 ^ (of_w1 if name == "chain" else 0)
        expected = np.hstack([of_u ^ of_w1 ^ of_w2 ^ of_v, second, of_u ^ of_w1, of_u])
        np.testing.assert_array_equal(code.encode(bits), expected)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("chained(2,5,1)", "chain(rm(2,3),rm(1,3),rm(1,3),rm(0,3))"),
        ("chained(3,8,2)", "chain(chained(3,6,1),chained(2,6,1),chained(2,6,1),rm(1,6))"),
        ("chained(3,7,0)", "rm(3,7)"),
        ("alternating(3,9,1)", "plotkin(rm(3,8),rm(1,8))"),
        ("alternating(4,9,2)", "plotkin(rm(4,8),plotkin(rm(3,7),rm(1,7)))"),
        ("alternating(5,9,3)", "plotkin(rm(5,8),plotkin(rm(4,7),plotkin(rm(2,6),rm(0,6))))"),
        ("split(rm(3,5),rm(2,5),rm(2,5),rm(1,5))", "rm(3,7)"),
        ("pac(rm(3,7))", "pac(rm(3,7),133)"),
        ("systematic(crc(rm(3,7),8))", "crc(systematic(rm(3,7)),8)"),
    ],
)
def test_shorthands(short, long):
    np.testing.assert_array_equal(generator(short), generator(long))
    assert Code(short)._native.fingerprint == Code(long)._native.fingerprint


@pytest.mark.parametrize(("octal", "taps"), [("133", "1011011"), ("3211", "11010001001")])
def test_pac_convolves_before_the_transform(octal, taps):
    code = Code(f"pac(rm(3,7),{octal})")
    for bits, word in zip(messages(code), code.encode(messages(code)), strict=True):
        v = np.zeros(128, int)
        v[code.positions] = bits
        u = np.convolve(v, [int(tap) for tap in taps])[:128]
        np.testing.assert_array_equal(word, u @ kronecker(7) % 2)


def appended_crc(bits, data):
    code = Code(f"systematic(crc(subcode(rm(7,7),{8 * len(data) + bits}),{bits}))")
    word = code.encode(np.unpackbits(np.frombuffer(data, np.uint8)))
    return int("".join(map(str, word[code.positions[-bits:]])), 2)


def test_crcs_give_their_catalogue_check_values():
    assert appended_crc(16, b"any bytes") == binascii.crc_hqx(b"any bytes", 0)
    # CRC-7/MMC, CRC-8/LTE, CRC-10/ATM, CRC-12/DECT, CRC-15/CAN, and CRC-32/CKSUM before inversion.
    checks = {7: 0x75, 8: 0xEA, 10: 0x199, 12: 0xF5B, 15: 0x059E, 32: 0x765E7680 ^ 0xFFFFFFFF}
    assert {bits: appended_crc(bits, b"123456789") for bits in checks} == checks


@pytest.mark.parametrize(
    "inner", ["rm(3,7)", "ds(256,78)", "chained(3,7,2)", "plotkin(rm(0,3),rm(2,3))"]
)
def test_a_systematic_word_holds_its_message_and_is_a_word_of_the_same_code(inner):
    code = Code(f"systematic({inner})")
    words = code.encode(messages(code))
    np.testing.assert_array_equal(words[:, code.positions], messages(code))
    # The inner generator is triangular on the information set, so its rows cancel any codeword.
    for row, position in zip(generator(inner)[::-1], code.positions[::-1], strict=True):
        words ^= np.outer(words[:, position], row)
    assert not words.any()


def test_shortening_and_puncturing_leave_out_the_stated_bits():
    whole = generator("rm(2,5)")
    rows = Code("rm(2,5)").positions < 27
    assert not whole[rows, 27:].any()
    np.testing.assert_array_equal(generator("shorten(rm(2,5),27)"), whole[rows, :27])
    dropped = [0, 1, 2, 4, 8, 16, 3]
    np.testing.assert_array_equal(generator("puncture(rm(2,5),25)"), np.delete(whole, dropped, 1))


@pytest.mark.parametrize(
    "spec",
    [
        "chain(rm(2,3),rm(1,3),rm(1,3),rm(0,3))",
        "chain(rm(0,3),rm(1,3),rm(0,3),rm(0,3))",
        "chain(chained(2,4,1),rm(0,4),rm(0,4),rm(0,4))",
        "split(rm(1,3),rm(1,3),rm(0,3),rm(0,3))",
        "plotkin(rm(0,3),rm(2,3))",
        "alternating(2,5,2)",
        "freeze(rm(2,4),5,15)",
        "pac(rm(2,4))",
        "crc(rm(2,5),6)",
        "shorten(pac(rm(2,5)),27)",
        "puncture(pac(rm(2,4)),12)",
        "puncture(chained(2,4,1),11)",
    ],
)
def test_dimension_and_distance_by_brute_force(spec):
    code = Code(spec)
    weights = code.encode(np.arange(1, 2**code.k)[:, None] >> np.arange(code.k) & 1).sum(axis=1)
    assert weights.min() > 0
    assert (code.distance, code.distance_is_exact) == (weights.min(), True)


def test_a_distance_that_is_only_a_bound_says_so():
    code = Code("crc(rm(3,7),16)")
    assert (code.distance, code.distance_is_exact) == (16, False)
    assert (Code("chained(3,11,1)").distance, Code("chained(3,11,1)").distance_is_exact) == (
        128,
        True,
    )


# Two radios must agree on these in every release: the generator's hash, and the fingerprint.
PINNED = {
    "rm(3,7)": ("0639ad8bf096", 0xDFBF3BC5),
    "ds(256,78)": ("e6acddfcc79a", 0xE3887AA1),
    "subcode(rm(3,9),101)": ("86423088726e", 0x4095E86E),
    "plotkin(rm(3,8),rm(1,8))": ("cfa46f4b0d8b", 0x06927E20),
    "chained(3,8,2)": ("4eec085778a2", 0xB20DA433),
    "alternating(4,9,3)": ("6b3a14ef5950", 0xF68E2DB3),
    "pac(rm(3,7))": ("5969d2388cc7", 0x333F2A13),
    "crc(rm(3,7),11)": ("520a4841e232", 0x7ECDF86E),
    "systematic(ds(256,78))": ("96a9854dc1da", 0xE7594610),
    "shorten(pac(rm(3,7)),100)": ("a4083ba0807c", 0x85A38B60),
    "puncture(rm(3,7),100)": ("33bff650f66e", 0xDECBB4A1),
}


@pytest.mark.parametrize("spec", PINNED)
def test_codewords_never_change(spec):
    digest = hashlib.sha256(generator(spec).tobytes()).hexdigest()[:12]
    assert (digest, Code(spec)._native.fingerprint) == PINNED[spec]


def test_every_crc_polynomial_is_pinned():
    sizes = itertools.chain(range(1, 17), (24, 32))
    # The CRC of a lone 1 is the polynomial without its leading term.
    assert [appended_crc(bits, b"\x01") for bits in sizes] == [
        *(0x1, 0x3, 0x3, 0x3, 0x05, 0x21, 0x09, 0x9B, 0x059, 0x233, 0x621, 0x80F),
        *(0x1CF5, 0x0805, 0x4599, 0x1021, 0xB2B117, 0x04C11DB7),
    ]
