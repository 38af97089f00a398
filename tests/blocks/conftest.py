# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs arrays through blocks, in a real flowgraph."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest


@pytest.fixture(scope="session")
def finish():
    """Run a flowgraph to its end. One that hangs is a failure, and not a stuck test run."""

    def finish(top):
        top.start()
        waiter = threading.Thread(target=top.wait, daemon=True)
        waiter.start()
        waiter.join(120)
        if waiter.is_alive():
            top.stop()
            pytest.fail("the flowgraph did not end")

    return finish


@pytest.fixture(scope="session")
def flow(finish):
    """Send `data` through a chain of blocks. Tags are (offset, key, value), in and out.

    The result has `data` and `tags` of the last block's output 0, and `outputs` with all of them.
    With `chunk`, no block gives more than that many items in one call.
    """
    import pmt
    from gnuradio import blocks, gr

    kinds = {1: ("b", np.uint8), 4: ("f", np.float32), 8: ("c", np.complex64)}

    def make_tag(offset, key, value):
        tag = gr.tag_t()
        tag.offset, tag.key, tag.value = offset, pmt.intern(key), pmt.to_pmt(value)
        return tag

    def read(sink, dtype):
        tags = [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()]
        return SimpleNamespace(data=np.array(sink.data(), dtype), tags=sorted(tags))

    def flow(data, *chain, tags=(), chunk=None):
        suffix, dtype = kinds[chain[0].input_signature().sizeof_stream_item(0)]
        items = np.asarray(data, dtype).ravel().tolist()
        source = getattr(blocks, f"vector_source_{suffix}")(
            items, False, 1, [make_tag(*tag) for tag in tags]
        )
        top = gr.top_block()
        # A source with tags gives all its items at once, so a copy block does the cutting.
        chain = (blocks.copy(np.dtype(dtype).itemsize), *chain)
        top.connect(source, *chain)
        signature = chain[-1].output_signature()
        sinks = []
        for port in range(signature.min_streams()):
            suffix, dtype = kinds[signature.sizeof_stream_item(port)]
            sinks.append((getattr(blocks, f"vector_sink_{suffix}")(), dtype))
            top.connect((chain[-1], port), sinks[-1][0])
        for block in chain if chunk else ():
            block.set_max_noutput_items(chunk)
        finish(top)
        outputs = [read(*sink) for sink in sinks]
        return SimpleNamespace(**vars(outputs[0]), outputs=outputs)

    return flow


@pytest.fixture(scope="session")
def frames_of():
    """Random messages of a code, and true LLRs for them: noiseless, or at an Eb/N0."""

    def frames_of(code, count, ebn0_db=None):
        rng = np.random.default_rng(count)
        bits = rng.integers(0, 2, (count, code.k), np.uint8)
        symbols = 2.0 * code.encode(bits) - 1
        if ebn0_db is None:
            return bits, (4 * symbols).astype(np.float32)
        variance = 0.5 / code.rate / 10 ** (ebn0_db / 10)
        received = symbols + rng.normal(0, variance**0.5, symbols.shape)
        return bits, (2 * received / variance).astype(np.float32)

    return frames_of
