# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the receiver of burst format 2.

sync   Each mode against a receiver that is given the timing, the carrier and the header.
noise  The packets that noise gives.
"""

from __future__ import annotations

import argparse
import math

import numpy as np
import rmfec
from rmfec.channels._impairments import noise, random_path

#: For each mode: bits a symbol, the rate in eighths and the design mean (docs/burst-format.md),
#: and the Es/N0 in dB at which 16 and 256 bytes lose 1 or 2% with perfect synchronisation.
MODES = {
    "bpsk-1/8": (1, 1, 2300, {16: -8.7, 256: -9.0}),
    "bpsk-1/4": (1, 2, 4750, {16: -5.5, 256: -5.75}),
    "bpsk-1/2": (1, 4, 11500, {16: -1.7, 256: -2.0}),
    "qpsk-1/2": (2, 4, 11500, {16: 1.3, 256: 1.0}),
    "qpsk-3/4": (2, 6, 23000, {16: 4.3, 256: 4.3}),
}
HANDICAP_DB = 0.4


def fitted_code(size: int, eighths: int, mean: int) -> tuple[rmfec.Code, int]:
    """The code of a payload that takes one word, and how many of its last bits are sent."""
    sent = math.ceil(8 * (8 * size + 24) / eighths)
    order = sent.bit_length() - 1
    if sent <= 2**order + 2**order // 32:
        sent = 2**order
    else:
        order += 1
    means = np.where(np.arange(2**order) < 2**order - sent, 0, mean).astype(np.int64)
    for level in reversed(range(order)):
        pairs = means.reshape(-1, 2, 1 << level)
        low, high = pairs.min(axis=1), pairs.max(axis=1)
        loss = low * 11264 // (high + 11264)
        pairs[:, 0] = low - loss * 18000**2 // (18000**2 + (high - low) ** 2)
        pairs[:, 1] = low + high
    frozen = ",".join(map(str, np.argsort(means, kind="stable")[: -(8 * size + 32)]))
    return rmfec.Code(f"crc(freeze(rm({order},{order}),{frozen}),32)"), sent


def sync(args: argparse.Namespace) -> None:
    rng, receiver = np.random.default_rng(args.seed), rmfec.BurstReceiver()
    print(f"mode      bytes  Es/N0  bursts  lost: perfect  ours with {HANDICAP_DB} dB more")
    for mode in args.modes:
        width, eighths, mean, levels = MODES[mode]
        transmitter = rmfec.BurstTransmitter(mode=mode)
        for size in args.bytes:
            count = math.ceil(args.bursts * math.sqrt(16 / size))
            code, sent = fitted_code(size, eighths, mean)
            bits = rng.integers(0, 2, (count, code.k))
            bit_db = levels[size] - 10 * math.log10(width)
            llr = rmfec.channels.awgn(code.encode(bits), esn0_db=bit_db, seed=args.seed)
            llr[:, :-sent] = 0
            perfect = np.count_nonzero((rmfec.Decoder(code).decode(llr) != bits).any(axis=1))
            ours = 0
            for _ in range(count):
                payload = rng.bytes(size)
                burst = np.pad(transmitter.transmit(payload), (int(rng.integers(256, 768)), 64))
                heard = random_path(rng, burst + noise(rng, burst.size, levels[size] + HANDICAP_DB))
                ours += [found.payload for found in receiver.receive(heard)] != [payload]
            print(f"{mode} {size:6} {levels[size]:6} {count:7} {perfect:14} {ours:5}", flush=True)


def on_noise(args: argparse.Namespace) -> None:
    rng, receiver = np.random.default_rng(args.seed), rmfec.BurstReceiver(sps=2, max_bytes=65535)
    piece = 1 << 16
    pieces = math.ceil(args.symbols / piece)
    packets = sum(len(receiver.receive(noise(rng, 2 * piece, 0), more=True)) for _ in range(pieces))
    packets += len(receiver.receive([]))
    print(f"{pieces * piece} symbols: {packets} packets, drops {receiver.dropped}")


def main() -> None:
    parts = {"sync": sync, "noise": on_noise}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--modes", nargs="+", choices=MODES, default=list(MODES))
    parser.add_argument("--bytes", nargs="+", type=int, choices=[16, 256], default=[16, 256])
    parser.add_argument("--bursts", type=int, default=1200, help="of 16 bytes, and fewer of 256")
    parser.add_argument("--symbols", type=float, default=5.4e8, help="default: an hour at 150 kBd")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    parts[args.part](args)


if __name__ == "__main__":
    main()
