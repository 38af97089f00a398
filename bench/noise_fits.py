# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the polynomials of lib/core/noise.cc again, and fail if the source has others.

Each interpolates its function at the Chebyshev points of its range.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

SOURCE = Path(__file__).resolve().parents[1] / "lib/core/noise.cc"
Function = Callable[[np.ndarray], np.ndarray]
# By its name in the source: the function, its range, and the polynomial's degree.
FITS: dict[str, tuple[Function, tuple[float, float], int]] = {
    "log_over_x": (lambda x: -2 * np.log1p(x) / x, (0.5**0.5 - 1, 2**0.5 - 1), 7),
    "cosine": (lambda square: np.cos(np.pi / 2 * np.sqrt(square)), (0, 1), 4),
    "sine_over_turn": (lambda square: np.pi / 2 * np.sinc(np.sqrt(square) / 2), (0, 1), 4),
}


def in_source(name: str) -> np.ndarray:
    (arguments,) = re.findall(name + r" =\s+polynomial\(\w+,([^)]*)\)", SOURCE.read_text())
    return np.array(arguments.replace("F", "").split(","), np.float32)


def main() -> None:
    for name, (function, domain, degree) in FITS.items():
        fit = Chebyshev.interpolate(function, degree, domain).convert(kind=Polynomial)
        coefficients = fit.coef[::-1].astype(np.float32)
        x = np.linspace(*domain, 100_000)
        error = abs(np.polyval(coefficients.astype(float), x) - function(x)).max()
        print(f"{name}, within {error:.1e}:", ", ".join(f"{c:.9g}F" for c in coefficients))
        if not np.array_equal(coefficients, in_source(name)):
            raise SystemExit(f"{SOURCE.name} has another {name}: {in_source(name)}")


if __name__ == "__main__":
    main()
