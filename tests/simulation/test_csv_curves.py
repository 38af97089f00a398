# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rmfec import simulate
from rmfec.simulation._results.csv_cells import parse_count
from rmfec.simulation._results.csv_curves import read_curves

EXPECTED = [(-0.5, 0.25), (2, 0.0012)]


def curves(text, rate="fer", encoding="utf-8"):
    found = read_curves(text.encode(encoding), "mine.csv", rate)
    return {s.label: [(x.setting, pytest.approx(x.rate)) for x in s.samples] for s in found}


@pytest.mark.parametrize(
    "text",
    [
        "ebn0_db,fer\n-0.5,0.25\n2,0.0012",
        "sep=;\r\nEb/N0 [dB];BLER;\r\n2;1,20E-03;\r\n;;\r\n-0,5;0,25;\r\n",
        'Eb/N0, FER of my code\n\nEbNo,Frame error rate\n"-0,5","0,25"\n"2","0,0012"\nTotal,1\n',
        "# a comment\nEb/N0 (dB)  PER\n  −0.5   25 %\n2 dB\t0.12%\n",
        "E_b/N_0\tFER (%)\tnotes\ndB\t\n-.5\t25\tsee below\n1\tn/a\n2\t0.12\nFrom run 7\n",
        "| Eb/N₀ | FER |\n|---|---|\n| -0.5 | 2.5×10⁻¹ |\n| 2 | 1.2 x 10^-3 |\n",
        ',Eb/N0,frames,frame_errors\r0,-0.5,"4,000","1,000"\r1,2,1e4,12\r',
        "BER,FER,Eb/N0\n0.1,0.25,-0.5\nBER,FER,Eb/N0\n0.0001,0.0012,2\n",
        "-0.5 0.25\n2 1.2e-3\n",
        "-0,5;0,25\n2;0,0012\n",
        "# EbN0 FER BER\n-0.5 0.25 0.04\n2 0.0012 0.0001\n",
        "# EbN0 BER FER\n-5.0e-01\t0.04\t0.25\n2.0e+00\t0.0001\t0.0012\n",
        "# EbN0 FER\n-0.5 0.25\n2 0.0012\n",
        "% FER EbN0\n0.25 -0.5\n% again\n0.0012 2\n",
        "%Eb/N0,FER\n-0.5,0.25\n2,0.0012\n",
        "# Eb/N0 (dB), BER, FER\n-0.5 0.04 0.25\n2 0.0001 0.0012\n",
        "# EbN0 BER FER\n-0.5,0.04,0.25\n2,0.0001,0.0012\n",
        "# my run\n# Eb/N0 step = 2.5\n-0.5 0.25\n2 0.0012\n",
        "# FER over Eb/N0 of my code\n-0.5 0.25\n2 0.0012\n",
        "# Es/N0, once\nEb/N0,FER\n# p, q\n-0.5,0.25\n2,0.0012\n",
        "Eb/N0  Uncoded BER  FER  BER\n-0.5 0.1 0.25 0.04\n2 0.05 0.0012 0.0001\n",
        "Eb/N0 Frame error rate\n-0.5 0.25\n2 0.0012\n",
        'name,"Eb/N0\n(dB)",FER\nMean,-0.5,0.25\nmean,2,0.0012\nTotal,1.5,0.2512\n',
        "FER vs Eb/N0\nRun 3 of 4\nEb/N0\tFER\n-0.5 0.25\n2 0.0012\n",
        "Rates in %\nEb/N0,FER 1-bit\n-0.5,25%\n2,0.12%\n3 runs were averaged\n",
        "Eb/N0,FER in percent\n-0.5,25\n2,0.12\n",
        "Eb/N0,FER\n-0.5,0.25\n# 1,0.5\n2,0.0012 # a long run\n",
        "Eb/N0,throughput,FER\n-0.5,0.75,0.25\n2,0.99,0.0012\n",
        "Eb/N0,frames,frame errors,BER\n-0.5,4,1,0.1\n2,10000.000,12.000,1e-4\n",
        "# columns: EbN0 BER FER\n-0.5 0.04 0.25\n2 0.0001 0.0012\nTotal 1 2 3\n",
        "#,Eb/N0,FER\n1,-0.5,0.25\n2,2,0.0012\n",
        pytest.param("# a setting = 1\n" * 300 + "EbN0,FER\n-0.5,0.25\n2,0.0012\n", id="late"),
    ],
)
def test_forms_of_one_table(text):
    assert list(curves(text).values()) == [EXPECTED]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings(encoding):
    text = "Eb/N0;FER;Name\n-0,5;0,25;Größe €\n2;1,2×10^-3;Größe €\n"
    assert curves(text, encoding=encoding) == {"Größe €": EXPECTED}


