# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples in the docstrings hold."""

import doctest
import inspect

import pytest
from rmfec import analysis


@pytest.mark.parametrize(
    "name", ["asymptotics", "design", "operation_counts", "part_error_rates", "protection"]
)
def test_the_example_of(name):
    results = doctest.testmod(inspect.getmodule(getattr(analysis, name)))
    assert results.attempted
    assert not results.failed
