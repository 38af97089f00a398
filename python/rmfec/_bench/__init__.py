# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of `rmfec bench`. Each module's `rows(seconds)` measures and gives lines to print."""
