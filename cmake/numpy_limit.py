# SPDX-License-Identifier: GPL-3.0-or-later
"""A scikit-build-core plugin that keeps NumPy 2 away from a GNU Radio built for NumPy 1.

In a venv over Debian's GNU Radio, pip would fetch NumPy 2 for the sake of the newest SciPy, and GNU
Radio would no longer import. conda-forge's GNU Radio comes with NumPy 2, so no fixed limit will do.
"""

import os
import subprocess
import sys

PROBE = "import gnuradio, numpy; print(numpy.__version__)"


def dynamic_metadata(settings, project):
    # A wheel without the blocks is for other machines. A plugin sees only the environment.
    if "RMFEC_BLOCKS=OFF" in os.environ.get("SKBUILD_CMAKE_DEFINE", "").split(";"):
        return {"dependencies": []}
    # Ask the Python beneath all venvs, with pip's build isolation (PYTHONPATH) switched off.
    probe = subprocess.run(
        [sys._base_executable, "-I", "-c", PROBE], capture_output=True, text=True, check=False
    )
    return {"dependencies": ["numpy<2"] if probe.stdout.startswith("1.") else []}


def dynamic_wheel(settings):
    return {"dependencies": True}
