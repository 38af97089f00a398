# SPDX-License-Identifier: GPL-3.0-or-later
"""A second transmitter, written from docs/burst-format-1.md and sharing only the encoder."""

import itertools
import math
import zlib

import numpy as np
import pytest
import rmfec


def bits_of(value, width):
    return [(value >> shift) & 1 for shift in reversed(range(width))]


class Reference:
    @staticmethod
    def packet(code, payload, *, length=None):
        body = (len(payload) if length is None else length).to_bytes(2, "big") + payload
        bits = np.unpackbits(np.frombuffer(body + zlib.crc32(body).to_bytes(4, "big"), np.uint8))
        return code.encode(np.pad(bits, (0, -bits.size % code.k)).reshape(-1, code.k))

    @staticmethod
    def interleave(words):
        n = words.shape[1]
        stride = next(s for s in itertools.count(382 * n // 1000) if math.gcd(s, n) == 1)
        return words[:, np.arange(n) * stride % n].T.ravel().tolist()

    def header(self, code, size, version):
        check = np.bitwise_xor.reduce(list(code._native.fingerprint.to_bytes(4, "big")))
        fields = version << 24 | size << 8 | int(check)
        remainder = (fields << 10) ^ (0x3FF << 27)
        for shift in reversed(range(27)):
            if remainder >> (shift + 10):
                remainder ^= 0b11000110011 << shift
        return rmfec.Code("rm(2,8)").encode([bits_of(fields << 10 | remainder, 37)])

    def symbols(self, code, payload, version=1):
        repetition = 1 if code.n <= 5 * code.k else 2 if code.n <= 10 * code.k else 4
        bits = [0] * (8 + 256 * repetition)
        bits += self.interleave(self.header(code, len(payload), version)) * repetition
        for count, bit in enumerate(self.interleave(self.packet(code, payload)), 1):
            bits += [bit, 0] if count % (32 // repetition) == 0 else [bit]
        bits += [0] * 8

        first = 1024 - 256 * repetition
        sequence = bits_of(0x176E7B, 23)
        while len(sequence) < first + len(bits):
            sequence.append(sequence[-23] ^ sequence[-18])
        return 2.0 * (np.array(bits) ^ sequence[first:]) - 1

    def burst(self, code, payload, sps, version=1):
        symbols = self.symbols(code, payload, version)
        ramp = np.sin(np.pi * np.arange(1, 9) / 18) ** 2
        symbols[:8] *= ramp
        symbols[-8:] *= ramp[::-1]
        t = np.arange(-6 * sps, 6 * sps + 1) / sps + 1e-8  # just off the removable singularities
        pulse = (np.sin(0.65 * np.pi * t) + 1.4 * t * np.cos(1.35 * np.pi * t)) / (
            np.pi * t * (1 - (1.4 * t) ** 2)
        )
        return 0.5 * np.convolve(np.kron(symbols, np.eye(sps)[0]), pulse)


@pytest.fixture(scope="session")
def reference():
    return Reference()
