# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes, decoders and modulations on NumPy arrays. Their public names are in `rmfec`."""
