# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of matrices and of information sets, as people and their programs write them."""

import contextlib
import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from rmfec import Code
from rmfec.cli import main

ROWS = np.array([[1, 1, 0, 1, 0, 0, 0], [0, 1, 1, 0, 1, 0, 0], [0, 0, 1, 1, 0, 1, 1]])


def joined(cell, row="\n", style="{}"):
    return row.join(cell.join(map(style.format, bits)) for bits in ROWS)


def alist(matrix, padded=True):
    lists = [[list(np.flatnonzero(line) + 1) for line in side] for side in (matrix.T, matrix)]
    widths = [max(map(len, side)) for side in lists]
    lines = [matrix.shape[::-1], widths, *([len(line) for line in side] for side in lists)]
    for side, width in zip(lists, widths, strict=True):
        lines += [line + [0] * (width - len(line)) * padded for line in side]
    return "\n".join(" ".join(map(str, line)) for line in lines)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="code.txt", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        joined(" "),
        joined("", "\r"),
        joined(",", ",\r\n\r\n", '"{}"'),
        joined(" ", style="{:.18e}"),
        joined(";", style="{},00"),
        joined(" ", "; "),
        f"# comment\nGenerator of the (7,3) code\n3 7\n{joined(chr(9))}\n\nSaved in 2020\n",
        "n = 7, k = 3\n" + joined(" "),
        "c0,c1,c2,c3,c4,c5,c6\n" + joined(","),
        ",0,1,2,3,4,5,6\n" + "\n".join(f"{i},{x}" for i, x in enumerate(joined(",").split())),
        f"% MATLAB\nG = [{joined(' ', ';' + chr(10))}];",
        f"int g[3][7] = {{{{{joined(',', '},{')}}}}};",
        json.dumps(ROWS.tolist(), indent=1),
        json.dumps({"G": ROWS.tolist()}, indent=1),
        json.dumps(ROWS.astype(bool).tolist()),
        repr(ROWS.astype(np.uint8)),
        np.array2string(ROWS.astype(float), max_line_width=12),
        "Table 1: RM(1,3), 2024-01-10 10:11\n" + joined(" ", " # a row\n"),
    ],
)
def test_every_form_of_text_gives_the_same_matrix(saved, text):
    for encoding in "utf-8", "utf-8-sig", "utf-16":
        assert_array_equal(Code.from_generator(saved(text, encoding=encoding)).generator, ROWS)


@pytest.mark.parametrize("text", [alist(ROWS), alist(ROWS, padded=False), alist(ROWS.T)])
def test_an_alist_is_a_parity_check_matrix(saved, text):
    assert Code.from_parity_check(saved(text)) == Code.from_parity_check(ROWS)
    with pytest.raises(ValueError, match=r"line 1 starts an alist.*use from_parity_check"):
        Code.from_generator(saved(text))


def test_an_alist_with_more_checks_than_bits_is_not_turned_round(saved):
    with pytest.raises(ValueError, match="line 1 gives more checks than bits"):
        Code.from_parity_check(saved(alist(np.vstack([ROWS] * 3))))


@pytest.mark.parametrize("head", [",a,b,c,d", ",0,1,2,3"])
def test_the_numbers_of_two_rows_are_no_column(saved, head):
    code = Code.from_generator(saved(f"{head}\n0,1,0,1,1\n1,0,1,0,1\n"))
    assert code.generator.tolist() == [[1, 0, 1, 1], [0, 1, 0, 1]]


WORDS = st.lists(st.sampled_from(["all", "ones", "row", "g0", "v:", "(parity)", "-"]), max_size=9)


@given(WORDS, WORDS, st.sampled_from(["", " ", ","]), st.integers(0, 2))
def test_words_beside_a_row_never_make_it_vanish(tmp_path_factory, before, after, gap, row):
    lines = joined(gap).split("\n")
    lines[row] = " ".join([*before, lines[row], *after])
    (path := tmp_path_factory.getbasetemp() / "words.txt").write_text("\n".join(lines))
    try:
        assert_array_equal(Code.from_generator(path).generator, ROWS)
    except ValueError as error:
        assert f"line {row + 1}" in str(error)


def test_an_array_file_is_known_by_its_content(tmp_path):
    with open(tmp_path / "matrix", "wb") as file:
        np.save(file, np.asfortranarray(ROWS, ">f4"))
    assert_array_equal(Code.from_generator(str(tmp_path / "matrix")).generator, ROWS)


