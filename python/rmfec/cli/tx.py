# SPDX-License-Identifier: GPL-3.0-or-later
"""Turn a file into an IQ recording of bursts, for a radio to play."""

from __future__ import annotations

import argparse
import hashlib
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from rmfec._code import Code
from rmfec._io import sigmf, transfer
from rmfec._io.recording import sigmf_pair
from rmfec._io.samples import COMMON_FORMATS, SampleFormat
from rmfec._modem import MODES, OWN_CODE_MODES, BurstTransmitter

# Radios settle for a moment when they start, and may drop their last buffer.
_QUIET_SYMBOLS = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the file to send")
    add(
        "-o",
        "--out",
        type=Path,
        required=True,
        help="writes OUT.sigmf-data and OUT.sigmf-meta, or raw samples if OUT ends in a format",
    )
    add(
        "--mode",
        choices=(*MODES, *OWN_CODE_MODES),
        type=str.lower,
        help="send burst format 2, of which bpsk and qpsk take --code (default: format 1)",
    )
    add("--code", default=transfer.DEFAULT_CODE, help="the code (default %(default)s)")
    add("--sps", type=int, default=4, help="samples a symbol (default %(default)s)")
    add("--format", help=f"{', '.join(COMMON_FORMATS)} (default cf32)")
    add("--sample-rate", type=float, default=2.4e6, metavar="HZ", help="default 2.4e6")
    add("--packet-bytes", type=int, default=512, metavar="N", help="of the file; default 512")


def _bursts(
    transmitter: BurstTransmitter, packets: Iterable[bytes], sps: int
) -> Iterator[NDArray[np.complex64]]:
    quiet = np.zeros(_QUIET_SYMBOLS * sps, np.complex64)
    yield quiet
    yield from map(transmitter.transmit, packets)
    yield quiet


def _outputs(args: argparse.Namespace) -> tuple[Path | None, Path, SampleFormat]:
    """Return the metadata file, if there is one, the data file and its format."""
    given = SampleFormat.named(args.format) if args.format else None
    if args.out.is_dir():
        raise ValueError(f"{args.out} is a folder; give a name for the recording")
    if by_name := SampleFormat.find(args.out.suffix[1:]):
        if given not in (None, by_name):
            raise ValueError(f"--format {args.format} contradicts the name {args.out.name}")
        return None, args.out, by_name
    return *sigmf_pair(args.out), given or SampleFormat.named("cf32")


def run(args: argparse.Namespace) -> int:
    if args.mode in MODES and args.code != transfer.DEFAULT_CODE:
        raise ValueError(f"--mode {args.mode} has codes of its own; --code goes with bpsk or qpsk")
    code = None if args.mode in MODES else Code(args.code).spec
    transmitter = BurstTransmitter(
        code,
        args.sps,
        version=1 if args.mode is None else 2,
        mode=args.mode,
        max_bytes=transfer.MAX_PAYLOAD_BYTES,
    )
    largest = transmitter.max_bytes - transfer.HEADER_BYTES
    if not transfer.MIN_PIECE_BYTES <= args.packet_bytes <= largest:
        raise ValueError(
            f"--packet-bytes must be {transfer.MIN_PIECE_BYTES} to {largest} with this code "
            f"and --sps, not {args.packet_bytes}"
        )
    if not (math.isfinite(args.sample_rate) and args.sample_rate >= 1):
        raise ValueError(f"--sample-rate must be at least 1 Hz, not {args.sample_rate}")
    size = args.file.stat().st_size
    if not args.file.is_file() or size > transfer.MAX_FILE_BYTES:
        raise ValueError(f"{args.file} must be a regular file of less than 4 GiB")
    meta_path, data_path, sample_format = _outputs(args)
    for path in (meta_path, data_path):
        if path and path.exists() and path.samefile(args.file):
            raise ValueError(f"the recording would overwrite {args.file}")

    digest, samples = hashlib.sha512(), 0
    with args.file.open("rb") as file, data_path.open("wb") as out:
        label = transfer.FileLabel(transfer.file_crc(file), size, args.packet_bytes)
        packets = tqdm(transfer.split(file, label), total=label.packets, delay=2, disable=None)
        for burst in _bursts(transmitter, packets, args.sps):
            data = sample_format.write(burst)
            out.write(data)
            digest.update(data)
            samples += burst.size
    if meta_path:
        metadata = sigmf.Metadata(sample_format, code, args.sps, digest.hexdigest(), samples)
        meta_path.write_text(sigmf.dump(metadata, args.sample_rate), encoding="utf-8")
    print(
        f"{data_path}: {size} bytes in {label.packets} packets, {samples} "
        f"{sample_format.datatype} samples, {samples / args.sample_rate:.3g} s"
    )
    return 0
