# SPDX-License-Identifier: GPL-3.0-or-later
"""Text as people save it, and the matrices and information sets that define their codes."""
