# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's experiments (docs/results.md).

Each module's `run(workbench)` simulates, draws its figures, and returns the paper's claims
beside what was measured.
"""

EXPERIMENTS = ("lists", "ml", "leftmost", "weights", "constructions")
