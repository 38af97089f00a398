# SPDX-License-Identifier: GPL-3.0-or-later
"""Good codes to start from: each notation with a line about it."""

PRESETS: dict[str, str] = {
    "rm(1,5)": "(32,6) first-order Reed-Muller",
    "rm(2,5)": "(32,16) Reed-Muller",
    "rm(2,6)": "(64,22) Reed-Muller",
    "rm(2,7)": "(128,29) Reed-Muller, for weak signals",
    "rm(3,7)": "(128,64) Reed-Muller, the fastest at rate 1/2",
    "rm(4,7)": "(128,99) Reed-Muller, high rate",
    "pac(rm(3,7))": "(128,64) PAC, next to the finite-length limit",
    "rm(2,8)": "(256,37) Reed-Muller, for the weakest signals",
    "ds(256,78)": "(256,78) Dumer and Shabunov's subcode",
    "rm(3,8)": "(256,93) Reed-Muller",
    "rm(4,8)": "(256,163) Reed-Muller",
    "plotkin(rm(3,8),rm(1,8))": "(512,102) alternating recursion",
}
