# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of `rmfec tx` and `rmfec rx`: recordings, a link's settings, a file as packets."""
