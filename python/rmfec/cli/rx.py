# SPDX-License-Identifier: GPL-3.0-or-later
"""Recover a file, or print the packets, from a recording or a live stream of bursts.

It reads both burst formats, and every mode. If packets are missing it lists them, keeps the rest
in OUT.partial for the next run to add to, and exits with status 1.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import math
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

from tqdm import tqdm

from rmfec._io.recording import Recording, open_recording, sigmf_pair
from rmfec._io.samples import Samples
from rmfec._io.streams import STANDARD_STREAM, ByteStream, SampleStream, is_stream
from rmfec._link.listener import GOOD, Listener
from rmfec._link.settings import DEFAULT_CODE, Link, Settings, resolve
from rmfec._transfer.inbox import PARTIAL_SUFFIX, STORE_SUFFIX, Inbox, Whole, open_inbox
from rmfec.cli import _link_options as options
from rmfec.cli._options import add_decoder_arguments
from rmfec.modem.burst import Burst

_PACKET_LINE_VERSION = 1
# So much of a stream's end is kept, to find out why it did not decode.
_KEPT_BYTES = 1 << 25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "recording",
        type=Path,
        metavar="IN",
        help="a SigMF or WAV recording, raw samples, a pipe, or - for standard input",
    )
    add("-o", "--out", type=Path, help="the file to write, or - for standard output")
    add(
        "--packets",
        action="store_true",
        help="print each packet and its estimates as a line of JSON (the default without -o)",
    )
    add("--code", help=f"the sender's code (default: the recording's, or {DEFAULT_CODE})")
    options.add_rate_arguments(parser)
    options.add_search_arguments(parser)
    add_decoder_arguments(parser)


def _packet_line(burst: Burst, link: Link) -> str:
    fields = {"rmfec": _PACKET_LINE_VERSION, **vars(burst)}
    del fields["reason"]
    fields.update(payload=burst.payload.hex(), length=len(burst.payload))
    if link.sample_rate and link.symbol_rate:
        fields["time"] = burst.start / link.sample_rate
        fields["frequency_hz"] = (link.center + burst.frequency_offset) * link.symbol_rate
    for key, value in fields.items():
        if isinstance(value, float) and not math.isfinite(value):
            fields[key] = None
    return json.dumps(fields)


def _output_path(args: argparse.Namespace) -> Path:
    out: Path = args.out.resolve() if args.out.is_symlink() else args.out
    return out


def _check_output(out: Path, inputs: Iterable[Path]) -> None:
    present = [path for path in inputs if path.exists()]
    for path in (Path(f"{out}{suffix}") for suffix in ("", PARTIAL_SUFFIX, STORE_SUFFIX)):
        if path.exists() and (not path.is_file() or any(map(path.samefile, present))):
            raise ValueError(f"{path} must be a regular file, and not the recording")


def _unused_packets(inbox: Inbox) -> list[str]:
    counts = {
        "are from a later `rmfec tx`: update rmfec": inbox.newer,
        "were not made by `rmfec tx`; --packets prints them": inbox.foreign,
    }
    return [f"{count} packet(s) {what}" for what, count in counts.items() if count]


class _Run:
    """One run of the command. Whatever it opens is closed with `stack`."""

    def __init__(self, args: argparse.Namespace, stack: contextlib.ExitStack) -> None:
        self._stack, self._given = stack, options.settings(args)
        self._prints_packets = args.packets or args.out is None
        self._pipes_file = str(args.out) == STANDARD_STREAM
        if self._pipes_file and self._prints_packets:
            raise ValueError("--packets and -o - cannot both have standard output")
        self.notes: list[str] = []
        self._inbox: Inbox | None = None
        self._source: Recording | SampleStream

        given, inputs = options.sample_format(args), [args.recording]
        if not is_stream(args.recording):
            self._source = open_recording(args.recording, given)
            self._listener = Listener(resolve(self._given, self._source.metadata))
            inputs += [self._source.path, sigmf_pair(args.recording)[0]]
        if args.out is not None:
            self._out = self._scratch() / "out" if self._pipes_file else _output_path(args)
            _check_output(self._out, inputs)
            self._inbox = stack.enter_context(open_inbox(self._out, self._announce))
        self._stop, self._live = threading.Event(), is_stream(args.recording)
        stack.enter_context(options.on_ending_signals(self._on_signal))
        if self._live:
            pipe = stack.enter_context(
                contextlib.closing(ByteStream.open(args.recording, self._stop))
            )
            known = SampleStream.known(args.recording, given)
            self._source = SampleStream(pipe, known, keep_bytes=_KEPT_BYTES)
            self._listener = Listener(resolve(self._given, self._source.metadata))

    def _on_signal(self) -> None:
        """For a live stream, Ctrl-C is the usual end."""
        if not self._live:
            raise KeyboardInterrupt
        self._stop.set()

    def _scratch(self) -> Path:
        return Path(self._stack.enter_context(tempfile.TemporaryDirectory()))

    def _announce(self, whole: Whole) -> None:
        name, heard = str(whole.path), self._listener.tallies[GOOD]
        if self._pipes_file:
            if whole.path != self._out:
                self.notes.append("another file was whole too; -o FILE would have kept it")
                return
            with whole.path.open("rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)
            sys.stdout.buffer.flush()
            name = STANDARD_STREAM
        repaired = f" ({whole.repaired} of them repaired)" if whole.repaired else ""
        level = f", Es/N0 {heard.esn0_db:.1f} dB, offset {heard.offset:+.4f} cycles a symbol"
        print(
            f"{name}: {whole.label.size} bytes in {whole.label.packets} packets{repaired}"
            + level * bool(heard.count),
            file=sys.stderr if self._prints_packets or self._pipes_file else sys.stdout,
            flush=True,
        )

    def _pieces(self) -> Iterator[Samples | None]:
        source = self._source
        if isinstance(source, SampleStream):
            pieces, total = source.pieces(), None
        else:
            pieces, total = source.pieces(self.notes), source.samples
        hidden = True if self._prints_packets and sys.stdout.isatty() else None
        with tqdm(total=total, unit="sample", unit_scale=True, delay=2, disable=hidden) as progress:
            for samples in pieces:
                yield samples
                progress.set_postfix_str(f"{self._listener.tallies[GOOD].count} packets", False)
                progress.update(samples.size)
        yield None

    def receive(self) -> None:
        for samples in self._pieces():
            for burst in self._listener.packets(samples):
                if self._inbox:
                    self._inbox.add(burst.payload)
                if self._prints_packets:
                    print(_packet_line(burst, self._listener.link), flush=True)
            if self._inbox:
                self._inbox.save()
                if self._live:
                    self._inbox.deliver()
        self._live = False

    def _finish_files(self, inbox: Inbox) -> bool:
        unfinished = inbox.finish()
        self.notes += _unused_packets(inbox)
        if not (inbox.used or inbox.whole):
            self.notes.append("no packet of a file was found")
        for path, reason in unfinished:
            if self._pipes_file:
                self.notes.append(f"{reason}; -o FILE would have kept the rest")
            elif inbox.whole or path != unfinished[0].path:
                self.notes.append(f"part of another file is in {path}: {reason}")
            else:
                self.notes += [reason, f"the rest is in {path}, and the next run adds to it"]
        return bool(inbox.whole)

    def _explain(self, given: Settings) -> list[str]:
        # SciPy takes long to import, and a run that goes well needs none of it.
        from rmfec._link.diagnosis import diagnose

        source = self._source
        if isinstance(source, Recording):
            return diagnose(source, given, self._listener)
        recent = source.recent()
        if not recent.size:
            return ["no samples came"]
        is_whole = recent.size < _KEPT_BYTES - 64
        name = source.metadata.format.datatype
        notes = [f"the samples look like {name}; --format overrules that"] * source.guessed
        notes += [f"times below count from the last {recent.samples} samples"] * (not is_whole)
        return notes + diagnose(recent, given, self._listener, is_whole=is_whole)

    def conclude(self, *, explain: bool) -> int:
        heard = self._listener.tallies[GOOD].count
        worked = self._finish_files(self._inbox) if self._inbox else heard > 0
        if not (heard or self._inbox):
            self.notes.append("no packet was found")
        self._tell()
        if explain and (not worked or (not self._inbox and self._listener.tallies["crc"].count)):
            self.notes = self._explain(self._given)
            self._tell()
        return 0 if worked else 1

    def _tell(self) -> None:
        while self.notes:
            print(f"rmfec rx: {self.notes.pop(0)}", file=sys.stderr)


def run(args: argparse.Namespace) -> int:
    with contextlib.ExitStack() as stack:
        one = _Run(args, stack)
        try:
            one.receive()
        except KeyboardInterrupt:
            one.conclude(explain=False)
            raise
        return one.conclude(explain=True)
