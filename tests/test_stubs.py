# SPDX-License-Identifier: GPL-3.0-or-later
"""The installed stubs agree with the signatures that pybind11 writes into the docstrings."""

import ast
import importlib
import re
from pathlib import Path

import pytest

#: How pybind11's releases write the types that a stub writes otherwise.
SPELLINGS = {
    r"^_(Bits|Floats|Doubles)$|^NDArray.*": "buffer",
    r"^(typing_extensions\.|collections\.abc\.)?Buffer\b.*|^Optional\[buffer\]": "buffer",
    r"^typing\.SupportsInt.*": "int",
    r"^typing\.SupportsFloat.*": "float",
    r"^Optional\[([\w.]+)\]": r"\1",
    r"^Tuple": "tuple",
    r"^Dict": "dict",
    r"^(collections\.abc\.)?Sequence|^List": "list",
    r"^_FecDecoder$": "generic_decoder",
}


def outline(annotation):
    """The outermost type, which is all that pybind11 knows of a tuple or an array."""
    for pattern, spelling in SPELLINGS.items():
        annotation = re.sub(pattern, spelling, annotation)
    return re.match(r"[\w.]+", annotation)[0].rpartition(".")[2]


def signature(function, is_method):
    arguments = [*function.args.posonlyargs, *function.args.args][is_method:]
    keywords = [a.arg for a in function.args.args if a in arguments and a.arg[:3] != "arg"]
    types = [outline(ast.unparse(a.annotation)) for a in arguments]
    # Bytes cross as a buffer.
    types = ["buffer" if kind == "bytes" else kind for kind in types]
    return types, keywords, outline(ast.unparse(function.returns))


def declared(body, owner=""):
    for node in body:
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            yield node.name, "class"
            yield from declared(node.body, f"{node.name}.")
        elif isinstance(node, ast.FunctionDef):
            yield owner + node.name, (bool(node.decorator_list), signature(node, bool(owner)))


def built(scope, owner=""):
    for name, value in vars(scope).items():
        is_property = isinstance(value, property)
        text = (value.fget if is_property else value).__doc__ or ""
        if isinstance(value, type):
            yield name, "class"
            yield from built(value, f"{name}.")
        elif isinstance(value, int | str):
            continue
        elif not name.startswith("_") or text.startswith("__init__("):
            call = text.partition("\n")[0].partition("(")[2]
            function = ast.parse(f"def f({call}: ...").body[0]
            yield owner + name, (is_property, signature(function, bool(owner)))


@pytest.mark.parametrize("name", ["_kernel", "_blocks"])
def test_the_stub_matches_the_extension(name):
    extension = importlib.import_module(f"rmfec.{name}")
    stub = ast.parse(Path(extension.__file__).with_name(f"{name}.pyi").read_text())
    assert dict(declared(stub.body)) == dict(built(extension))
