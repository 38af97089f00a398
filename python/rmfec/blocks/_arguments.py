# SPDX-License-Identifier: GPL-3.0-or-later
"""Type checks for the blocks' arguments. The compiled blocks check the ranges."""

import numbers
from typing import Any

import numpy as np

from rmfec.blocks._extension import native

FRAME_TAG = "frame_start"
LENGTH_TAG = "packet_len"


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (int, np.integer, np.bool_)) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def framing(packed: bool, frame_tag: str | None, length_tag: str | None) -> Any:
    for name, key in ("frame_tag", frame_tag), ("length_tag", length_tag):
        if key is not None and not isinstance(key, str):
            raise TypeError(f"{name} must be a tag's key as text, or None, not {key!r}")
    return native.Framing(flag("packed", packed), frame_tag or "", length_tag or "")
