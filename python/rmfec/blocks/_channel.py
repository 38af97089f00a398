# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks around a code in a simulated link: BPSK, the AWGN channel and the error counter."""

from typing import TypeVar

from rmfec.blocks._arguments import CODE_TAG, FRAME_TAG, LENGTH_TAG, channel_seed, framing, tag_key
from rmfec.blocks._extension import native
from rmfec.common.checks import flag, real_number, whole_number

WINDOW = 16384
_Block = TypeVar("_Block", bound=native.NoiseLevelBlock)


def bpsk_mod_bc(*, packed: bool = False, length_tag: str | None = LENGTH_TAG) -> native.FrameBlock:
    """Send bit 0 as -1 and bit 1 as +1, as GNU Radio's `constellation_bpsk` does.

    Args:
        packed: The input has 8 bits to a byte, most significant first.
        length_tag: The tag whose value is rescaled from bytes to symbols.
    """
    return native.make_bpsk_modulator(True, framing(packed, None, length_tag))


def bpsk_mod_bf(*, packed: bool = False, length_tag: str | None = LENGTH_TAG) -> native.FrameBlock:
    """`bpsk_mod_bc` with a real output."""
    return native.make_bpsk_modulator(False, framing(packed, None, length_tag))


def awgn_cc(
    ebn0_db: float | None = None,
    rate: float | None = None,
    seed: int | None = None,
    *,
    esn0_db: float | None = None,
) -> native.AwgnBlock:
    """Add white Gaussian noise to symbols of energy 1.

    The block has `set_ebn0_db()`, `set_rate()`, `set_esn0_db()`, `esn0_db()` and `seed()`.

    Args:
        ebn0_db: Eb/N0 in dB. Give this or `esn0_db`.
        rate: Message bits in a symbol, for `ebn0_db`: with BPSK, the code's rate. It is 1 if unset.
        seed: The same seed gives the same noise. Without one, the channels of a flowgraph are
            independent, and the same flowgraph gives the same noise in every run.
        esn0_db: Es/N0 in dB.
    """
    return _awgn(True, ebn0_db, rate, seed, esn0_db)


def awgn_ff(
    ebn0_db: float | None = None,
    rate: float | None = None,
    seed: int | None = None,
    *,
    esn0_db: float | None = None,
) -> native.AwgnBlock:
    """`awgn_cc` for real symbols. The noise has variance N0/2, so BPSK fares the same in both."""
    return _awgn(False, ebn0_db, rate, seed, esn0_db)


def bpsk_demod_cf(
    ebn0_db: float | None = None,
    rate: float | None = None,
    *,
    esn0_db: float | None = None,
    window: int = WINDOW,
) -> native.NoiseLevelBlock:
    """Turn BPSK symbols into true LLRs, where positive means 1.

    With a noise level, the symbols must have amplitude 1. Without one, the block estimates both.
    It has the methods of `awgn_cc`, and its `esn0_db()` gives the estimate, or NaN before one.

    Args:
        ebn0_db: Eb/N0 in dB.
        rate: The code's rate, for `ebn0_db`. It is 1 if unset.
        esn0_db: Es/N0 in dB.
        window: About how many past symbols the estimate rests on.
    """
    block = native.make_bpsk_demodulator(True, whole_number("window", window))
    return with_level(block, ebn0_db, rate, esn0_db)


def bpsk_demod_ff(
    ebn0_db: float | None = None,
    rate: float | None = None,
    *,
    esn0_db: float | None = None,
    window: int = WINDOW,
) -> native.NoiseLevelBlock:
    """`bpsk_demod_cf` with a real input."""
    block = native.make_bpsk_demodulator(False, whole_number("window", window))
    return with_level(block, ebn0_db, rate, esn0_db)


def error_rate_b(
    frame_bits: int,
    *,
    packed: bool = False,
    interval: float = 0.5,
    frame_tag: str | None = FRAME_TAG,
    length_tag: str | None = LENGTH_TAG,
    code_tag: str | None = CODE_TAG,
) -> native.ErrorRateBlock:
    """Count the errors between the bits sent (input 0) and decoded (input 1).

    It realigns the two at tags, and passes over padding. A frame that is lost is a frame error.

    The block has `ber()`, `fer()`, `bits()`, `bit_errors()`, `frames()`, `frame_errors()`,
    `summary()`, `reset()` and `set_frame_bits()`. It publishes the first six as a dictionary on
    the port "stats", and any message on the port "reset" clears them.

    Args:
        frame_bits: The bits in a frame, as a rule the code's k.
        packed: Both inputs have 8 bits to a byte, most significant first.
        interval: The seconds between messages. The last one comes when the streams end.
        frame_tag: An item with this tag starts a frame. Left alone, it is the decoder's key.
        length_tag: This tag starts a packet. Left alone, it is the decoder's key.
        code_tag: This tag on input 1 names a new code, and frames then have its size.
    """
    return native.make_error_rate(
        whole_number("frame_bits", frame_bits),
        flag("packed", packed),
        real_number("interval", interval),
        tag_key("code_tag", code_tag),
        tag_key("frame_tag", frame_tag),
        tag_key("length_tag", length_tag),
    )


def _awgn(
    is_complex: bool,
    ebn0_db: float | None,
    rate: float | None,
    seed: int | None,
    esn0_db: float | None,
) -> native.AwgnBlock:
    if ebn0_db is None and esn0_db is None:
        raise TypeError("the channel needs a noise level: ebn0_db with rate, or esn0_db")
    block = native.make_awgn(is_complex, channel_seed(seed))
    return with_level(block, ebn0_db, rate, esn0_db)


def with_level(
    block: _Block, ebn0_db: float | None, rate: float | None, esn0_db: float | None
) -> _Block:
    if ebn0_db is not None and esn0_db is not None:
        raise ValueError("give ebn0_db or esn0_db, not both")
    if rate is not None:
        block.set_rate(real_number("rate", rate))
    if ebn0_db is not None:
        block.set_ebn0_db(real_number("ebn0_db", ebn0_db))
    if esn0_db is not None:
        block.set_esn0_db(real_number("esn0_db", esn0_db))
    return block
