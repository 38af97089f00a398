# SPDX-License-Identifier: GPL-3.0-or-later
"""Recover a file from an IQ recording of the bursts that `rmfec tx` made.

It reads both burst formats, and every mode. If packets are missing it lists them, writes the
rest to OUT.partial, and exits with status 1.
"""

from __future__ import annotations

import argparse
import contextlib
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from numpy.typing import ArrayLike
from tqdm import tqdm

from rmfec._io import diagnosis, transfer
from rmfec._io.recording import Recording, open_recording, sigmf_pair
from rmfec._io.samples import COMMON_FORMATS, SampleFormat
from rmfec._modem import DEFAULT_MAX_OFFSET, Burst, BurstReceiver
from rmfec.cli._options import add_decoder_arguments, decoder_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, metavar="IN", help="a SigMF recording, or a file of raw samples")
    add("-o", "--out", type=Path, required=True, help="the file to write")
    add("--code", help=f"the sender's code (default: the recording's, or {transfer.DEFAULT_CODE})")
    add("--sps", type=int, help="samples a symbol (default: the recording's, or 4)")
    add("--format", help=f"{', '.join(COMMON_FORMATS)} (default: by the metadata or the suffix)")
    add(
        "--max-offset",
        type=float,
        default=DEFAULT_MAX_OFFSET,
        metavar="CYCLES",
        help="the largest frequency error over the symbol rate (default %(default)s)",
    )
    add_decoder_arguments(parser)


def _receivers(args: argparse.Namespace, code: str | None, sps: int) -> list[BurstReceiver]:
    """Return one for each format. `code` is the one that the user or the recording names."""
    limits = {"max_offset": args.max_offset, "max_bytes": transfer.MAX_PAYLOAD_BYTES}
    options = decoder_options(args)
    either = code or transfer.DEFAULT_CODE
    first = BurstReceiver(either, sps, **limits, **options)
    if options and code is None:
        # The decoder's flags are then for the named modes too, if they suit those codes.
        with contextlib.suppress(ValueError):
            return [first, BurstReceiver(None, sps, **limits, **options)]
    return [first, BurstReceiver(either, sps, version=2, **limits, **options)]


def _bursts(
    recording: Recording, receivers: list[BurstReceiver], notes: list[str]
) -> Iterator[Burst]:
    def heard(samples: ArrayLike, *, more: bool) -> list[Burst]:
        found = [burst for one in receivers for burst in one.receive(samples, more=more)]
        return sorted(found, key=lambda burst: burst.start)

    total = recording.size // recording.metadata.format.size
    with tqdm(total=total, unit="sample", unit_scale=True, delay=2, disable=None) as progress:
        for samples in recording.pieces(notes):
            yield from heard(samples, more=True)
            progress.update(samples.size)
    yield from heard([], more=False)


def _failure(assembly: transfer.Assembly, file: BinaryIO) -> str | None:
    label = assembly.label
    if label is None:
        return "no packet of a file was found"
    if assembly.received < label.packets:
        runs = ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in assembly.missing())
        lost = label.packets - assembly.received
        return f"{lost} of {label.packets} packets are missing (counted from 0): {runs}"
    if transfer.file_crc(file) != label.crc:
        return "all packets came, but the file fails its CRC; it may have changed as it was sent"
    return None


def _unused_packets(assembly: transfer.Assembly) -> list[str]:
    counts = {
        "belong to other files than the first": assembly.others,
        "are from a later `rmfec tx`: update rmfec": assembly.newer,
        "were not made by `rmfec tx`": assembly.foreign,
    }
    return [f"{count} packet(s) {what}" for what, count in counts.items() if count]


def _output_paths(args: argparse.Namespace, recording: Recording) -> tuple[Path, Path]:
    """Return the file to write, and the one in which it is put together."""
    out = args.out.resolve() if args.out.is_symlink() else args.out
    partial = Path(f"{out}.partial")
    inputs = [path for path in (recording.path, sigmf_pair(args.recording)[0]) if path.exists()]
    for path in (out, partial):
        if path.exists() and (not path.is_file() or any(map(path.samefile, inputs))):
            raise ValueError(f"{path} must be a regular file, and not the recording")
    return out, partial


def run(args: argparse.Namespace) -> int:
    given = SampleFormat.named(args.format) if args.format else None
    recording = open_recording(args.recording, given)
    code = args.code or recording.metadata.code
    sps = (recording.metadata.sps or 4) if args.sps is None else args.sps
    receivers = _receivers(args, code, sps)
    out, partial = _output_paths(args, recording)

    notes: list[str] = []
    bursts, esn0_db, offset = 0, 0.0, 0.0
    with partial.open("w+b") as file:
        assembly = transfer.Assembly(file)
        for burst in _bursts(recording, receivers, notes):
            assembly.add(burst.payload)
            bursts += 1
            esn0_db += (burst.esn0_db - esn0_db) / bursts
            offset += (burst.frequency_offset - offset) / bursts
        failure = _failure(assembly, file)
    notes += _unused_packets(assembly)

    if failure is None:
        partial.replace(out)
        print(
            f"{out}: {out.stat().st_size} bytes in {assembly.received} packets, "
            f"Es/N0 {esn0_db:.1f} dB, offset {offset:+.4f} cycles a symbol"
        )
    else:
        notes.append(failure)
        reading = diagnosis.Reading(recording.metadata.format, sps, args.max_offset)
        if assembly.received:
            notes.append(f"the rest is in {partial}, with zeros in the gaps")
        else:
            partial.unlink()
        either = code or transfer.DEFAULT_CODE
        if not bursts and (advice := diagnosis.better_reading(recording, either, reading)):
            notes = [failure, advice]
        else:
            dropped = sum((Counter(receiver.dropped) for receiver in receivers), Counter[str]())
            for reason, count in dropped.items():
                notes.append(f"{count} burst(s) {diagnosis.DROP_REASONS[reason]}")
    for note in notes:
        print(f"rmfec rx: {note}", file=sys.stderr)
    return 0 if failure is None else 1
