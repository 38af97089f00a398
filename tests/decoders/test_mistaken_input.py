# SPDX-License-Identifier: GPL-3.0-or-later
"""Input that would decode wrongly in silence: bits for soft values, and doubles that are tiny."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rmfec import Code, Decoder, PacketCodec, channels

pytestmark = pytest.mark.filterwarnings("error")

CODE = Code("rm(2,6)")
BITS = np.random.default_rng(0).integers(0, 2, (200, CODE.k))
WORDS = CODE.encode(BITS)
LLR = channels.awgn(WORDS, ebn0_db=2, rate=CODE.rate, seed=1).astype(float)


@pytest.mark.parametrize("kind", [np.int64, np.int8, np.float32, float])
@pytest.mark.parametrize("name", ["decode", "decode_details", "decode_list", "decode_soft"])
def test_bits_for_soft_values_get_a_warning_at_the_callers_line(kind, name):
    for words in WORDS[:2].astype(kind), WORDS[0].astype(kind).tolist():
        with pytest.warns(UserWarning, match=r"pass 2\*b - 1") as caught:
            getattr(Decoder(CODE), name)(words)
        assert [warning.filename for warning in caught] == [__file__]


def test_packets_and_unsigned_bits_get_the_same_advice():
    codec = PacketCodec(CODE)
    with pytest.warns(UserWarning, match=r"pass 2\*b - 1"):
        codec.decode(codec.encode(b"bits").astype(int))
    with pytest.raises(TypeError, match=r"pass 2\*b - 1"):
        Decoder(CODE).decode(WORDS)


def test_signs_and_erasures_get_no_warning():
    signs = 2.0 * WORDS - 1
    signs[:, :20] = 0
    for soft in signs, np.ones(64), np.zeros(64), np.zeros((0, 64)):
        Decoder(CODE).decode(soft)


@pytest.mark.parametrize("exponent", [-126, -140, -200, -1000])
@pytest.mark.parametrize("options", [{}, {"list_size": 1}, {"list_size": 8}])
def test_doubles_below_the_range_of_floats_decode_as_any_others(exponent, options):
    decoder = Decoder(CODE, **options)
    mixed = np.where(np.arange(200)[:, None] % 2, np.ldexp(LLR, exponent), LLR)
    assert_array_equal(decoder.decode(mixed), decoder.decode(LLR))


def test_tiny_doubles_keep_their_signs_beside_large_ones_and_stay_doubtful():
    sizes = np.random.default_rng(1).choice([5e-324, 1e-200, 1e-50, 1, np.inf], WORDS.shape)
    assert_array_equal(Decoder(CODE).decode((2.0 * WORDS - 1) * sizes), BITS)
    assert_allclose(Decoder(CODE).decode_list(LLR[0] * 1e-60).metrics[0], 64 * np.log(2), rtol=1e-6)


def test_a_mask_given_to_freeze_gets_a_warning():
    with pytest.warns(UserWarning, match="position 1 is given 5 times.*from_information_set"):
        Code("crc(freeze(rm(3,3), 1, 1, 1, 0, 1, 0, 0, 1), 2, 0x3)")
    Code("plotkin(freeze(rm(2,3),1,2),freeze(rm(2,3),1,2))")
