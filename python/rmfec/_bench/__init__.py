# SPDX-License-Identifier: GPL-3.0-or-later
"""All the code that measures speed: the harness, the table of cases, and GNU Radio's sides."""
