# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the headings and the rows of a table of error rates.

The headings are the last line above the numbers that names an x axis, with or without a comment
mark. Where only spaces part the cells, there must be one heading for each column.
"""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from rmfec._io.csv_cells import DELIMITERS, parse_number, rows_of

_COMMENT_MARKS = ("#", "%")
RATE_NAMES = {
    "fer": r"\b(fer|bler|wer|cer|per$|(frame|block|word|codeword|packet) error (rate|ratio))\b",
    "ber": r"\b(ber|bit error (rate|ratio))\b",
}
# A heading matches in lower case, without its unit, its spaces or its punctuation.
# EP, FRA and FE are AFF3CT's.
_ROLES = {
    "ebn0": r"(snr)?ebn[0o](in)?(db)?",
    "other_snr": r"(snr|esn[0o])(in)?(db)?",
    "probability": r"p|ep|((crossover|erasure)?prob(ability)?)",
    "frames": r"frames|blocks|trials|fra",
    "errors": r"(frame|block)?errors|fe",
    "label": r"label|name|curve|series|scheme|code|decoder|method|channel|leaves|list(size)?|l",
    "fer_low": "ferlow",
    "fer_high": "ferhigh",
    "ber_low": "berlow",
    "ber_high": "berhigh",
    "unused": r"|unnamed\d*|index|id|no|row|n|k|seed|version|notes?|comments?|\w+errors|mlbound",
}
_AXES = {"ebn0", "probability"}
_SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|average|mean):?")
_SETTING = re.compile(r"[=:]\s+[+-]?\d")
_MAX_TITLE_ROWS = 10_000
_MAX_COLUMNS = 1000
_EXAMPLE = ", as in: Eb/N0,FER"
_NOT_EBN0 = f"an SNR or Es/N0 column is not plotted; if it is Eb/N0 in dB, name it Eb/N0{_EXAMPLE}"

Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    role: str | None

    def cell(self, cells: list[str]) -> str:
        return cells[self.index] if self.index < len(cells) else ""


def words_of(heading: str) -> str:
    plain = unicodedata.normalize("NFKC", heading).lower()
    return " ".join(re.findall(r"[^\W_]+", plain))


def find_table(text: str) -> tuple[list[Column], Rows]:
    lines = re.split(r"\r\n?|\n", text)
    tops = {d: list(itertools.islice(rows_of(text, d), _MAX_TITLE_ROWS)) for d in DELIMITERS}
    paired = [d for d in DELIMITERS if _starts_with_a_pair(tops[d])]
    # Spaces come last, as they part any title. A plain line comes before a comment.
    attempts = sorted(itertools.product((False, True), DELIMITERS), key=lambda a: a[1] is None)
    for commented, delimiter in attempts:
        found = _heading_row(tops[delimiter], lines, delimiter, commented)
        if found is None:
            continue
        line, headings = tops[delimiter][found]
        rows = list(rows_of(text, delimiter))[found + 1 :]
        named = _axes_in([headings] if delimiter else [])
        if not named:
            named = _axes_in(_splits(lines[line - 1]))
            headings = _one_for_each_column(lines, line, rows, delimiter)
        if not named & _AXES:
            raise ValueError(_NOT_EBN0)
        if _axes_in([headings]) & _AXES:
            return [Column(i, _uncommented(h), _role(h)) for i, h in enumerate(headings)], rows
        if not paired:  # Over a pair of columns, such a comment is a title.
            raise ValueError(
                f"line {line} does not give one heading for each column; "
                "part the headings with commas, or with two spaces"
            )
    if paired:
        line = next(line for line, cells in tops[paired[0]] if not _is_comment(cells))
        above = words_of(lines[line - 2]) if line > 1 else ""
        rates = [rate for rate, name in RATE_NAMES.items() if re.search(name, above)]
        role = rates[0] if len(rates) == 1 else None
        columns = [Column(0, "Eb/N0", "ebn0"), Column(1, "rate", role)]
        return columns, list(rows_of(text, paired[0]))
    where = f" in its first {_MAX_TITLE_ROWS} lines" if len(lines) > _MAX_TITLE_ROWS else ""
    raise ValueError(
        f"no row of headings{where} names an Eb/N0 (or probability) column beside an error rate"
        + _EXAMPLE
    )


def _role(heading: str) -> str | None:
    words = words_of(heading)
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, words.replace(" ", "")):
            return role
    return next((rate for rate, name in RATE_NAMES.items() if re.search(name, words)), None)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(_COMMENT_MARKS)


def _uncommented(text: str) -> str:
    return text.lstrip().lstrip("".join(_COMMENT_MARKS)).strip()


def is_aside(cells: list[str]) -> bool:
    """Whether it is a comment or a total."""
    return _is_comment(cells) or bool(_SUMMARY.fullmatch(next(filter(None, cells))))


def _has_numbers(cells: list[str]) -> bool:
    return not is_aside(cells) and any(parse_number(cell) is not None for cell in cells)


def _splits(line: str) -> Iterator[list[str]]:
    """The ways to read a line as headings: by a delimiter, by wide gaps, and by every space."""
    text = re.sub(r"(?i)^(columns?|format|header):", "", _uncommented(line)).strip()
    for variant, delimiter in (
        *((text, d) for d in DELIMITERS if d),
        (re.sub(r"\s{2,}", "\t", text), "\t"),
        (text, None),
    ):
        yield from (cells for _, cells in rows_of(variant, delimiter) if len(cells) > 1)


def _axes_in(splits: Iterable[list[str]]) -> set[str]:
    roles = {_role(cell) for split in splits if len(split) > 1 for cell in split}
    return {role for role in (*_AXES, "other_snr") if role in roles}


def _first_row(rows: Rows) -> list[str]:
    return next((cells for _, cells in rows if not _is_comment(cells)), [])


def _starts_with_a_pair(rows: Rows) -> bool:
    return [parse_number(cell) is not None for cell in _first_row(rows)] == [True, True]


def _heading_row(top: Rows, lines: list[str], delimiter: str | None, commented: bool) -> int | None:
    """The last row that names an x axis, before numbers follow one."""
    # numpy.savetxt's header need not have the delimiter of its rows.
    plain = [parse_number(cell) is not None for cell in _first_row(top)]
    any_split = delimiter is None or (commented and len(plain) > 1 and all(plain))
    found, is_plotted = None, False
    for place, (line, cells) in enumerate(top):
        axes = set()
        fits = len(cells) <= _MAX_COLUMNS and _is_comment(cells) == commented
        if fits and re.search(r"(?i)[^\W\de]", lines[line - 1]):
            axes = _axes_in(_splits(lines[line - 1]) if any_split else [cells])
        # A setting such as "# Eb/N0 = 2" is no heading.
        if axes and not (delimiter and _axes_in([cells])) and _SETTING.search(lines[line - 1]):
            continue
        if axes:
            found, is_plotted = place, bool(axes & _AXES)
        elif is_plotted and _has_numbers(cells):
            break
    if found is None:
        return None
    # Rows that this delimiter leaves whole are parted by another.
    below = [cells for _, cells in top[found + 1 :] if not _is_comment(cells)]
    has_table = any(len(cells) > 1 and _has_numbers(cells) for cells in below)
    return found if has_table or not (commented or below) else None


def _one_for_each_column(
    lines: list[str], line: int, rows: Rows, delimiter: str | None
) -> list[str]:
    """The headings, which may have spaces of their own, or none if they do not fit the rows."""
    table = [(at, cells) for at, cells in rows if len(cells) > 1 and _has_numbers(cells)]
    splits = list(_splits(lines[line - 1]))
    if not table:
        return splits[0]
    if delimiter is None:
        _refuse_gaps(lines, table)
    widths = {len(cells) for _, cells in table}
    # Words after a row's last number are a remark, or a column of names.
    ends = (i + 1 for _, row in table for i, cell in enumerate(row) if cell[:1].isdigit())
    numbers = max(ends, default=2)
    for split in splits:
        spare = split[max(widths) :]
        if len(split) >= numbers and all(_role(cell) == "unused" for cell in spare):
            return split
    for split in splits:
        if widths == {len(split) + 1} and _numbers_its_rows(table):
            return ["", *split]
        # Over two columns, all after the first heading is the second.
        rates = set(map(_role, split)) & set(RATE_NAMES)
        if widths == {2} and len(rates) < 2 and _role(split[0]) in _AXES:
            return [split[0], " ".join(split[1:])]
    return []


def _numbers_its_rows(table: Rows) -> bool:
    """Whether the first column counts the rows, and the second rises as an x axis does."""
    counts = [parse_number(cells[0]) for _, cells in table]
    axis = [parse_number(cells[1]) or 0 for _, cells in table]
    counted = counts in (list(range(len(table))), list(range(1, len(table) + 1)))
    return counted and axis == sorted(axis) and axis[0] < axis[-1]


def _refuse_gaps(lines: list[str], table: Rows) -> None:
    """A short row must lack its last cells. A blank in its middle would shift those after it."""
    fullest, all_cells = max(table, key=lambda row: len(row[1]))
    ends = [word.end() for word in re.finditer(r"\S+", lines[fullest - 1])]
    for line, cells in table:
        words = [word.start() for word in re.finditer(r"\S+", lines[line - 1])]
        is_short = len(cells) < len(all_cells) and len(words) < len(ends)
        if (
            is_short
            and re.search(r"\S\s{3,}\S", lines[line - 1])
            and words[-1] > ends[len(words) - 1]
        ):
            raise ValueError(f"line {line} has a blank among its cells; write - or n/a there")
