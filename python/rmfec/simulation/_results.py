# SPDX-License-Identifier: GPL-3.0-or-later
"""Pickles made by release 0.1.0 look for these classes here."""

from rmfec._results.curve import Curve, Point
from rmfec._results.run import Results

__all__ = ["Curve", "Point", "Results"]
