# SPDX-License-Identifier: GPL-3.0-or-later
"""How often a file survives a random loss of packets in one pass, and in how much memory.

The packets go from the sender's repair coder to the receiver's store and files, without the modem.
"""

from __future__ import annotations

import argparse
import filecmp
import resource
import tempfile
from pathlib import Path

import numpy as np
from rmfec.files.transfer.inbox import open_inbox
from rmfec.files.transfer.labels import FileLabel, file_crc
from rmfec.files.transfer.repair import RepairPlan, split


def arrives(rng: np.random.Generator, args: argparse.Namespace, folder: Path) -> bool:
    sent, got, size = folder / "sent", folder / "got", int(args.bytes)
    with sent.open("w+b") as file, open_inbox(got, lambda whole: None) as inbox:
        for start in range(0, size, 1 << 20):
            file.write(rng.bytes(min(1 << 20, size - start)))
        label = FileLabel(file_crc(file), size, args.packet_bytes)
        for packet in split(file, RepairPlan.fitted(label, args.repair)):
            if rng.random() >= args.loss:
                inbox.add(packet.pack())
                inbox.save()
        inbox.finish()
    return got.exists() and filecmp.cmp(sent, got, shallow=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bytes", type=float, default=1e5)
    parser.add_argument("--packet-bytes", type=int, default=512)
    parser.add_argument("--repair", type=float, default=25, help="in percent")
    parser.add_argument("--loss", type=float, default=0.1)
    parser.add_argument("--passes", type=int, default=1000)
    args = parser.parse_args()
    rng, whole = np.random.default_rng(1), 0
    for _ in range(args.passes):
        with tempfile.TemporaryDirectory() as folder:
            whole += arrives(rng, args, Path(folder))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{whole} of {args.passes} arrived; peak memory {peak:.0f} MB")


if __name__ == "__main__":
    main()
