# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate simulation, its result files and its plots (docs/simulation.md)."""

from rmfec.simulation._plot import plot
from rmfec.simulation._results import Curve, Point, Results
from rmfec.simulation._simulate import simulate
from rmfec.simulation._storage import load

__all__ = ["Curve", "Point", "Results", "load", "plot", "simulate"]
