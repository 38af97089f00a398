# SPDX-License-Identifier: GPL-3.0-or-later
"""Rerun the paper's experiments, and set each claim beside what is measured.

It writes result files, plots and claims.md to a folder, and goes on from what the folder holds.
"""

import argparse
import importlib
import sys
import textwrap
from pathlib import Path

from rmfec.cli._options import add_worker_arguments
from rmfec.common.writing import write_atomically
from rmfec.simulation._reproduce import EXPERIMENTS
from rmfec.simulation._workers import workers_for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"of {', '.join(EXPERIMENTS)} (default: all)")
    add("--full", action="store_true", help="more errors, lower rates and longer lists: hours")
    add("--out", default="rmfec-results", metavar="FOLDER", help="(default: rmfec-results)")
    add_worker_arguments(parser)


def run(args: argparse.Namespace) -> int:
    for name in args.names:
        if name not in EXPERIMENTS:
            raise ValueError(f"the experiments are {', '.join(EXPERIMENTS)}; {name!r} is not one")
    workers = workers_for(args.jobs, args.scheduler)

    from rmfec.simulation._reproduce._workbench import Workbench, as_markdown

    folder = Path(args.out)
    folder.mkdir(parents=True, exist_ok=True)
    workbench = Workbench(folder, args.full, workers)
    findings = []
    for name in dict.fromkeys(args.names or EXPERIMENTS):
        print(f"Experiment: {name}", file=sys.stderr)
        for finding in importlib.import_module(f"rmfec.simulation._reproduce.{name}").run(
            workbench
        ):
            findings.append(finding)
            print(f"{finding.verdict:8} {finding.claim}")
            print(textwrap.indent(textwrap.fill(finding.measured, 90), " " * 9), flush=True)
    # Part of the experiments must not replace the table of all.
    table = "-".join(["claims", *dict.fromkeys(args.names)]) + ".md"
    write_atomically(folder / table, as_markdown(findings).encode())
    print(f"The plots, the result files and {table} are in {folder}")
    return 0
