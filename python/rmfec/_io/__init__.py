# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' files: text and CSV, and recordings and streams of samples."""
