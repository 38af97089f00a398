# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the table of docs/performance.md.

    python bench/choosing.py docs/results convolutional codes

Each step that is named measures what its file in the folder still lacks. The table is then
printed from the files.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import rmfec
from rmfec.simulation import Curve, Point, Results, load
from rmfec.simulation._results.storage import save
from rmfec.simulation._search import bracket_target

#: For each payload in bytes, the codes that carry exactly that.
CODES = {
    1: ["crc(rm(2,5),8)", "rm(1,7)"],
    2: ["rm(2,5)", "crc(rm(2,6),6)"],
    4: ["crc(rm(3,6),10)", "crc(subcode(rm(3,7),40),8)"],
    8: ["rm(3,7)", "pac(rm(3,7))", "crc(subcode(rm(3,8),72),8)"],
    16: ["crc(subcode(rm(4,8),139),11)"],
    32: ["crc(subcode(rm(5,9),267),11)"],
}
#: Frame error rates, and the errors to count at a point near each.
TARGETS = {1e-3: 200, 1e-5: 30}
FILES = ("payloads.json", "convolutional.json")
STOCK = "GNU Radio K=7"


def simulate_codes(folder: Path, jobs: int | None) -> None:
    codes = [code for codes in CODES.values() for code in codes]
    for fer, errors in TARGETS.items():
        out = folder / "payloads.json"
        rmfec.simulate(codes, 1, target_fer=fer, errors=errors, out=out, jobs=jobs, progress=True)


def simulate_convolutional(folder: Path, _jobs: int | None) -> None:
    import convolutional

    path = folder / "convolutional.json"
    curves = {curve.k: curve for curve in load(path).curves} if path.exists() else {}
    for k in (8 * size for size in CODES):
        n = convolutional.length(k)
        empty = Curve(code=STOCK, n=n, k=k, crc_bits=0, options={}, description="fec.cc_decoder")
        for fer, errors in TARGETS.items():

            def measure(ebn0_db: float, empty=empty, fer=fer, errors=errors) -> Point:
                points = {point.ebn0_db: point for point in curves.get(empty.k, empty).points}
                point = points.get(ebn0_db, Point(ebn0_db=ebn0_db, k=empty.k))
                points[ebn0_db] = convolutional.extend(point, errors, round(errors / fer))
                curves[empty.k] = replace(empty, points=tuple(points[db] for db in sorted(points)))
                found = tuple(curves.values())
                save(Results(channel="awgn", seed=0, version=rmfec.__version__, curves=found), path)
                return points[ebn0_db]

            bracket_target(measure, 3.0, fer)


def all_curves(folder: Path) -> list[Curve]:
    files = (load(folder / name) for name in FILES)
    return sorted((curve for file in files for curve in file.curves), key=lambda curve: curve.k)


def table(folder: Path) -> str:
    import convolutional

    lines = [
        "| Bytes | Code | Bits sent | dB for FER 1e-3 | dB for FER 1e-5 |",
        "|--:|---|--:|--:|--:|",
    ]
    for curve in all_curves(folder):
        needs = [f"{curve.ebn0_at(fer=fer):.1f}" for fer in TARGETS]
        name = f"`{curve.code}`"
        if curve.code == STOCK:
            name = STOCK
            ideals = (convolutional.ideal_ebn0_db(curve.k, fer) for fer in TARGETS)
            needs = [f"{need} ({ideal:.1f})" for need, ideal in zip(needs, ideals, strict=True)]
        cells = [curve.k // 8, name, curve.n, *needs]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines)


STEPS = {"convolutional": simulate_convolutional, "codes": simulate_codes}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("steps", nargs="*", metavar="STEP", help=", ".join(STEPS))
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    if unknown := set(args.steps) - set(STEPS):
        parser.error(f"{unknown.pop()} is not one of {', '.join(STEPS)}")
    for step in args.steps:
        STEPS[step](args.folder, args.jobs)
    if all((args.folder / name).exists() for name in FILES):
        print(table(args.folder))
