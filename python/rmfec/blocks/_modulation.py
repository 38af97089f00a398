# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of bit-interleaved coded modulation: mapper, demapper, interleavers and fading."""

from typing import Any

from rmfec.blocks._arguments import CODE_TAG, FRAME_TAG, LENGTH_TAG, channel_seed, framing, tag_key
from rmfec.blocks._channel import WINDOW, with_level
from rmfec.blocks._extension import native
from rmfec.codes.modulation import Modulation
from rmfec.common.checks import whole_number


def mapper_bc(
    modulation: Any,
    *,
    packed: bool = False,
    frame_tag: str | None = FRAME_TAG,
    length_tag: str | None = LENGTH_TAG,
) -> native.FrameBlock:
    """Turn bits into symbols. Zeros fill a symbol that a tag or the stream's end cuts short.

    Args:
        modulation: Whatever `rmfec.Modulation` takes, such as "qam16" or a GNU Radio constellation.
        packed: The input has 8 bits to a byte, most significant first.
        frame_tag: An item with this tag starts a symbol.
        length_tag: This tag starts a packet. Its value is rescaled.
    """
    native_modulation = Modulation(modulation)._native
    return native.make_mapper(native_modulation, framing(packed, frame_tag, length_tag))


def demapper_cf(
    modulation: Any,
    ebn0_db: float | None = None,
    rate: float | None = None,
    *,
    esn0_db: float | None = None,
    window: int = WINDOW,
    length_tag: str | None = LENGTH_TAG,
) -> native.NoiseLevelBlock:
    """Turn symbols into true LLRs, where positive means 1. Input 1 may give each symbol's gain.

    Without a noise level the block estimates it, and without gains the amplitude too. It has the
    methods of `awgn_cc`.

    Args:
        modulation: The same as the mapper's.
        ebn0_db: Eb/N0 in dB.
        rate: Message bits in a symbol, for `ebn0_db`: the code's rate times the symbol's bits.
        esn0_db: Es/N0 in dB.
        window: About how many past symbols the estimate rests on.
        length_tag: The tag whose value is rescaled from symbols to bits.
    """
    block = native.make_demapper(
        Modulation(modulation)._native,
        whole_number("window", window),
        tag_key("length_tag", length_tag),
    )
    return with_level(block, ebn0_db, rate, esn0_db)


def interleaver_bb(word_bits: int, depth: int = 1, **tags: str | None) -> native.InterleaverBlock:
    """Permute unpacked bits by `rmfec.channels.interleaver`. The block has `set_word_bits()`.

    Args:
        word_bits: The bits in a word, as a rule the code's n.
        depth: The number of words that are spread over each other.
        tags: The keys `frame_tag`, `length_tag` and `code_tag`, as for `encoder_bb`.
    """
    return native.make_interleaver(False, *_shape(word_bits, depth, **tags))


def interleaver_ff(word_bits: int, depth: int = 1, **tags: str | None) -> native.InterleaverBlock:
    """`interleaver_bb` for soft values."""
    return native.make_interleaver(True, *_shape(word_bits, depth, **tags))


def deinterleaver_bb(word_bits: int, depth: int = 1, **tags: str | None) -> native.InterleaverBlock:
    """Undo the interleaver with the same arguments, on unpacked bits."""
    return native.make_deinterleaver(False, *_shape(word_bits, depth, **tags))


def deinterleaver_ff(word_bits: int, depth: int = 1, **tags: str | None) -> native.InterleaverBlock:
    """`deinterleaver_bb` for soft values."""
    return native.make_deinterleaver(True, *_shape(word_bits, depth, **tags))


def fading_cc(fade_length: int = 1, seed: int | None = None) -> native.FadingBlock:
    """Rayleigh fading of mean power 1, without noise. Output 1 may take each symbol's gain.

    The block has `set_fade_length()`.

    Args:
        fade_length: The number of symbols that share a gain. Gains are independent.
        seed: As for `awgn_cc`.
    """
    return native.make_fading(whole_number("fade_length", fade_length), channel_seed(seed))


def _shape(word_bits: int, depth: int, **tags: str | None) -> tuple[int, int, native.Framing]:
    keys = {"frame_tag": FRAME_TAG, "length_tag": LENGTH_TAG, "code_tag": CODE_TAG}
    for name in tags.keys() - keys.keys():
        raise TypeError(f"an interleaver takes {', '.join(keys)}, not {name}")
    sizes = whole_number("word_bits", word_bits), whole_number("depth", depth)
    return *sizes, framing(False, **(keys | tags))
