# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks. This is the only part of rmfec that needs GNU Radio."""
