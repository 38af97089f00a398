# SPDX-License-Identifier: GPL-3.0-or-later
"""Damaged files of matrices, information sets and curves are read, or refused in one line."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rmfec import Code
from rmfec.simulation._results.csv_curves import read_curves


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def matrix(path):
    code = Code.from_generator(path)
    assert not (code.generator @ Code.from_parity_check(path).generator.T % 2).any()


def information_set(path):
    assert Code.from_information_set(path, 8, k=4).k == 4


def curves(path):
    for series in read_curves(path.read_bytes(), str(path), "fer"):
        assert all(abs(s.setting) <= 100 and 0 <= s.rate <= 1 for s in series.samples)


SAMPLES = {
    "text": (matrix, b"# G\n2 4\n1 0 1 1\n0 1 0 1\n"),
    "literal": (matrix, b"G = np.array([[1., 0., 1.],\n [0., 1., 1.]], dtype=int)"),
    "alist": (Code.from_parity_check, b"3 2\n2 2\n1 2 1\n2 2\n1 0\n1 2\n2 0\n1 2\n2 3\n"),
    "npy": (matrix, npy(np.eye(2, 3))),
    "order": (information_set, b"8\nawgn\n0.5\n7 6 5 3 4 2 1 0\n"),
    "mask": (information_set, b"mask;\r\n0;0;0;1;0;1;1;1\r\n"),
    "positions": (information_set, npy(np.array([3, 5, 6, 7], np.int8))),
    "csv": (curves, b'label,Eb/N0,frames,errors\n"a",1,100,5\n,2,1000,3\n'),
    "spaces": (curves, b"# Eb/N0 (dB)  Uncoded BER  FER\n1  0.1  0.2\n2  0.05  1e-2\n"),
    "aff3ct": (curves, b"# EP || FRA | FE | FER\n# --||--\n 0.1 || 50 | 5 | 1e-1\n"),
}
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;|#%\"'[]()-.019e\0\x0c\xff"),
    *(b"", b"nan", b"1e999", b"9" * 30, b"SNR", b"p", b"\xff\xfe", "²\u2028٣".encode()),
]


def damaged(data, rng):
    for _ in range(rng.integers(1, 5)):
        at, other = rng.integers(len(data) + 1, size=2)
        piece = PIECES[rng.integers(len(PIECES))] if rng.integers(4) else data[other : other + 12]
        data = data[:at] + piece + data[at + rng.choice([0, 0, 1, 1, 3, 20]) :]
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_read(tmp_path, name):
    read, data = SAMPLES[name]
    (tmp_path / "file").write_bytes(data)
    read(tmp_path / "file")


@given(seed=st.integers(0, 2**32))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, seed):
    path, rng = tmp_path_factory.getbasetemp() / "damaged", np.random.default_rng(seed)
    for read, data in SAMPLES.values():
        path.write_bytes(damaged(data, rng))
        try:
            read(path)
        except ValueError as error:
            assert str(error).startswith(f"{path}: ") and str(error).isprintable(), error
