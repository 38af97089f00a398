# SPDX-License-Identifier: GPL-3.0-or-later
import os
import sys

import pytest
from rmfec import _kernel, cli
from rmfec.common import paths as _paths


@pytest.fixture
def doctor(capsys):
    """Run the command, and return its exit status, its line for a topic, and all that it said."""

    def run(topic):
        status = cli.main(["doctor"])
        report = capsys.readouterr().out
        (line,) = (line for line in report.splitlines() if line[8:].startswith(topic + " "))
        return status, line, report

    return run


@pytest.fixture
def shadow(tmp_path, monkeypatch):
    """Replace a module, for the processes that the doctor starts, by the given source."""

    def replace(module, source):
        (tmp_path / f"{module}.py").write_text(source)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    return replace


def test_a_sound_install_passes(doctor):
    from gnuradio import gr

    status, line, report = doctor("Blocks")
    assert (status, line.split()[0]) == (0, "ok")
    facts = sys.executable, gr.version(), _kernel.vector_targets()[0], _paths.grc_blocks_dir()
    for fact in facts:
        assert str(fact).lstrip("v") in report


@pytest.mark.parametrize(
    ("gnuradio", "advice"),
    [
        ("raise ModuleNotFoundError(\"No module named 'gnuradio'\")", "--system-site-packages"),
        ("raise ImportError('numpy.core.multiarray failed to import')", "pip uninstall numpy"),
        ("class gr: version = lambda: '3.9.0.0'", "install rmfec again"),
    ],
    ids=["hidden", "NumPy 2", "replaced"],
)
def test_a_broken_gnuradio_gets_advice(doctor, shadow, gnuradio, advice):
    shadow("gnuradio", gnuradio)
    status, line, report = doctor("GNU Radio")
    assert (status, line.split()[0]) == (1, "BROKEN")
    assert advice in report


def test_a_library_that_crashes_is_reported(doctor, shadow):
    shadow("scipy", "import os; os._exit(9)")
    status, line, report = doctor("Python")
    assert (status, line.split()[0]) == (1, "BROKEN")
    assert "python3-scipy" in report
