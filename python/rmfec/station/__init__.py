# SPDX-License-Identifier: GPL-3.0-or-later
"""The TNC: KISS, its server, and its sound cards and radios."""
