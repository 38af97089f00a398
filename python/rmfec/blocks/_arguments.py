# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments that several blocks share."""

from rmfec.blocks._extension import native
from rmfec.common.checks import flag, whole_number

FRAME_TAG = "frame_start"
LENGTH_TAG = "packet_len"
CODE_TAG = "rmfec_code"


def tag_key(name: str, key: str | None) -> str:
    if key is not None and not isinstance(key, str):
        raise TypeError(f"{name} must be a tag's key as text, or None, not {key!r}")
    return key or ""


def channel_seed(seed: int | None) -> int | None:
    return None if seed is None else whole_number("seed", seed, 0)


def framing(
    packed: bool, frame_tag: str | None, length_tag: str | None, code_tag: str | None = None
) -> native.Framing:
    return native.Framing(
        flag("packed", packed),
        tag_key("frame_tag", frame_tag),
        tag_key("length_tag", length_tag),
        tag_key("code_tag", code_tag),
    )
