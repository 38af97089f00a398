# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' files: text and CSV, IQ recordings, and a file carried as packets."""
