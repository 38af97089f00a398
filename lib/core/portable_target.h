// SPDX-License-Identifier: GPL-3.0-or-later
// Include this after <hwy/foreach_target.h>, in a file with much vector code. It has no guard, as
// it must be read once for each target.
//
// Each operation of the portable target is a loop over lanes. At -O3 GCC unrolls them all before it
// vectorises, which takes longer than compiling the other three targets. That target comes last,
// so the pragma reaches no other.
#if HWY_TARGET == HWY_EMU128 && HWY_COMPILER_GCC_ACTUAL >= 1200 && defined(__OPTIMIZE__)
#pragma GCC optimize("O2")
#endif
