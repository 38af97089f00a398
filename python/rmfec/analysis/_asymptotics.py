# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's formulas for long Reed-Muller codes."""

import math
from dataclasses import dataclass

from rmfec.analysis._gaussian import q_function
from rmfec.analysis._inputs import noise_variance
from rmfec.analysis._tree import reed_muller_parameters
from rmfec.codes.code import Code


@dataclass(frozen=True)
class Asymptotics:
    """Limits for m → ∞, evaluated at one code. The error rates also assume σ² ≫ 1."""

    noise_variance: float
    """σ², for a signal of ±1."""
    first_leaf: float
    """P1 of (8), the BER of the leftmost biorthogonal code: Q(2^((m-r)/2) σ^(-2^(r-1)))."""
    second_leaf: float
    """P2 of (8), the BER of the next one: Q(2^((m-r+1)/2) σ^(-2^(r-1)))."""
    earlier_decoders: float
    """The BER of majority logic and of the earlier recursions: Q(2^((m-r)/2) σ^(-2^r))."""
    chain: float
    """P1 with the chain construction's exponent (section 6): Q(2^((m-r)/2) σ^(-2^(r/2)))."""
    majority_threshold: float
    """ε of (1), (m/d)^(1/2^(r+1)). Majority logic corrects most patterns of n(1-ε)/2 errors."""
    ml_threshold: float
    """ε of (2), the same for ML decoding: ln(4) sqrt(m^r/n). Above 1, it says nothing."""
    majority_weight: float
    """(d ln d)/4, the errors that majority logic mostly corrects at a fixed rate."""
    recursive_weight: float
    """(d ln d)/2, the same for the paper's decoder."""


def asymptotics(code: Code | str, ebn0_db: float) -> Asymptotics:
    """The paper's asymptotic formulas at rm(r,m), for 1 <= r < m.

    >>> formulas = asymptotics("rm(2,12)", 4.0)
    >>> formulas.second_leaf < formulas.first_leaf < formulas.earlier_decoders
    True
    """
    code = Code(code)
    r, m = reed_muller_parameters(code) or (0, 0)
    if not 1 <= r < m:
        raise ValueError(f"the formulas are for rm(r,m) with 1 <= r < m, not for {code.spec}")
    variance = noise_variance(ebn0_db, code.rate)
    d = 2 ** (m - r)

    def error_rate(distance: int, exponent: float) -> float:
        log_argument = (math.log(distance) - exponent * math.log(variance)) / 2
        return float(q_function(math.exp(min(log_argument, 10))))

    return Asymptotics(
        noise_variance=variance,
        first_leaf=error_rate(d, 2 ** (r - 1)),
        second_leaf=error_rate(2 * d, 2 ** (r - 1)),
        earlier_decoders=error_rate(d, 2**r),
        chain=error_rate(d, 2 ** (r / 2)),
        majority_threshold=(m / d) ** (1 / 2 ** (r + 1)),
        ml_threshold=math.log(4) * math.sqrt(m**r / code.n),
        majority_weight=d * math.log(d) / 4,
        recursive_weight=d * math.log(d) / 2,
    )
