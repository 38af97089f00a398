# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes `python -m rmfec` the same as the `rmfec` command."""

import sys

from rmfec.cli import main

if __name__ == "__main__":
    sys.exit(main())
