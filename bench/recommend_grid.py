# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the grid of docs/performance.md: rmfec.recommend and 5G's polar code against the limit.

    python bench/recommend_grid.py docs/results/recommend.json [recommend] [nr]

It measures what the file still lacks for the named codes, and then prints the table from the file.
A code's gap is the Eb/N0 of a point less that at which the normal approximation has the same FER.
The gap changes slowly with the FER, so one point within a factor of 3 of the target is enough.
"""

import argparse
import json
from pathlib import Path

import rmfec
from rmfec.analysis._bounds import limit_db

SIZES = [
    *[(16, 8), (32, 16), (48, 24), (64, 32), (100, 50)],
    *[(128, 32), (128, 64), (128, 85), (136, 68), (150, 100), (180, 45), (200, 100)],
    *[(256, 64), (256, 128), (256, 170)],
    *[(270, 180), (300, 100), (384, 192), (512, 128), (512, 256), (512, 341)],
    *[(540, 135), (600, 400), (700, 175), (1024, 256), (1024, 512), (1024, 682)],
    *[(2048, 1024), (3000, 1000), (16384, 8192)],
]
#: The search used seed 1, and the points that lead up to a measurement use 2.
SEED = 3


def errors_to_count(n: int, fer: float) -> int:
    """Long codes cost more, and their curves are steeper. 0 leaves the point out."""
    for longest, at_1e3, at_1e4 in (128, 1000, 100), (256, 300, 60), (512, 100, 30), (1024, 50, 15):
        if n <= longest:
            return at_1e3 if fer == 1e-3 else at_1e4
    return 15 if fer == 1e-3 else 0


def gap_db(n: int, k: int, point: dict) -> float:
    return point["ebn0_db"] - limit_db(n, k, point["errors"] / point["frames"])


def run(code: rmfec.Code, ebn0_db: float, errors: int, seed: int) -> dict:
    results = rmfec.simulate(code, round(ebn0_db, 2), errors=errors, seed=seed, jobs=1)
    (point,) = results.points
    counts = {"frames": point.frames, "errors": point.frame_errors, "ml_errors": point.ml_errors}
    return {"ebn0_db": point.ebn0_db, **counts}


def measure(code: rmfec.Code, targets: tuple[float, ...]) -> dict:
    n, k = code.n, code.k
    gap = gap_db(
        n, k, run(code, limit_db(n, k, 1e-2) + 0.3, max(errors_to_count(n, 1e-3) // 4, 10), 2)
    )
    entry: dict = {"code": code.spec}
    for fer in (fer for fer in targets if errors_to_count(n, fer)):
        while True:
            point = run(code, limit_db(n, k, fer) + gap, errors_to_count(n, fer), SEED)
            gap = gap_db(n, k, point)
            if fer / 3 <= point["errors"] / point["frames"] <= 3 * fer:
                break
        entry[f"{fer:.0e}"] = point
    return entry


def code_of(name: str, n: int, k: int) -> rmfec.Code | None:
    try:
        return rmfec.recommend(n, k) if name == "recommend" else rmfec.Code(f"nr({n},{k})")
    except ValueError:  # 5G has no single polar code of this size.
        return None


def read(file: Path) -> dict:
    return json.loads(file.read_text()) if file.exists() else {"format_version": 1}


def complete(file: Path, name: str, n: int, k: int) -> None:
    record, key, code = read(file), f"{name}({n},{k})", code_of(name, n, k)
    if code and record.get(key, {}).get("code") != code.spec:
        record[key] = measure(code, (1e-3, 1e-4) if name == "recommend" else (1e-3,))
        rows = (f" {json.dumps(key)}: {json.dumps(entry)}" for key, entry in record.items())
        file.write_text("{\n" + ",\n".join(rows) + "\n}\n")


def table(record: dict) -> str:
    def gap(entry: dict, fer: str) -> str:
        point = entry.get(fer)
        return f"{gap_db(n, k, point):.2f} ({point['errors']})" if point else ""

    lines = [
        "| n | k | Limit, dB | Gap at 1e-3 | Gap at 1e-4 | 5G: gap at 1e-3 |",
        "|--:|--:|--:|--:|--:|--:|",
    ]
    for n, k in SIZES:
        ours, nr = (record.get(f"{name}({n},{k})", {}) for name in ("recommend", "nr"))
        cells = [n, k, f"{limit_db(n, k, 1e-3):.2f}", gap(ours, "1e-03"), gap(ours, "1e-04")]
        lines.append(f"| {' | '.join(map(str, [*cells, gap(nr, '1e-03')]))} |")
    return "\n".join(lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", help="recommend or nr")
    args = parser.parse_args()
    if unknown := set(args.names) - {"recommend", "nr"}:
        parser.error(f"{unknown.pop()} is neither recommend nor nr")
    for name in args.names:
        for n, k in SIZES:
            complete(args.file, name, n, k)
    print(table(read(args.file)))
