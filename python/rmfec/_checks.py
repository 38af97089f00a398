# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks on single arguments. Each returns a plain Python value, or raises with the name."""

import numbers

import numpy as np


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (int, np.integer, np.bool_)) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is far outside its limits") from None


def whole_number(name: str, value: object, least: int | None = None) -> int:
    """An int that fits the kernel's 64 bits. The kernel checks its range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if abs(int(value)) >= 2**63:
        raise ValueError(f"{name} is far outside its limits")
    if least is not None and int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def checked_integer(name: str, value: object, lowest: int, highest: int) -> int:
    """An int within a range. A whole float passes, as people write 1e6."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    given = int(value) if isinstance(value, numbers.Integral) else float(value)
    if not lowest <= given <= highest or given != int(given):
        raise ValueError(f"{name} must be a whole number from {lowest} to {highest}, not {value}")
    return int(given)


def checked_real(name: str, value: object, lowest: float, highest: float) -> float:
    given = number(name, value)
    if not lowest <= given <= highest:
        raise ValueError(f"{name} must be from {lowest:g} to {highest:g}, not {value}")
    return given
