# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the folder, relative to the given prefix, in which this Python's packages belong."""

import os
import site
import sys
import sysconfig

prefix = sys.argv[1]
searched = [os.path.relpath(folder, prefix) for folder in site.getsitepackages()]
usual = sysconfig.get_path("platlib", "posix_prefix", {"base": prefix, "platbase": prefix})
# A folder that Python searches anyway spares the user PYTHONPATH.
print(next((path for path in searched if path.startswith("lib")), os.path.relpath(usual, prefix)))
