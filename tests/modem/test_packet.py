# SPDX-License-Identifier: GPL-3.0-or-later
import format1
import numpy as np
import pytest
import rmfec
from hypothesis import given
from hypothesis import strategies as st

CODE = rmfec.Code("rm(2,7)")
CODEC = rmfec.PacketCodec(CODE)


def soft(bits):
    return 2.0 * np.ravel(bits) - 1


def test_every_short_payload_comes_back_whole():
    for size in range(1, 65):
        payload = np.random.default_rng(size).bytes(size)
        bits = CODEC.encode(payload)
        np.testing.assert_array_equal(bits, format1.packet(CODE, payload).ravel())
        assert CODEC.decode(soft(bits)) == (payload, 0)


@given(
    st.sampled_from(
        [
            *("rm(0,3)", "rm(3,3)", "rm(5,10)", "ds(256,78)", "pac(rm(2,5))", "crc(rm(3,6),8)"),
            *("systematic(rm(2,6))", "shorten(rm(3,7),101)", "puncture(rm(2,7),119)"),
        ]
    ),
    st.binary(min_size=1, max_size=100),
)
def test_any_code_carries_any_payload(notation, payload):
    codec = rmfec.PacketCodec(notation, list_size=2)
    assert codec.decode(soft(codec.encode(payload))) == (payload, 0)


def test_corrected_bits_are_counted_and_erasures_are_not():
    llr = soft(CODEC.encode(bytes(range(40))))
    llr[::50] *= -1
    llr[1::50] = np.nan
    llr[2::50] *= np.inf
    assert CODEC.decode(llr) == (bytes(range(40)), llr[::50].size)


def test_a_wrong_codeword_is_never_delivered():
    words = CODEC.encode(b"twenty bytes of text").reshape(-1, CODE.n)
    for bit in range(8 * 26):
        change = np.zeros((len(words), CODE.k), np.uint8)
        change.flat[bit] = 1
        assert CODEC.decode(soft(words ^ CODE.encode(change))) is None


def test_a_half_turn_is_noticed():
    assert CODEC.decode(-soft(CODEC.encode(b"upside down"))) is None


@pytest.mark.parametrize("length", [0, 1, 100, 65535])
def test_a_lying_length_is_refused(length):
    assert CODEC.decode(soft(format1.packet(CODE, bytes(20), length=length))) is None


@given(st.integers(2, 6), st.lists(st.floats(width=32), min_size=1, max_size=40))
def test_garbage_gives_no_packet(words, pattern):
    assert CODEC.decode(np.resize(np.array(pattern, np.float32), words * CODE.n)) is None


@pytest.mark.parametrize("count", [0, 1, 127, 128, 129, 257, 2000 * 128])
def test_a_wrong_size_is_named(count):
    with pytest.raises(ValueError, match=f"{count} soft values are not a packet"):
        CODEC.decode(np.ones(count))


def test_the_limit_holds_at_both_ends():
    small = rmfec.PacketCodec(CODE, max_bytes=9)
    assert small.decode(soft(small.encode(bytes(9)))).payload == bytes(9)
    for size in (0, 10):
        with pytest.raises(ValueError, match=f"1 to 9 bytes.*not {size}"):
            small.encode(bytes(size))
    with pytest.raises(ValueError, match="1 to 9 bytes"):
        small.decode(soft(CODEC.encode(bytes(10))))  # as many codewords as 9 bytes take


def test_the_largest_packet():
    codec = rmfec.PacketCodec("rm(3,7)", max_bytes=65535, list_size=1)
    payload = np.random.default_rng(1).bytes(65535)
    assert codec.decode(soft(codec.encode(payload))).payload == payload


def test_a_code_of_very_low_rate_lowers_the_limit():
    assert CODEC.max_bytes == 4096
    assert rmfec.PacketCodec("rm(0,12)").max_bytes == 2**24 // 4096 // 8 - 6


@pytest.mark.parametrize("max_bytes", [0, -1, 65536, 2**70, 1.5, "9"])
def test_a_wrong_limit_is_named(max_bytes):
    with pytest.raises((ValueError, TypeError), match="max_bytes"):
        rmfec.PacketCodec(CODE, max_bytes=max_bytes)


@pytest.mark.parametrize("payload", ["text", 5, None, np.ones(3), np.ones((2, 2), np.uint8)])
def test_a_payload_must_be_bytes(payload):
    with pytest.raises(TypeError, match="a payload must be bytes"):
        CODEC.encode(payload)
