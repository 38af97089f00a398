# SPDX-License-Identifier: GPL-3.0-or-later
"""The layers of the source tree: who may use whom."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
# Each layer may use only those before it. The version and the extensions stand below Python's.
KERNEL_LAYERS = (
    "core codes decoders modulation dsp sync framing markers receiver format1 modem channels "
    "simulator blocks"
)
PYTHON_LAYERS = "common codes modem channels analysis simulation files station blocks _bench cli"
# These gather the public names or start the command, so they stand above every layer.
ENTRY_POINTS = {"rmfec", "rmfec.__main__", "rmfec._pickles"}


def import_graph(package):
    """The modules that each one imports, also inside functions and for type checks alone."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py*")
        if path.suffix in (".py", ".pyi")
    }
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    known = {*paths, "rmfec._kernel", "rmfec._blocks"}

    def named_in(path):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                for alias in node.names:
                    inner = f"{node.module}.{alias.name}"
                    yield inner if inner in known else node.module

    graph = {}
    for name, path in paths.items():
        graph[name] = set(named_in(path)) & known
        # Python runs the __init__.py of another package on the way to a module in it.
        packages = {module.rpartition(".")[0] for module in graph[name]} - {""}
        graph[name] |= {other for other in packages if not f"{name}.".startswith(f"{other}.")}
    return graph


def test_the_imports_have_no_cycle():
    order = list(graphlib.TopologicalSorter(import_graph(ROOT / "python/rmfec")).static_order())
    assert (
        order.index("rmfec.codes.code") < order.index("rmfec.codes.decoder") < order.index("rmfec")
    )


@pytest.mark.parametrize("back", ["from rmfec import A", "def f():\n    from rmfec.a import A"])
def test_a_cycle_would_be_found(tmp_path, back):
    package = tmp_path / "rmfec"
    package.mkdir()
    for name, text in ("__init__", "from rmfec.a import A"), ("a", "import rmfec.b"), ("b", back):
        (package / f"{name}.py").write_text(text)
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(import_graph(package)).prepare()


def test_each_python_package_uses_only_those_before_it():
    package, layers = ROOT / "python/rmfec", ["", *PYTHON_LAYERS.split()]

    def rank(module):
        if module in ENTRY_POINTS:
            return len(layers)
        folder = module.split(".")[1]
        return layers.index(folder if (package / folder / "__init__.py").exists() else "")

    uses = [(user, used) for user, all_used in import_graph(package).items() for used in all_used]
    assert [(user, used) for user, used in uses if rank(used) > rank(user)] == []


def test_each_kernel_folder_includes_only_those_before_it():
    lib, layers = ROOT / "lib", KERNEL_LAYERS.split()
    uses = {
        (path.relative_to(lib), folder)
        for path in [*lib.glob("*/**/*.h"), *lib.glob("*/**/*.cc")]
        for folder in re.findall(r'^#include "(\w+)/', path.read_text(encoding="utf-8"), re.M)
        if folder != "rmfec"  # The public headers.
    }
    assert uses
    assert [use for use in uses if layers.index(use[1]) > layers.index(use[0].parts[0])] == []


def test_only_the_receiver_knows_of_format_1():
    users = [path for path in (ROOT / "lib").rglob("*.*") if '"format1/' in path.read_text()]
    assert [path.name for path in users if path.parent.name != "format1"] == ["receiver.cc"]


def test_no_binding_uses_the_guards_that_abort_at_exit():
    sources = (ROOT / "python/bindings").rglob("*.cc")
    assert not [path.name for path in sources if "gil_scoped" in path.read_text()]


def test_no_source_takes_the_address_of_a_dispatch_as_only_old_highways_allow():
    sources = [*(ROOT / "lib").rglob("*.cc"), *(ROOT / "lib").rglob("*.h")]
    assert not [path.name for path in sources if "&HWY_DYNAMIC_DISPATCH" in path.read_text()]


def test_the_conda_recipe_has_this_releases_number():
    version = (ROOT / "python/rmfec/_version.py").read_text().split()[-1]
    assert f"  version: {version}" in (ROOT / "conda/recipe.yaml").read_text()


def test_no_two_kernel_headers_define_the_same_class():
    """The linker would silently take one class's inline functions for the other's."""
    headers = [path for path in (ROOT / "lib").rglob("*.h") if "blocks" not in path.parts]
    text = "".join(path.read_text() for path in headers if not path.name.endswith("-inl.h"))
    names = re.findall(r"^(?:class|struct) (\w+)[^;\n]*\{", text, re.M)
    assert len(names) > 50
    assert [name for name in set(names) if names.count(name) > 1] == []
