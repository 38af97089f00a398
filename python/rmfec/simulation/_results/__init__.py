# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate curves, ours and other people's, with their intervals, tables and files."""
