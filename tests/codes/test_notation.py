# SPDX-License-Identifier: GPL-3.0-or-later
"""The notation as people type it, and the arrays that the encoder is given."""

import pickle
import re

import numpy as np
import pytest
import rmfec
from hypothesis import given, settings
from hypothesis import strategies as st
from rmfec import Code, Decoder


@pytest.mark.parametrize(
    "typed", ["RM(3,7)", " rm ( 3 , 7 )\r\n", "\ufeffrm(3,\u00a07)", "rm（3，7）", Code("rm(3,7)")]
)
def test_case_and_spaces_do_not_matter(typed):
    assert Code(typed).spec == "rm(3,7)"
    assert Code(typed) == pickle.loads(pickle.dumps(Code("rm(3,7)")))


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("", "expected a code at the end; the codes are rm(r,m)"),
        ("bch(3,7)", "expected a code at 'bch(3,7)'"),
        ("rm(7,3)", "r must be from 0 to m = 3, not 7"),
        ("rm(1,17)", "m must be from 1 to 16"),
        ("rm(0,0)", "m must be from 1 to 16"),
        ("rm(-1,3)", "a whole number, 0 or more"),
        ("rm(1.5,3)", "expected ','"),
        ("rm(3,7", "expected ')' at the end"),
        ("rm(3,7))", "unexpected ')'"),
        ("rm(3,7)\0", "unexpected '?'"),
        ("rm(3,99999999999999999999999)", "far too large"),
        ("ds(256,79)", "the only one is ds(256,78)"),
        ("freeze(rm(3,8),6 3)", "need a comma"),
        ("freeze(rm(3,7),128)", "from 0 to 127, not 128"),
        ("freeze(rm(0,3),7)", "empty code"),
        ("subcode(rm(3,7),65)", "k must be from 1 to 64"),
        ("subcode(chained(2,5,1),9)", "takes freeze"),
        ("plotkin(rm(1,3),rm(1,4))", "one length"),
        ("plotkin(rm(1,16),rm(1,16))", "the limit is 65536"),
        ("plotkin(pac(rm(1,3)),rm(1,3))", "not inside it"),
        ("chain(rm(1,3),rm(1,3),rm(1,3))", "chain(U,W1,W2,V)"),
        ("chained(3,7,4)", "levels must be from 0 to m/2 = 3"),
        ("crc(rm(3,7),17)", "1 to 16, 24 or 32"),
        ("crc(rm(1,5),6)", "empty code"),
        ("shorten(crc(rm(2,5),12),8)", "empty code"),
        ("pac(rm(3,7),139)", "9 is not an octal digit"),
        ("pac(rm(3,7),132)", "odd octal number"),
        ("systematic(pac(rm(3,7)))", "cannot be made systematic"),
        ("pac(systematic(rm(3,7)))", "cannot be made systematic"),
        ("shorten(rm(3,7),129)", "n must be from 1 to 128"),
        ("puncture(rm(3,7),63)", "from the dimension, 64"),
        ("puncture(shorten(rm(3,7),120),110)", "only once"),
        ("puncture(pac(plotkin(rm(0,2),rm(2,2))),7)", "could lose message bits"),
        pytest.param("freeze(" * 10**5, "deeper than the limit of 64", id="deep"),
        pytest.param("rm(3,7)" + " " * 10**6, "limit of 1000000 characters", id="long"),
    ],
)
def test_a_wrong_notation_names_its_cause(spec, cause):
    with pytest.raises(ValueError, match=re.escape(cause)) as raised:
        Code(spec)
    assert "\n" not in str(raised.value)


def test_a_code_is_not_made_from_numbers():
    with pytest.raises(TypeError, match="notation such as"):
        Code((3, 7))


def call(name, *arguments):
    return st.tuples(*arguments).map(lambda given: f"{name}({','.join(map(str, given))})")


NOTATIONS = st.recursive(
    call("rm", st.integers(0, 3), st.just(3))
    | call("polar", st.integers(6, 16), st.integers(1, 8))
    | st.sampled_from(["ebch(16,7)", "nr(40,12)", "generator(8,0xf0,0x3c,0x55)"])
    | call("chained", st.integers(2, 4), st.just(5), st.integers(0, 2))
    | call("alternating", st.integers(0, 4), st.just(4), st.integers(0, 3)),
    lambda code: st.one_of(
        call("plotkin", code, code),
        call("dynamic", code, st.sampled_from(["4=3", "6=3+5", "12=7,14=12+11"])),
        call("chain", code, code, code, code),
        *(call(name, code) for name in ("pac", "systematic")),
        *(
            call(name, code, st.integers(1, 16))
            for name in ("freeze", "subcode", "crc", "shorten", "puncture")
        ),
    ),
    max_leaves=5,
)


@settings(max_examples=400)
@given(NOTATIONS, st.none() | st.tuples(st.integers(0, 40), st.text(max_size=2)))
def test_any_text_is_refused_or_gives_a_code_that_round_trips(spec, damage):
    if damage:
        spec = spec[: damage[0]] + damage[1] + spec[damage[0] + 1 :]
    try:
        code = Code(spec)
    except ValueError as error:
        assert str(error).startswith("wrong code notation")
        return
    assert Code(code.spec) == code
    bits = np.random.default_rng(0).integers(0, 2, (5, code.k))
    np.testing.assert_array_equal(Decoder(code).decode(code.encode(bits) - 0.5), bits)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint8, np.int64, np.float32, ">u2"])
def test_the_encoder_takes_any_type_and_layout(dtype):
    code = Code("rm(2,5)")
    bits = np.random.default_rng(0).integers(0, 2, (3, 4, 16), np.uint8)
    expected = code.encode(bits.reshape(12, 16)).reshape(3, 4, 32)
    words = code.encode(np.asfortranarray(bits.astype(dtype)))
    assert words.dtype == np.uint8
    np.testing.assert_array_equal(words, expected)
    assert code.encode(np.empty((0, 16), dtype)).shape == (0, 32)


@pytest.mark.parametrize("wrong", [np.uint8(2), np.uint8(255), np.int8(-1), 256, 0.5, np.nan])
def test_the_encoder_refuses_what_is_not_a_bit(wrong):
    bits = np.zeros((100, 29), type(wrong))
    bits[99, 28] = wrong
    with pytest.raises(ValueError, match=f"0 or 1, not {wrong}"):
        Code("rm(2,7)").encode(bits)


def test_the_encoder_names_the_size_it_needs():
    with pytest.raises(ValueError, match=r"shape \(\.\.\., 29\), as k = 29, not \(30,\)"):
        Code("rm(2,7)").encode(np.zeros(30, np.uint8))


@pytest.mark.parametrize("spec", rmfec.PRESETS)
def test_a_preset_states_its_size(spec):
    assert rmfec.PRESETS[spec].startswith(f"({Code(spec).n},{Code(spec).k})")
