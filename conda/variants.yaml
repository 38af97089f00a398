# SPDX-License-Identifier: GPL-3.0-or-later
python: ["3.10"]
gnuradio_core: ["3.10.12"]
c_stdlib: [sysroot]
c_stdlib_version: ["2.28"]
