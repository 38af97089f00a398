# SPDX-License-Identifier: GPL-3.0-or-later
"""Files carried through IQ recordings, for `rmfec tx` and `rmfec rx`."""