def test_a_pickle_or_a_short_array_file_is_refused(tmp_path):
    np.save(tmp_path / "pickle.npy", np.array([[1, None]]))
    np.save(tmp_path / "short.npy", ROWS)
    (tmp_path / "short.npy").write_bytes((tmp_path / "short.npy").read_bytes()[:-9])
    for name in "pickle.npy", "short.npy":
        with pytest.raises(ValueError, match="damaged or not of numbers"):
            Code.from_generator(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        ("# nothing", "no row of numbers"),
        ("11111111 all ones\n00001111\n00110011\n01010101", "line 1: 'all' is not a whole number"),
        ("00001111\n00110011\nthe last is 11111111", "line 3: 'the' is not a whole number"),
        ("g0 = 11111111\n00001111", "line 1: 'g0' is not a whole number"),
        ("1,1,,\n,1,1,\n,,1,1", "line 2 has an empty cell"),
        ("[ones(1,4); 0 0 1 1]", "line 1: 'ones(1' is not a whole number"),
        ("0xff\n00001111", "line 1: '0xff' is not a whole number"),
        ("100%,0%\n0%,100%", "line 1: '100%' is not a whole number"),
        ("#NV,0,1\n0,1,1\n", "line 1: '#nv' is not a whole number"),
        ("1 0 1\n\n0 1\n", "line 3 has 2 bits, and line 1 has 3"),
        ("1 0 1\n0 2 1\n", "line 2: 2 is not 0 or 1"),
        ("1 O 1\n0 1 1\n", "line 1: 'o' is not a whole number"),
        ("1O1\n011\n", "line 1: '1o1' is not a whole number"),
        ("#DIV/0!,0,1\n0,1,1\n", "line 1: '#div/0!' is not a whole number"),
        ("NaN\n1\n", "line 1: 'nan' is not a whole number"),
        ("1 -1 1\n", "'-1' is not a whole number"),
        ("1 0 1\nand another\n0 1 1\n", "line 2 has text between"),
        ("3 4\n1 0 1 1\n0 1 1 0\n", "size as 3 by 4, but 2 rows follow"),
        ("[[1, 0, 1],\n [0, 1", "brackets"),
        ("[[1 0 ... 1]\n [0 1 ... 1]]", "'...' is not a whole number"),
        ("1 0 1\n1 0 1\n", "linearly dependent"),
        (alist(ROWS)[:-4], "but it has"),
        (alist(ROWS)[:-1] + "5", "do not give the same matrix"),
        (alist(ROWS)[:-1] + "9", "line 14 has a place outside its 3 by 7 matrix"),
        ("99999999 5\n2 2\n1 1 1\n", "ends before its weights"),
    ],
)
def test_a_wrong_file_names_itself_and_the_cause(saved, text, cause):
    with pytest.raises(ValueError, match=f"code.txt: .*{re.escape(cause)}"):
        Code.from_generator(saved(text))


@given(st.text("0011 \n\n,;[]23.e-x", max_size=40))
def test_any_text_gives_a_code_or_a_value_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text(text)
    for load in Code.from_generator, Code.from_parity_check, Code.from_information_set:
        with contextlib.suppress(ValueError):
            assert load(path).k >= 1


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("3 5 6 7", {}),
        ("3 5\n6 7", {}),
        ("3\n5 6 7", {"k": 4}),
        ("The (8,4) code, N = 8, 2024-01-10 10:11\n3 5 6 7", {}),
        ("0,3\n1,5\n2,6\n3,7", {}),
        ("info_pos\n3\n5\n6\n7\n", {}),
        ("3.000000e+00\n5.000000e+00\n6.000000e+00\n7.000000e+00\n", {"n": 8}),
        ("[0, 1, 2, 4]", {"n": 8, "frozen": True}),
        ("array([0, 1,\n  2, 4])", {"n": 8, "frozen": True}),
        ("00010111", {}),
        ("True,True,True,False,True,False,False,False", {"frozen": True}),
        # AFF3CT's best channels, and Sionna's ranks.
        ("8\nawgn\n0.750\n7 6 5 3 4 2 1 0 \n", {"k": 4}),
        ("0;0\n1;1\n2;2\n3;4\n4;3\n5;5\n6;6\n7;7\n", {"k": 4}),
    ],
)
def test_every_form_of_text_gives_the_same_information_set(saved, text, options):
    assert Code.from_information_set(saved(text), **options).spec == "freeze(rm(3,3),0,1,2,4)"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3 5\n6 7 15", "line 1: 3 5 may be positions, or a size"),
        ("4\n3 5 6 7", "line 1: 4 may be positions, or a size"),
        ("0\n3\n5\n6\n7", "line 1: 0 may be positions, or a size or a heading"),
        ("0,7\n1,11\n2,13\n3,15", "line 1: the first column may only number the rows"),
        ("3 is the weakest one\n5 6 7", "line 1: 'is' is not a whole number"),
        ("the weakest one: 3\n5 6 7", "line 1: 'the' is not a whole number"),
        ("5 6 7\nand then also 3.", "line 2: 'and' is not a whole number"),
        (",,,1,,1,1,1", "line 1 has an empty cell"),
        ("3 5 6\n7 5", "line 2: position 5 is given more than once"),
    ],
)
def test_no_position_is_lost_or_made_up(saved, text, cause):
    with pytest.raises(ValueError, match=f"code.txt: {re.escape(cause)}"):
        Code.from_information_set(saved(text))


def test_a_cut_file_of_best_channels_is_refused(saved):
    with pytest.raises(ValueError, match="announces 8 positions, but 4 follow"):
        Code.from_information_set(saved("8\nawgn\n0.750\n7 6 5 3"), k=4)


def test_the_commands_take_a_file(saved, capsys):
    path = saved(alist(ROWS), "code.alist")
    assert main(["info", f"generator={saved(joined(''))}"]) == 0
    assert "generator(7,0x68,0x34,0x1b)" in capsys.readouterr().out
    assert main(["simulate", f"parity-check={path}", "--ebn0", "3", "--jobs", "1"]) == 0
    assert "(7,4)" in capsys.readouterr().out
    assert main(["info", str(path)]) != 0
    assert "say which matrix" in capsys.readouterr().err


def test_aff3cts_order_for_5g_has_a_star_for_its_noise_level(tmp_path):
    (tmp_path / "N_8.pc").write_text("8\nawgn\n*\n7 6 5 3 4 2 1 0")
    assert Code.from_information_set(tmp_path / "N_8.pc", k=4).positions.tolist() == [3, 5, 6, 7]
