# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate simulation, its result files and its plots (docs/simulation.md)."""

from rmfec.simulation._plotting.plot import plot
from rmfec.simulation._results.curve import Curve, Point
from rmfec.simulation._results.run import Results
from rmfec.simulation._results.storage import load
from rmfec.simulation._simulate import simulate

__all__ = ["Curve", "Point", "Results", "load", "plot", "simulate"]
