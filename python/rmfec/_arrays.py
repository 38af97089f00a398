# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks on the arrays that users pass in."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def as_frames(values: ArrayLike, width: int, name: str, symbol: str, kinds: str) -> NDArray[Any]:
    """Return `values` as an array of shape (..., width), whose dtype is of one of these kinds."""
    array = np.asarray(values)
    if array.dtype.kind not in kinds:
        allowed = "0 or 1" if "b" in kinds else "signed real numbers, such as float32 or float64"
        raise TypeError(f"{name} must be {allowed}, not of dtype {array.dtype}")
    if array.ndim == 0 or array.shape[-1] != width:
        raise ValueError(
            f"{name} must have shape (..., {width}), as {symbol} = {width}, not {array.shape}"
        )
    return array


def as_soft_frames(llr: ArrayLike, n: int) -> NDArray[np.float32]:
    """Return soft values as the kernel takes them: contiguous, aligned float32."""
    array = as_frames(llr, n, "soft values", "n", kinds="fi")
    if array.dtype != np.float32:
        with np.errstate(over="ignore"):  # Past float32's range is certainty.
            array = array.astype(np.float32, order="C")
    return array if array.flags.c_contiguous and array.flags.aligned else array.copy()