def test_several_curves_across_or_down():
    expected = {"LDPC": EXPECTED, "Turbo": EXPECTED[1:]}
    across = curves("Eb/N0,LDPC FER,Turbo FER,throughput\n-0.5,0.25,,0.7\n2,0.0012,0.0012,0.9")
    assert across == {f"{name} FER": points for name, points in expected.items()}
    names = ["FER L=10", "FER (1000,500)", "FER rate 1/2", "BLER log-MAP", "FER 10 iterations"]
    assert list(curves(";".join(["Eb/N0", *names]) + "\n1" + ";0.1" * 5)) == names
    assert curves("code,Eb/N0,FER\nLDPC,-0.5,0.25\n,2,0.0012\nTurbo,2,0.0012") == expected
    assert curves("Eb/N0,A FER,A BER,B BER\n2,.5,.1,.2", "ber") == {
        "A BER": [(2, 0.1)],
        "B BER": [(2, 0.2)],
    }


@pytest.mark.parametrize("setting", [{"ebn0_db": [1, 2]}, {"probability": [0.1, 0.2]}])
@pytest.mark.parametrize("rate", ["fer", "ber"])
def test_our_own_export_reads_back(tmp_path, setting, rate):
    results = simulate(["rm(1,3)", "rm(1,4)"], channel="bsc", errors=9, **setting)
    results.to_csv(tmp_path / "a.csv")
    series = read_curves((tmp_path / "a.csv").read_bytes(), "a.csv", rate)
    assert [line.label for line in series] == ["rm(1,3)", "rm(1,4)"]
    assert series[0].by_probability == ("probability" in setting)
    for sample, point in zip(series[1].samples, results.curves[1].points, strict=True):
        assert sample.rate == pytest.approx(getattr(point, rate))
        assert sample.interval == pytest.approx(getattr(point, f"{rate}_interval"))


@pytest.mark.parametrize("axis", ["Es/N0 | Eb/N0", "Es/N0 | EP"])
def test_a_table_as_aff3ct_prints_it(axis):
    text = "[trace]\n" + "#    ** Info. bits (K)  = 64\n" * 150
    text += f"# ---|---||---\n# {axis} || FRA | BE | FE | BER | FER || SIM_THR | ET/RT\n"
    text += "# (dB) | (dB) ||  |  |  |  |  || (Mb/s) | (hhmmss)\n"
    text += " -2.76 | 0.25 || 400 | 999 | 100 | 3.90e-02 | 2.50e-01 || 1.5 | 00h00'00\n# End.\n"
    (series,) = read_curves(text.encode(), "mine.txt", "fer")
    ((setting, rate, interval),) = series.samples
    assert (setting, rate, series.by_probability) == (0.25, 0.25, "EP" in axis)
    assert interval == pytest.approx((0.208, 0.295), abs=1e-3)


