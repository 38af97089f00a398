# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets and the burst modem, on NumPy arrays. Their public names are in `rmfec`."""
