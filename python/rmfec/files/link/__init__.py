# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem as the commands use it: rates in Hz, both formats, and why nothing decodes."""
