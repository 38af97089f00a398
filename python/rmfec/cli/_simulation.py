# SPDX-License-Identifier: GPL-3.0-or-later
"""Flags that the commands which simulate have in common."""

import argparse


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where to run (the counts are the same)").add_argument
    add("--jobs", type=int, metavar="N", help="threads on this machine (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://HOST:8786")
