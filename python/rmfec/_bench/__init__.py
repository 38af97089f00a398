# SPDX-License-Identifier: GPL-3.0-or-later
"""All the code that measures speed."""

#: The parts of `rmfec bench`. Each is a module, whose `rows(seconds)` gives the lines to print.
PARTS = (
    "decoders",
    "packets",
    "calls",
    "growth",
    "flowgraph",
    "demapper",
    "simulator",
    "modem",
    "radio",
)
