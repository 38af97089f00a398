# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file or a text through a noisy link in GNU Radio, with and without a code."""

import argparse
import codecs
import itertools
import shutil
import sys
import tempfile
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from rmfec.cli._options import add_decoder_arguments, decoder_options
from rmfec.codes.code import Code

_TEXT = b"""\
A Reed-Muller codeword is two shorter codewords in disguise: one half is u,
and the other half is u plus v. The decoder adds the halves to find v, takes
v away, and then has two looks at u. It does the same inside each of them,
down to codes so simple that a vote decides. Where a vote is close it keeps
both answers in a list, and lets the rest of the word tell them apart. Every
bit of this text went through equally strong noise twice, at equal energy:
once as it is, and once inside such codewords.
"""
_MAX_BYTES = 1 << 30
_CHUNK = 1 << 20
_SHOWN_BYTES = 640
_SHOWN_LINES = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", type=Path, metavar="FILE", help="any file (default: a short text)")
    add("--code", default="rm(3,8)", help="its notation (default %(default)s)")
    add("--ebn0", type=float, default=4.0, metavar="DB", help="Eb/N0 (default %(default)s dB)")
    add("--seed", type=int, default=0, help="of the noise (default %(default)s)")
    add_decoder_arguments(parser)


def run(args: argparse.Namespace) -> int:
    import rmfec.blocks as rb
    from rmfec.blocks._flowgraphs import send_file

    code, options = Code(args.code), decoder_options(args)
    decoder = rb.decoder_fb(code, packed=True, **options)
    with tempfile.TemporaryDirectory() as folder:
        sent, uncoded, decoded = (Path(folder, name) for name in ("sent", "uncoded", "decoded"))
        size = _stage(args.file, sent, code.k)
        counters = send_file(sent, uncoded, decoded, code, decoder, args.ebn0, args.seed)
        print(f"{size:,} bytes -> encoder -> BPSK -> AWGN at Eb/N0 = {args.ebn0:g} dB -> decoder")
        encoding = _text_encoding(_start_of(sent, size))
        titles = "Without a code", f"With {code}, a ({code.n},{code.k}) code"
        for title, copy, counter in zip(titles, (uncoded, decoded), counters, strict=True):
            wrong = _wrong_bytes(sent, copy, size)
            print(f"\n{title}: {wrong:,} of {size:,} bytes wrong\n")
            print(textwrap.indent(_shown(_start_of(copy, size), encoding), "    "))
            print(f"\n  {counter.summary()}")
    _print_speed(code, options, args.ebn0)
    return 0


def _stage(file: Path | None, staged: Path, frame_bits: int) -> int:
    """Copy the file, which may be a pipe, and fill its last frame so that it is counted."""
    with staged.open("wb") as target:
        if file is None:
            target.write(_TEXT)
        else:
            with file.open("rb") as source:
                while chunk := source.read(_CHUNK):
                    target.write(chunk)
                    if max(target.tell(), file.stat().st_size) > _MAX_BYTES:
                        raise ValueError(f"{file} is larger than the demo's limit of 1 GiB")
        size = target.tell()
        if size == 0:
            raise ValueError(f"{file} is empty, so there is nothing to send")
        target.write(bytes((-8 * size % frame_bits + 7) // 8))
    if shutil.disk_usage(staged).free < 2 * size + _CHUNK:
        raise OSError(f"no room for the received copies in {staged.parent.parent}; set TMPDIR")
    return size


def _wrong_bytes(sent: Path, copy: Path, size: int) -> int:
    wrong = 0
    for start in range(0, size, _CHUNK):
        count = min(_CHUNK, size - start)
        a, b = (np.fromfile(path, np.uint8, count, offset=start) for path in (sent, copy))
        wrong += np.count_nonzero(a != b)
    return wrong


def _start_of(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(min(size, _SHOWN_BYTES))


def _text_encoding(start: bytes) -> str | None:
    """How to show the file, or None if it is not text. What is sent is its bytes in any case."""
    for mark, encoding in (codecs.BOM_UTF16_LE, "utf-16-le"), (codecs.BOM_UTF16_BE, "utf-16-be"):
        if start.startswith(mark):
            return encoding
    if b"\0" in start:
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _shown(start: bytes, encoding: str | None) -> str:
    """The start of a copy, with nothing in it that a terminal would obey or could not print."""
    if encoding is None:
        return "\n".join(start[i : i + 24].hex(" ") for i in range(0, min(len(start), 144), 24))
    text = start.decode(encoding, "replace").lstrip("\ufeff").replace("\r\n", "\n").expandtabs(4)
    lines = itertools.islice(text.rstrip("\n").split("\n"), _SHOWN_LINES)
    safe = "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)
    terminal = sys.stdout.encoding or "utf-8"
    return safe.replace("\ufffd", "?").encode(terminal, "replace").decode(terminal)


def _print_speed(code: Code, options: dict[str, Any], ebn0_db: float) -> None:
    import rmfec.blocks as rb
    from rmfec._bench.comparisons import Frames
    from rmfec._bench.flowgraphs import time_block

    llr = Frames(code, ebn0_db, 2**19 // code.n).llr
    seconds = time_block(rb.decoder_fb(code, **options), llr, 0.3) * code.k
    print(
        f"\nAt this noise level the decoder block gives {code.k / seconds / 1e6:.3g} Mbit/s "
        f"({seconds * 1e6:.3g} microseconds a frame)."
    )
