# SPDX-License-Identifier: GPL-3.0-or-later
"""The two blocks that go around a modem of the user's own."""

from typing import Any

from rmfec.blocks._arguments import CODE_TAG, FRAME_TAG, LENGTH_TAG, framing
from rmfec.blocks._extension import native
from rmfec.codes.code import Code
from rmfec.codes.modulation import Modulation


def sync_insert_bb(
    code: Code | str,
    modulation: Any = "bpsk",
    *,
    packed: bool = False,
    frame_tag: str | None = FRAME_TAG,
    length_tag: str | None = LENGTH_TAG,
    code_tag: str | None = CODE_TAG,
) -> native.CodingBlock:
    """Scramble code bits, and add the markers that `frame_sync_cf` finds.

    The block has the methods of `encoder_bb`.

    Args:
        code: The encoder's `Code` or its notation.
        modulation: Whatever `rmfec.Modulation` takes, such as "qpsk" or a GNU Radio constellation.
        packed: Both streams have 8 bits to a byte, most significant first.
        frame_tag: An item with this tag starts a word. The tag is removed.
        length_tag: This tag starts a packet, which gets its own start and end markers.
        code_tag: This tag changes the code.
    """
    keys = framing(packed, frame_tag, length_tag, code_tag)
    return native.make_sync_insert(Code(code)._native, Modulation(modulation)._native, keys)


def frame_sync_cf(
    code: Code | str,
    modulation: Any = "bpsk",
    *,
    frame_tag: str | None = FRAME_TAG,
    length_tag: str | None = LENGTH_TAG,
    code_tag: str | None = CODE_TAG,
) -> native.FrameSyncBlock:
    """Turn symbols of any gain and phase into the true LLRs of whole words. Noise gives nothing.

    The block has `locked()`, `esn0_db()`, the methods of `encoder_bb`, and the message port `lock`.

    Args:
        code: The same as `sync_insert_bb`'s.
        modulation: The modulator's constellation, at any scale.
        frame_tag: The tag for each word's first value.
        length_tag: This tag is removed.
        code_tag: This tag changes the code.
    """
    keys = framing(False, frame_tag, length_tag, code_tag)
    return native.make_frame_sync(Code(code)._native, Modulation(modulation)._native, keys)
