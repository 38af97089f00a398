// SPDX-License-Identifier: GPL-3.0-or-later
// Preloaded by `scripts/test-cpp aarch64`, so that the CPU reports what a Raspberry Pi 4's does.
#include <dlfcn.h>
#include <sys/auxv.h>

extern "C" unsigned long getauxval(unsigned long type) noexcept {
  const auto real = reinterpret_cast<decltype(&getauxval)>(dlsym(RTLD_NEXT, "getauxval"));
  const unsigned long crypto = HWCAP_AES | HWCAP_PMULL | HWCAP_SHA1 | HWCAP_SHA2;
  return type == AT_HWCAP ? real(type) & ~crypto : real(type);
}
