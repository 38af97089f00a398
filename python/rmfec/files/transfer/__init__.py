# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as packets: labels, repair packets, and what is kept between runs (docs/files.md)."""
