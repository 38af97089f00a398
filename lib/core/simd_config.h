// SPDX-License-Identifier: GPL-3.0-or-later
// The Highway targets that we build. Include this before any Highway header.
#pragma once

// Byte shuffles across a whole 512-bit vector are opt-in in Highway 1.0.
#define HWY_WANT_AVX3_DL
// The portable fallback needs 128-bit vectors too. Our tests compare it with every other target.
#define HWY_BROKEN_EMU128 0
// Targets that add little over their neighbours, and those whose vectors have no fixed size.
#define HWY_DISABLED_TARGETS                                                          \
  (HWY_AVX3 | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | \
   RMFEC_LATER_TARGETS | RMFEC_UNUSED_TARGETS)

#ifndef RMFEC_UNUSED_TARGETS
#define RMFEC_UNUSED_TARGETS 0
#endif

// Bits 4 and below are the AVX-512 variants of later Highway releases, 6 is Zen 4 and 14 is SSE2.
#define RMFEC_LATER_TARGETS (0x1F | (1LL << 6) | (1LL << 14))

// Every 64-bit ARM has NEON, so there is nothing to choose at run time. Highway 1.0 would also ask
// for AES, which a Raspberry Pi 4 lacks. The second name is its only switch for that.
#ifdef __aarch64__
#define HWY_COMPILE_ONLY_STATIC
#define TOOLCHAIN_MISS_SYS_AUXV_H
#endif
