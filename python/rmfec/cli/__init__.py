# SPDX-License-Identifier: GPL-3.0-or-later
"""The `rmfec` command.

Each module here whose name has no leading underscore is a subcommand. The first line of its
docstring is its help, and it defines `add_arguments(parser)` and `run(args) -> int`.
"""

import argparse
import importlib
import os
import pkgutil
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from rmfec._version import __version__

__all__ = ["main"]

_WRONG_INPUT = 2
# What a shell reports for a process ended by SIGINT and by SIGPIPE.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


class _UsageError(Exception):
    """A wrong command line, with the name of the subcommand that refused it."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares its start.
        super().__init__(**{"allow_abbrev": False, **options})
        # By itself argparse takes -1 for a value, but -1:3:0.5 and -2e3 for unknown flags.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")

    def error(self, message: str) -> NoReturn:
        raise _UsageError(f"{self.prog}: {message} (see `{self.prog} --help`)")


def _command_names() -> list[str]:
    modules = pkgutil.iter_modules(__path__)
    return sorted(module.name for module in modules if not module.name.startswith("_"))


def _make_parser(names: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="rmfec", description="Reed-Muller codes and their decoders, for GNU Radio and NumPy."
    )
    parser.add_argument("--version", action="version", version=f"rmfec {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    parser.set_defaults(_run=None, _parser=parser)
    for name in names:
        module = importlib.import_module(f"{__name__}.{name}")
        description = module.__doc__ or ""
        summary = description.partition("\n")[0].replace("%", "%%")
        command = commands.add_parser(name, help=summary, description=description)
        module.add_arguments(command)
        command.set_defaults(_run=module.run, _parser=command)
    return parser


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return "out of memory"
    return str(error) or type(error).__name__


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"rmfec: warning: {message}", file=sys.stderr)


def _run(arguments: Sequence[str]) -> int:
    names = _command_names()
    if arguments and arguments[0] in names:
        names = [arguments[0]]  # Importing the other commands would only slow the start.
    args, unknown = _make_parser(names).parse_known_args(arguments or ["--help"])
    if unknown or args._run is None:
        args._parser.error(f"unrecognized arguments: {' '.join(unknown or arguments)}")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return int(args._run(args))
    except BrokenPipeError:
        raise
    except (ValueError, TypeError, OverflowError, OSError, ImportError, MemoryError) as error:
        if sys.flags.dev_mode:  # `python -X dev -m rmfec` shows the traceback.
            raise
        raise _UsageError(f"{args._parser.prog}: {_describe(error)}") from error


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv` (by default the process's own) and return its exit status."""
    try:
        try:
            return _run(sys.argv[1:] if argv is None else argv)
        finally:
            sys.stdout.flush()  # A closed pipe must show here, not while Python shuts down.
    except _UsageError as error:
        print(" ".join(line.strip() for line in str(error).splitlines()), file=sys.stderr)
        return _WRONG_INPUT
    except KeyboardInterrupt:
        print("rmfec: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
