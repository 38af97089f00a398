# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments that say how a stream is framed."""

from rmfec._checks import flag
from rmfec.blocks._extension import native

FRAME_TAG = "frame_start"
LENGTH_TAG = "packet_len"


def framing(packed: bool, frame_tag: str | None, length_tag: str | None) -> native.Framing:
    for name, key in ("frame_tag", frame_tag), ("length_tag", length_tag):
        if key is not None and not isinstance(key, str):
            raise TypeError(f"{name} must be a tag's key as text, or None, not {key!r}")
    return native.Framing(flag("packed", packed), frame_tag or "", length_tag or "")
