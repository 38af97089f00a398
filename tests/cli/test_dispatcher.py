# SPDX-License-Identifier: GPL-3.0-or-later
import os
import signal
import subprocess
import sys

import pytest
import rmfec
from rmfec import cli

COMMAND = '''"""Stand in for a command, 100% of the time."""
import builtins, sys, time

def add_arguments(parser):
    parser.add_argument("--ebn0")
    parser.add_argument("--count", type=int)
    parser.add_argument("--raise", dest="error")
    parser.add_argument("--open")
    parser.add_argument("--wait", action="store_true")

def run(args):
    if args.error:
        raise getattr(builtins, args.error)("first line\\nsecond line")
    if args.open:
        open(args.open)
    print(args.ebn0, flush=args.wait)
    if args.wait:
        time.sleep(60)
    return 7
'''


@pytest.fixture
def probe(tmp_path, monkeypatch):
    """Add the command `probe`, and return the command line that runs it in a new process."""
    (tmp_path / "probe.py").write_text(COMMAND)
    monkeypatch.setattr(cli, "__path__", [*cli.__path__, str(tmp_path)])
    program = (
        "import sys; from rmfec import cli;"
        f"cli.__path__.append({str(tmp_path)!r}); sys.exit(cli.main())"
    )
    yield [sys.executable, "-c", program, "probe"]
    sys.modules.pop("rmfec.cli.probe", None)


@pytest.mark.parametrize("value", ["-1:3:0.5", "-1", "-.5,1", "-2e3", "-inf", "1:3:0.5"])
def test_negative_values_are_not_taken_for_flags(probe, capsys, value):
    assert cli.main(["probe", "--ebn0", value]) == 7
    assert capsys.readouterr().out == value + "\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nonsense"], "nonsense"),
        (["--nonsense"], "--nonsense"),
        (["probe", "--nonsense"], "rmfec probe: unrecognized arguments: --nonsense"),
        (["probe", "--cou", "1"], "--cou"),
        (["probe", "--count", "many"], "many"),
        (["probe", "--count"], "--count"),
        (["probe", "--open", "/no/such/file"], "/no/such/file: No such file"),
        (["probe", "--raise", "ValueError"], "first line second line"),
        (["probe", "--raise", "TypeError"], "first line"),
        (["probe", "--raise", "ImportError"], "first line"),
        (["probe", "--raise", "MemoryError"], "out of memory"),
    ],
)
def test_a_wrong_argument_is_one_line_and_status_2(probe, capsys, arguments, cause):
    assert cli.main(arguments) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    assert len(printed.err.splitlines()) == 1
    assert cause in printed.err


def test_our_own_faults_keep_their_traceback(probe):
    with pytest.raises(KeyError):
        cli.main(["probe", "--raise", "KeyError"])


@pytest.mark.parametrize("arguments", [[], ["--help"]])
def test_help_lists_the_commands(probe, capsys, arguments):
    with pytest.raises(SystemExit, match="0"):
        cli.main(arguments)
    assert "Stand in for a command, 100% of the time." in capsys.readouterr().out


@pytest.mark.parametrize("command", cli._command_names())
def test_every_command_has_help(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        cli.main([command, "--help"])
    assert capsys.readouterr().out.startswith(f"usage: rmfec {command}")


def test_version():
    printed = subprocess.check_output([sys.executable, "-m", "rmfec", "--version"], text=True)
    assert printed == f"rmfec {rmfec.__version__}\n"


def test_ctrl_c_shows_no_traceback(probe):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*probe, "--wait"], text=True, **pipes) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == "rmfec: interrupted\n"
    assert process.returncode == 130


def test_a_closed_pipe_is_silent(probe):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(probe, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")
