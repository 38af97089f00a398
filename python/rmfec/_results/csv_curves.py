# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' own error-rate curves, from CSV. docs/simulation.md lists the forms that are read."""

import re
from pathlib import Path

from rmfec._checks import MAX_DECIBELS
from rmfec._io.csv_cells import is_missing, parse_count, parse_number
from rmfec._results.csv_layout import RATE_NAMES, Column, Rows, find_table, is_aside, words_of
from rmfec._results.intervals import binomial_interval
from rmfec._results.series import Sample, Series


def read_curves(text: str, source: str, rate: str) -> list[Series]:
    """The curves of `rate`, "fer" or "ber", in a table. `source` names the file."""
    try:
        columns, rows = find_table(text)
        return _Table(columns, rows, rate).series(Path(source).stem)
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


class _Table:
    def __init__(self, columns: list[Column], rows: Rows, rate: str) -> None:
        self._columns = columns
        self._rate = rate
        self._axis = self._choose_axis(rows)
        self._rows = [(line, cells) for line, cells in rows if self._holds_data(line, cells)]
        self._labels = self._with_role("label")

    def series(self, file_name: str) -> list[Series]:
        rate_columns = self._rate_columns()
        curves: dict[tuple[tuple[str, ...], int], dict[float, Sample]] = {}
        names: tuple[str, ...] = ()
        for line, cells in self._rows:
            above, names = names, tuple(column.cell(cells) for column in self._labels)
            if above and not names[0]:  # Merged cells leave a name in their first row only.
                names = (above[0], *names[1:])
            for place, column in enumerate(rate_columns):
                sample = self._sample(line, cells, column, alone=len(rate_columns) == 1)
                if sample is None:
                    continue
                samples = curves.setdefault((names, place), {})
                if samples.setdefault(sample.setting, sample) != sample:
                    raise ValueError(
                        f"line {line}: a second rate at {sample.setting:g}; "
                        "tell the curves apart in a column named label"
                    )
        if not curves:
            raise ValueError("there are no numbers under the headings")

        varying = [i for i in range(len(self._labels)) if len({key[0][i] for key in curves}) > 1]
        shown = varying or range(min(len(self._labels), 1))
        series = []
        for (names, place), samples in curves.items():
            parts = [self._name(self._labels[i], names[i]) for i in shown if names[i]]
            heading = rate_columns[place].heading
            plain = re.fullmatch(RATE_NAMES[self._rate] + "|rate", words_of(heading))
            if len(rate_columns) > 1 or not (plain or rate_columns[place].role == "errors"):
                parts.append(heading)
            label = ", ".join(parts) or file_name
            series.append(Series(label, sorted(samples.values()), self._axis.role != "ebn0"))
        return series

    @staticmethod
    def _name(column: Column, cell: str) -> str:
        return f"{column.heading} {cell}" if cell.isdigit() else cell

    def _with_role(self, role: str | None) -> list[Column]:
        return [column for column in self._columns if column.role == role]

    def _choose_axis(self, rows: Rows) -> Column:
        """Our own export has both columns, and leaves one of them empty."""
        if len(self._with_role("ebn0")) > 1:
            raise ValueError("it has several Eb/N0 columns; use one, and a column named label")
        axes = self._with_role("ebn0") + self._with_role("probability")
        filled = (a for a in axes if any(parse_number(a.cell(row)) is not None for _, row in rows))
        return next(filled, axes[0])

    def _holds_data(self, line: int, cells: list[str]) -> bool:
        cell = self._axis.cell(cells)
        if is_aside(cells):
            return False
        if parse_number(cell) is None:
            # Units, rules, repeated headings and notes have no number in them.
            wordy = len(cells) == 1 or not cell[:1].isdigit()
            if wordy and all(parse_number(other) is None for other in cells):
                return False
            raise ValueError(f"line {line}: {cell!r:.40} under {self._axis.heading} is no number")
        if any(cell[:1].isdigit() for cell in cells[len(self._columns) :]):
            raise ValueError(
                f"line {line} has {len(cells)} cells under {len(self._columns)} headings; "
                "with decimal commas, separate the cells with semicolons"
            )
        return True

    def _rate_columns(self) -> list[Column]:
        if named := self._with_role(self._rate):
            return named
        counted = self._with_role("errors")[:1] if self._with_role("frames") else []
        if counted and self._rate == "fer":
            return counted
        other = "ber" if self._rate == "fer" else "fer"
        if counted or self._with_role(other):
            raise ValueError(
                f"it has no {self._rate.upper()} column; plot it with the rate {other}"
            )
        unnamed = [
            column
            for column in self._with_role(None)
            if any(parse_number(column.cell(cells)) is not None for _, cells in self._rows)
        ]
        if not unnamed:
            raise ValueError(f"it has no column named {self._rate.upper()}")
        return unnamed

    def _sample(self, line: int, cells: list[str], column: Column, alone: bool) -> Sample | None:
        if is_missing(column.cell(cells)):
            return None
        lowest, highest = (-MAX_DECIBELS, MAX_DECIBELS) if self._axis.role == "ebn0" else (0, 1)
        setting = self._number(line, cells, self._axis, lowest, highest)
        counts = self._counts(line, cells) if alone and self._rate == "fer" else None
        if column.role != "errors":
            rate = self._number(line, cells, column)
        elif counts:
            rate = counts[0] / counts[1]
        else:
            return None
        ends = self._with_role(f"{self._rate}_low")[:1] + self._with_role(f"{self._rate}_high")[:1]
        if alone and len(ends) == 2 and not any(is_missing(end.cell(cells)) for end in ends):
            low, high = (self._number(line, cells, end) for end in ends)
            if not low <= rate <= high:
                raise ValueError(f"line {line}: the rate {rate:g} lies outside its interval")
            return Sample(setting, rate, (low, high))
        interval = binomial_interval(*counts) if counts else None
        # Counts that do not give this rate, such as bit errors, say nothing about it.
        fits = interval is not None and interval[0] <= rate <= interval[1]
        return Sample(setting, rate, interval if fits else None)

    def _counts(self, line: int, cells: list[str]) -> tuple[int, int] | None:
        columns = self._with_role("errors")[:1] + self._with_role("frames")[:1]
        if len(columns) < 2 or any(is_missing(column.cell(cells)) for column in columns):
            return None
        errors, frames = (parse_count(column.cell(cells)) for column in columns)
        if errors is not None and frames and errors <= frames:
            return errors, frames
        if self._with_role("fer"):
            return None
        shown = " errors in ".join(f"{column.cell(cells)!r:.40}" for column in columns)
        raise ValueError(f"line {line}: {shown} frames are not counts")

    @staticmethod
    def _number(
        line: int, cells: list[str], column: Column, lowest: float = 0, highest: float = 1
    ) -> float:
        cell = column.cell(cells)
        number = parse_number(cell)
        if number is not None and "%" in column.heading and "%" not in cell:
            number /= 100
        if number is None or not lowest <= number <= highest:
            raise ValueError(
                f"line {line}: {cell!r:.40} under {column.heading:.40} is not a number "
                f"from {lowest} to {highest}"
            )
        return number
