# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's tests run on every vector target, but for those that only count losses."""

import pytest
from rmfec import _kernel


def pytest_generate_tests(metafunc):
    if not metafunc.definition.get_closest_marker("best_target_only"):
        metafunc.parametrize("target", _kernel.vector_targets(), indirect=True)


@pytest.fixture(autouse=True)
def target(request):
    _kernel.use_vector_target(getattr(request, "param", ""))
    yield
    _kernel.use_vector_target("")
