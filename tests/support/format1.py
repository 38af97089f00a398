# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter of format 1, written from docs/burst-format-1.md and sharing only the encoder."""

import functools
import itertools
import math
import zlib

import numpy as np
import rmfec


def bits_of(value, width):
    return [(value >> shift) & 1 for shift in reversed(range(width))]


@functools.cache
def scrambler(count):
    sequence = bits_of(0x176E7B, 23)
    while len(sequence) < count:
        sequence.append(sequence[-23] ^ sequence[-18])
    return np.array(sequence)


def packet(code, payload, *, length=None):
    body = (len(payload) if length is None else length).to_bytes(2, "big") + payload
    bits = np.unpackbits(np.frombuffer(body + zlib.crc32(body).to_bytes(4, "big"), np.uint8))
    return code.encode(np.pad(bits, (0, -bits.size % code.k)).reshape(-1, code.k))


def interleave(words):
    n = words.shape[1]
    stride = next(s for s in itertools.count(382 * n // 1000) if math.gcd(s, n) == 1)
    return words[:, np.arange(n) * stride % n].T.ravel().tolist()


def header(code, size, version):
    check = np.bitwise_xor.reduce(list(code._native.fingerprint.to_bytes(4, "big")))
    fields = version << 24 | size << 8 | int(check)
    remainder = (fields << 10) ^ (0x3FF << 27)
    for shift in reversed(range(27)):
        if remainder >> (shift + 10):
            remainder ^= 0b11000110011 << shift
    return rmfec.Code("rm(2,8)").encode([bits_of(fields << 10 | remainder, 37)])


def symbols(code, payload, version=1):
    repetition = 1 if code.n <= 5 * code.k else 2 if code.n <= 10 * code.k else 4
    bits = [0] * (8 + 256 * repetition)
    bits += interleave(header(code, len(payload), version)) * repetition
    for count, bit in enumerate(interleave(packet(code, payload)), 1):
        bits += [bit, 0] if count % (32 // repetition) == 0 else [bit]
    bits += [0] * 8

    first = 1024 - 256 * repetition
    sequence = scrambler(1 << (first + len(bits)).bit_length())
    return 2.0 * (np.array(bits) ^ sequence[first : first + len(bits)]) - 1


def burst(code, payload, sps=4, center=0, version=1):
    sent = symbols(rmfec.Code(code), payload, version)
    ramp = np.sin(np.pi * np.arange(1, 9) / 18) ** 2
    sent[:8] *= ramp
    sent[-8:] *= ramp[::-1]
    # Just off the removable singularities of the pulse.
    times = np.arange(math.ceil((sent.size + 12) * sps - 1e-6)) / sps + 1e-8
    nearest, samples = times.astype(int), 0
    period = int(sps) if sps == int(sps) else times.size
    for back in range(12):
        t = times[:period] % 1 + back - 6
        top = np.sin(0.65 * np.pi * t) + 1.4 * t * np.cos(1.35 * np.pi * t)
        pulse = np.resize(top / (np.pi * t * (1 - (1.4 * t) ** 2)), times.size)
        samples = samples + 0.5 * pulse * np.pad(sent, 13)[nearest + 13 - back]
    return (samples * np.exp(2j * np.pi * center * times)).astype(np.complex64)


def either(code, payload, sps=4, center=0, **options):
    """A burst of format 1 if there is a code, and otherwise one of format 2."""
    if code is None:
        return rmfec.BurstTransmitter(sps=sps, center=center, **options).transmit(payload)
    return burst(code, payload, sps, center)
