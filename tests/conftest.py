# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings for every test. The time limit of a test is in pyproject.toml."""

import inspect
import os
import signal

import pytest
from hypothesis import HealthCheck, settings
from rmfec import _kernel
from rmfec.common.paths import grc_blocks_dir

# Nothing may open a window, and NumPy's idle threads would only take the cores from other tests.
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell's background job ignores Ctrl-C, and so would the processes that our tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The same examples on every run, and no verdict that depends on how busy the machine is.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
# For a hunt: pytest --hypothesis-profile=explore --timeout=0
settings.register_profile(
    "explore", settings.get_profile("seeded"), derandomize=False, max_examples=5000
)
settings.load_profile("seeded")


@pytest.fixture(scope="module", params=_kernel.vector_targets())
def vector_target(request):
    """Runs a test on each vector target of this machine."""
    _kernel.use_vector_target(request.param)
    yield request.param
    _kernel.use_vector_target("")


@pytest.fixture(scope="session")
def platform():
    """GRC without its window."""
    from gnuradio import gr
    from gnuradio.grc.core.platform import Platform

    parts = gr.major_version(), gr.api_version(), gr.minor_version()
    settings = {"name": "test", "prefs": gr.prefs(), "version": gr.version()}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:  # Not yet in 3.10.5.
        settings["install_prefix"] = gr.prefix()
    platform = Platform(version_parts=parts, **settings)
    platform.build_library([*platform.config.block_paths, str(grc_blocks_dir())])
    return platform
