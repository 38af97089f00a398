# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate plots. Matplotlib is slow to import, so `plot` does that only when it is called."""
