# SPDX-License-Identifier: GPL-3.0-or-later
"""Exits, forks and signals while a call is under way. Each case has a Python of its own."""

import subprocess
import sys

import pytest

PRELUDE = """
import os, signal, threading, time
import numpy as np
import rmfec

code = rmfec.Code("rm(3,7)")
slow = {"list_size": 4096, "exact": True}
decoder, codec = rmfec.Decoder(code, **slow), rmfec.PacketCodec(code, **slow)
receiver = rmfec.BurstReceiver(code, **slow)
packet = codec.encode(bytes(4096)) - 0.5
burst = rmfec.BurstTransmitter(code).transmit(bytes(4096))
# Each takes many seconds.
calls = [
    lambda: decoder.decode(packet.reshape(-1, code.n)),
    lambda: codec.decode(packet),
    lambda: receiver.receive(burst),
]

def keep_calling(call):
    def loop():
        while True:
            call()

    thread = threading.Thread(target=loop, daemon=True)
    thread.start()
    while time.clock_gettime(time.pthread_getcpuclockid(thread.ident)) < 0.05:
        time.sleep(0.01)

def outcome(call):
    try:
        call()
    except (RuntimeError, KeyboardInterrupt) as error:
        return repr(error)
"""


def run(program):
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", PRELUDE + program]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


@pytest.mark.parametrize(
    "calls",
    [
        "calls",
        "[lambda: code.encode(np.zeros((1000, code.k), np.uint8))]",
        "[lambda: rmfec.BurstReceiver().receive(rmfec.BurstTransmitter().transmit(b'bye'))]",
    ],
)
def test_python_exits_while_daemon_threads_are_in_calls(calls):
    # The object's slow end holds the exit open, so that each thread meets it.
    run(f"""
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)

import sys
sys.modules["slow"] = Slow()
for call in {calls}:
    keep_calling(call)
""")


def test_a_forked_child_is_told_what_was_busy_and_can_make_its_own():
    *refusals, last = run("""
for call in calls:
    keep_calling(call)
if os.fork() == 0:
    for call in calls:
        print(outcome(call))
    print(rmfec.BurstReceiver().receive(rmfec.BurstTransmitter().transmit(b"new"))[0].payload)
else:
    os._exit(os.wait()[1] != 0)
""")
    assert ["when the process forked" in line for line in refusals] == [True] * 3
    assert last == "b'new'"


def test_a_signal_handler_cannot_enter_the_call_that_it_interrupted():
    lines = run("""
for call in calls:
    signal.signal(signal.SIGVTALRM, lambda *_: call())
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
    print(outcome(call))
print(decoder.decode(np.full(code.n, -1.0)).sum())
""")
    assert ["within its own call" in line for line in lines[:3]] == [True] * 3
    assert lines[3:] == ["0"]


def test_ctrl_c_ends_the_wait_for_a_turn():
    lines = run("""
signal.signal(signal.SIGALRM, signal.default_int_handler)
for call in calls:
    keep_calling(call)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    start = time.process_time()
    print(outcome(call), time.process_time() - start < 3)
""")
    assert lines == ["KeyboardInterrupt() True"] * 3
