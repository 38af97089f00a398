# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's commands in an empty folder, KISS clients, and mocks of radios and sound cards."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from rmfec.cli import main

PATIENCE = 60


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def sent(tmp_path, monkeypatch):
    """The content of the file `sent` in the working folder."""
    monkeypatch.chdir(tmp_path)
    Path("sent").write_bytes(content := np.random.default_rng(1).bytes(120))
    return content


@pytest.fixture
def run(sent, capsys):
    return lambda line: Result(main(line.split()), *capsys.readouterr())


@pytest.fixture
def arrives(run):
    def arrives(arguments):
        Path("got").unlink(missing_ok=True)
        result = run(f"rx {arguments} -o got")
        assert (result.status, result.err) == (0, "")
        return Path("got").read_bytes() == Path("sent").read_bytes()

    return arrives


@pytest.fixture
def until():
    def until(condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return result

    return until


@pytest.fixture
def spawn(sent):
    """Starts a program, and ends it after the test if it still runs."""
    processes = []

    def spawn(*command, **options):
        processes.append(subprocess.Popen([str(part) for part in command], **options))
        return processes[-1]

    spawn.rmfec = lambda line, **how: spawn(sys.executable, "-m", "rmfec", *line.split(), **how)
    yield spawn
    for process in processes:
        process.kill()
        process.wait()
        for pipe in filter(None, (process.stdin, process.stdout, process.stderr)):
            pipe.close()


class Client:
    """KISS as its definition has it, byte by byte, apart from the code under test."""

    def __init__(self, address, buffer=None):
        self.socket = socket.socket()
        if buffer:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer)
        self.socket.settimeout(PATIENCE)
        host, port = address.split(":")
        self.socket.connect((host, int(port)))
        self.reader = self.socket.makefile("rb")

    @staticmethod
    def frame(payload):
        escapes = {0xC0: b"\xdb\xdc", 0xDB: b"\xdb\xdd"}
        return b"\xc0\0" + b"".join(escapes.get(byte, bytes([byte])) for byte in payload) + b"\xc0"

    def send(self, *payloads):
        self.socket.sendall(b"".join(map(self.frame, payloads)))

    def receive(self):
        assert self.reader.read(2) == b"\xc0\0"
        payload = bytearray()
        while (byte := self.reader.read(1)[0]) != 0xC0:
            payload.append(
                {0xDC: 0xC0, 0xDD: 0xDB}[self.reader.read(1)[0]] if byte == 0xDB else byte
            )
        return bytes(payload)

    def close(self):
        self.reader.close()
        self.socket.close()


@pytest.fixture
def connect():
    clients = []

    def connect(*arguments):
        clients.append(Client(*arguments))
        return clients[-1]

    connect.frame = Client.frame
    yield connect
    for client in clients:
        client.close()


@pytest.fixture
def tnc(spawn, until, tmp_path):
    """Starts `rmfec tnc` on a free port of loopback."""

    def tnc(arguments, program=("-m", "rmfec"), **options):
        log = tmp_path / f"tnc{len(list(tmp_path.glob('tnc*.log')))}.log"
        with log.open("w") as file:
            line = f"tnc --listen 0 {arguments}".split()
            process = spawn(sys.executable, *program, *line, stderr=file, **options)

        def ends(status):
            assert process.wait(PATIENCE) == status, log.read_text()
            return log.read_text()

        def stop(status=0):
            process.send_signal(signal.SIGTERM)
            return ends(status)

        def says(pattern):
            def found():
                ended, match = process.poll() is not None, re.search(pattern, log.read_text())
                assert match or not ended, log.read_text()
                return match

            return until(found)

        process.ends, process.stop, process.says = ends, stop, says
        process.address = says(r"listening on (127\.0\.0\.1:\d+)\D")[1]
        return process

    return tnc


@pytest.fixture(scope="session")
def mock_drivers(tmp_path_factory):
    """The environment in which SoapySDR can see the mock drivers, and no others."""
    pytest.importorskip("gnuradio.soapy")
    root = tmp_path_factory.mktemp("soapy")
    source, module = Path(__file__).with_name("mock_driver.cc"), root / "libmockSupport.so"
    flags = ["-std=c++17", "-shared", "-fPIC", "-w"]
    subprocess.run(["c++", *flags, source, "-o", module, "-lSoapySDR"], check=True)
    variables = {"SOAPY_SDR_ROOT": str(root), "SOAPY_SDR_PLUGIN_PATH": str(root)}
    from rmfec.cli.doctor import _SOAPY_MODULES

    listing = [sys.executable, "-c", _SOAPY_MODULES]
    listed = subprocess.check_output(listing, env=os.environ | variables, text=True)
    assert listed.strip() == f'["{module}"]'
    return variables


@pytest.fixture
def radios(mock_drivers, sent, monkeypatch):
    """Mock radios send to the file `sent.cf32`, and receive `heard.cf32`."""
    for name, value in {
        **mock_drivers,
        "MOCK_SENT": "sent.cf32",
        "MOCK_HEARD": "heard.cf32",
    }.items():
        monkeypatch.setenv(name, value)
    Path("heard.cf32").touch()


@pytest.fixture(scope="session")
def mock_card(tmp_path_factory):
    pytest.importorskip("gnuradio.audio")
    source, module = (
        Path(__file__).with_name("mock_card.cc"),
        tmp_path_factory.mktemp("alsa") / "so",
    )
    flags = ["-std=c++17", "-shared", "-fPIC", "-DPIC", "-w"]
    subprocess.run(["c++", *flags, source, "-o", module, "-lasound"], check=True)
    return module


@pytest.fixture
def sound_card(mock_card, sent, tmp_path, monkeypatch):
    """ALSA's only device is `mock`, which has no rate but 44.1 kHz."""
    Path("alsa.conf").write_text(f'pcm_type.mock.lib "{mock_card}"\npcm.mock.type mock\n')
    Path("heard.ri32").touch()
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    monkeypatch.setenv("GR_CONF_AUDIO_AUDIO_MODULE", "alsa")
