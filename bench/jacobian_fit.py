# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the polynomial of lib/modulation/modulation.cc again.

ln(1 + exp(-x)) is taken as (t p(t))^4 with t = max(14 - x, 0). The fourth root falls slowly enough
for a low degree, and the factor t makes the result exactly 0 from x = 14 on. Lawson's reweighting
turns least squares into a minimax fit.
"""

import numpy as np

END, DEGREE = 14, 5

x = np.linspace(0, 20, 2001)
t = np.maximum(END - x, 0)
wanted = np.log1p(np.exp(-x))
powers = (t[:, None] / END) ** np.arange(DEGREE + 1, 0, -1)
weights = (t > 0) * 1.0
for _ in range(200):
    scale = np.sqrt(weights) * wanted**0.75
    fit = np.linalg.lstsq(powers * scale[:, None], wanted**0.25 * scale, rcond=None)[0]
    error = np.abs((powers @ fit) ** 4 - wanted)
    weights *= error + 1e-12
    weights /= weights.sum()
coefficients = fit / float(END) ** np.arange(DEGREE + 1, 0, -1)
print(", ".join(f"{value:.8e}F" for value in coefficients))
print(f"largest error {error.max():.1e}")
