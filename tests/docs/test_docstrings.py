# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example in the package's docstrings holds."""

import ast
import doctest
import importlib
from pathlib import Path

import pytest
import rmfec

PACKAGE = Path(rmfec.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    ): examples
    for path in sorted(PACKAGE.rglob("*.py"))
    if (examples := path.read_text(encoding="utf-8").count(">>> "))
}


def test_the_examples_are_found():
    assert {"rmfec.modem.receiver", "rmfec.channels._arrays", "rmfec.simulation._simulate"} <= set(
        MODULES
    )


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of(name):
    module, runner = importlib.import_module(name), doctest.DocTestRunner()
    # A public class names its public module, so doctest's finder would pass over it.
    for node in ast.walk(ast.parse(Path(module.__file__).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            text = ast.get_docstring(node) or ""
            runner.run(doctest.DocTestParser().get_doctest(text, {**vars(module)}, name, name, 0))
    assert (runner.failures, runner.tries) == (0, MODULES[name])
