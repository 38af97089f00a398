# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the Eb/N0 at which a decoder reaches a frame error rate."""

from collections.abc import Callable

from rmfec.common.checks import MAX_DECIBELS
from rmfec.simulation._results.curve import Point

_WIDEST_GAP_DB = 0.25
_NARROWEST_GAP_DB = 1 / 32


def bracket_target(measure: Callable[[float], Point], start_db: float, target_fer: float) -> None:
    """Measure points until two close neighbours lie on either side of the target.

    It comes from the noisy side, where points are cheap. Each step depends only on counts, so an
    interrupted search takes the same steps again.
    """
    low_db, low = start_db, measure(start_db)
    while low.fer < target_fer:
        low_db -= 2
        if low_db < -MAX_DECIBELS:
            return
        low = measure(low_db)

    while True:
        high_db = low_db + _step_db(low.fer, target_fer)
        if high_db > MAX_DECIBELS:
            return
        high = measure(high_db)
        if high.fer < target_fer:
            break
        low_db, low = high_db, high

    # On a steep curve, the far neighbour has too few errors to interpolate to.
    while (gap := high_db - low_db) > _WIDEST_GAP_DB or (
        gap > _NARROWEST_GAP_DB and high.fer < target_fer / 5
    ):
        middle_db = low_db + gap / 2
        middle = measure(middle_db)
        if middle.fer < target_fer:
            high_db, high = middle_db, middle
        else:
            low_db = middle_db


def _step_db(fer: float, target_fer: float) -> float:
    if fer > min(0.5, 300 * target_fer):
        return 1.0
    return 0.5 if fer > 8 * target_fer else _WIDEST_GAP_DB
