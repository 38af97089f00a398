# SPDX-License-Identifier: GPL-3.0-or-later
"""Repeat the table of losses in docs/channels.md."""

from __future__ import annotations

import argparse

import rmfec

#: The link, the channel and the Eb/N0.
ROWS = {
    "watterson-1200": ("burst(qpsk-1/2,510,fading)", "watterson(2.4,0.00083)", 8),
    "watterson-2400": ("burst(bpsk-1/4,64,fading)", "watterson(4.8,0.00042)", 20),
    "echoes": ("burst(bpsk-1/4,64,fading)", "echoes(8)", 6),
    "fading": ("burst(bpsk-1/4,64,fading)", "fading(0.004)", 9),
    "carrier": ("burst(bpsk-1/4,64)", "carrier(20)", 4),
    "any-carrier": ("burst(bpsk-1/4,64)", "carrier(-10,20)", 4),
    "impulses": ("burst(bpsk-1/4,64)", "impulses(0.05,10,40)", 4),
    "keyed-carrier": ("burst(bpsk-1/4,128,fading)", "keyed_carrier(0.1,0,40)", 6),
    "keyed-noise": ("burst(bpsk-1/4,128,fading)", "keyed_noise(0.1,0,40)", 6),
    "satellite": ("burst(bpsk-1/4,32)", "doppler(20.84,0.000105)", 5),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS), help="(default all)")
    parser.add_argument("--bursts", type=int, default=500, help="in a row (default %(default)s)")
    parser.add_argument("--jobs", type=int, help="threads (default: one for each core)")
    args = parser.parse_args()
    print("| Link | Channel | Eb/N0 | Lost | Wrong |\n|---|---|--:|--:|--:|")
    for link, channel, ebn0_db in (ROWS[name] for name in args.rows):
        limits = {"errors": args.bursts, "max_frames": args.bursts, "jobs": args.jobs}
        (point,) = rmfec.simulate(link, ebn0_db, channel=channel, **limits).points
        lost = f"{point.frame_errors} of {point.frames}"
        cells = f"`{link}`", f"`{channel}`", f"{ebn0_db} dB", lost, point.undetected_errors
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