@pytest.mark.parametrize("cell", ["12000", "12,000", "12.000", "12 000", "1.2e4", "12,000.00"])
def test_counts(cell):
    assert parse_count(cell) == 12000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row of headings"),
        *(
            (f"Eb/N0,{name}\n1,0.9", "line 1 has no FER column")
            for name in ["packet success rate", "throughput", "LDPC", "rate", "errors per frame"]
        ),
        *(
            (f"Eb/N0,{name}\n1,0.9", "line 1: .* is not a plain error rate")
            for name in [
                *("FER x 1e-3", "FER (×10⁻³)", "FER*1000", "FER x1000", "FER/100", "FER [1e-3]"),
                *("FER (10^-3)", "FER_e-3", "1000 FER", "FER per 1000", "FER (ppm)", "FER ‰"),
                *("1-FER", "1 / FER", "-log10(FER)", "FER (dB)", "FER std", "FER/BER", "FER_x1e3"),
            ]
        ),
        ("Eb/N0,FER\ndB,x 1e-3\n1,0.9", "line 2 has text"),
        ("Eb/N0,FER\ndB,%\n1,0.9", "line 2 gives a scale"),
        ("Eb/N0,FER\nlinear,\n1,0.9", "line 2 has text"),
        ("# dB throughput\n1 0.9", "line 1: .* is not a plain error rate"),
        ("# Eb/N0 mean iterations\n1 0.9", "line 1 does not give one heading"),
        ("Eb/N0,frames,errors,BER\n1,100,50,0.01", "line 1 has no FER column.*frame_errors"),
        ("Eb/N0,frames,frame_errors,FER\n1,10000,50,0.5", "line 2: .* outside its interval"),
        ("Eb/N0,FER\n1,0.1\n#DIV/0!,0.01", "line 3: '#DIV/0!' under Eb/N0"),
        ("Eb/N0,FER\n1,0.1\n#WERT!,#WERT!", "line 3: '#WERT!' under Eb/N0"),
        ("Eb/N0,FER\n1,0.1\n#1,0.01", "line 3 starts as a comment does"),
        ("Eb/N0,FER\n1,0.1\n####,0.01", "line 3 starts as a comment does"),
        ("label,Eb/N0,FER\n#1,1,0.1\nb,1,0.01", "line 2 starts as a comment does"),
        ("label,Eb/N0,FER\n# 1,1,0.1\nb,1,0.01", "line 2 starts as a comment does"),
        ("#DIV/0!,0.1\n2,0.01", "line 1: '#DIV/0!' under Eb/N0"),
        ("#1,0.1\n2,0.01", "line 1 starts as a comment does"),
        ("Eb/N0,FER,BER\n1,.1,.01\nEb/N0,BER,FER\n2,.001,.01", "line 3 has text inside"),
        ("Eb/N0,FER\n1,0.1\nTurbo\n2,0.01", "line 3 has text inside"),
        ("Eb/N0,FER\n1,0.1\n2;0.01", "line 3: '2;0.01' under Eb/N0"),
        ('name,Eb/N0,FER\n"a\nb",1,0.1\n"b,2,0.01', "line 4: '' under Eb/N0"),
        ("FER in units of 1e-3\nEb/N0,FER\n1,0.5", "line 1 gives a scale"),
        ("Eb/N0,FER\n# dB,%\n1,0.5", "line 2 gives a scale"),
        ("Eb/N0,FER,unit\n1,0.5,%", "line 2 gives a scale"),
        ("# x efficiency\n1 0.5", "line 1 names no error rate"),
        ("Eb/N0,frames,errors,bits\n1,100,5,6400", "line 1 has no FER column"),
        ("Eb/N0\t\tFER\tBER\n1\t0.1\t0.01", "line 2 has 3 cells under 4"),
        ("Eb/N0,FER\n1,0.1\n#2,0.01,note", "line 3 starts as a comment does"),
        ("Eb/N0,FER\n5%,0.1", "line 2: '5%' under Eb/N0"),
        ("# Eb/N0 FER\n1 -0.5 0.25\n2 2 0.0012\n", "line 1 does not give one heading"),
        ("SNR,FER\n1,0.1", "name it Eb/N0"),
        ("# Es/N0,FER\n1,0.1", "name it Eb/N0"),
        ("# Es/N0,list 8\n1,0.1", "name it Eb/N0"),
        ("% SNR FER\n1 0.1", "name it Eb/N0"),
        ("# Es/N0 FER\n1,0.1", "name it Eb/N0"),
        ("# FER against Es/N0\n1 0.1", "name it Eb/N0"),
        ("Eb/N0,BER\n1,0.1", "no FER column"),
        ("# EbN0 BER\n1 0.1", "no FER column"),
        ("# dB BER\n1 0.1", "no FER column"),
        ("Eb/N0 Uncoded BER FER BER\n1 0.1 0.2 0.04", "line 1 does not give one heading for each"),
        ("# EbN0 FER\n1 0.2 0.04\n2 0.1 0.01", "line 1 does not give one heading for each"),
        ("EbN0  FER   BER\n1     0.1   0.2\n2           0.1", "line 3 has 2 cells"),
        ("Eb/N0,FER\n", "no numbers"),
        ("Eb/N0,FER\n1,5,0,1", "line 2 has 4 cells"),
        ("Eb/N0,FER\n1,12", "line 2: '12' under FER is not a number from 0 to 1"),
        ("Eb/N0,FER\n1,0.1\n2,#DIV/0!", "line 3"),
        ("Eb/N0,FER\nabout 1,0.1", "line 2: 'about 1'"),
        ("Eb/N0,FER\n1,0.1\n1,0.2", "line 3: a second rate at 1"),
        ("Eb/N0,FER,Eb/N0,FER\n1,0.1,2,0.1", "several Eb/N0 columns"),
        ("Eb/N0,frames,errors\n1,5,6", "not counts"),
        ("Eb/N0,FER,fer_low,fer_high\n1,0.1,0.2,0.3", "line 2: .* outside its interval"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(ValueError, match=f"^mine.csv: .*{message}"):
        curves(text)


HEADINGS = [
    "Eb/N0",
    "p",
    "FER",
    "BER %",
    "frames",
    "errors",
    "label",
    "fer_low",
    "fer_high",
    "x",
    "",
]
CELLS = ["0", "1", "0.5", "0,5", "1e-400", "1e400", "-1", "5%", "10^-3", "²", "nan", '"', "#", ""]


@settings(max_examples=max(300, settings().max_examples))
@given(
    st.sampled_from(",;\t |"),
    st.lists(st.sampled_from(HEADINGS), max_size=5),
    st.lists(
        st.lists(st.sampled_from(CELLS[:3]) | st.sampled_from(CELLS) | st.text(max_size=3)),
        max_size=4,
    ),
    st.sampled_from(["fer", "ber"]),
)
def test_fuzzed_tables_are_read_or_refused(delimiter, headings, rows, rate):
    text = "\n".join(delimiter.join(row) for row in [["Eb/N0", *headings], *rows])
    try:
        series = read_curves(text.encode(), "fuzz.csv", rate)
    except ValueError as error:
        assert str(error).startswith("fuzz.csv: ") and str(error).isprintable()
        return
    for line in series:
        assert line.samples and line.label.isprintable()
        assert all(abs(s.setting) <= 100 and 0 <= s.rate <= 1 for s in line.samples)
