# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from rmfec import Code


@pytest.fixture(scope="session")
def noisy():
    """noisy(spec, ebn0_db, frames) gives messages and their true LLRs, with NumPy's own noise."""

    def make(spec, ebn0_db, frames):
        code = Code(spec)
        rng = np.random.default_rng(7)
        bits = rng.integers(0, 2, (frames, code.k), np.uint8)
        variance = np.float32(1 / (2 * code.rate * 10 ** (ebn0_db / 10)))
        noise = rng.standard_normal((frames, code.n), np.float32)
        return bits, (code.encode(bits) * np.float32(2) - 1 + variance**0.5 * noise) * 2 / variance

    return make


@pytest.fixture(scope="session")
def errors():
    """errors(decoder, bits, llr) counts the frames that come out wrong."""
    return lambda decoder, bits, llr: int((decoder.decode(llr) != bits).any(axis=1).sum())
