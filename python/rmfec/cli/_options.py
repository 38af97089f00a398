# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that several commands share."""

import argparse
import os
from functools import partial
from typing import Any

from rmfec.codes.code import Code
from rmfec.codes.decoder_options import OPTIONS, Kind, plain_options


def _parse(kind: Kind, text: str) -> object:
    assert kind.parse is not None
    try:
        return kind.parse(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be {kind.form}, not {text!r}") from None


def notation_of(text: str) -> str:
    """The text itself, or the notation of the matrix in generator=FILE or parity-check=FILE."""
    kind, _, path = text.partition("=")
    loaders = {"generator": Code.from_generator, "parity-check": Code.from_parity_check}
    if path and (load := loaders.get(kind.lower().replace("_", "-"))):
        return load(os.path.expanduser(path)).spec
    if "(" not in text and "." in text and os.path.isfile(text):
        raise ValueError(f"say which matrix this is: generator={text} or parity-check={text}")
    return text


def add_decoder_arguments(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each option of `rmfec.Decoder`."""
    group = parser.add_argument_group("decoder (with none of these: near ML, and fast)")
    for option in OPTIONS.values():
        add = partial(group.add_argument, f"--{option.name.replace('_', '-')}", help=option.summary)
        if option.kind.parse is None:
            add(action="store_true")
        else:
            add(type=partial(_parse, option.kind), metavar=option.metavar)


def decoder_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that were given, as keyword arguments of `rmfec.Decoder`."""
    return plain_options(**{name: getattr(args, name, None) for name in OPTIONS})


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where to run (the counts are the same)").add_argument
    add("--jobs", type=int, metavar="N", help="threads on this machine (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://HOST:8786")
