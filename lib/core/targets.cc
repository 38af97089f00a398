// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/targets.h"

#include "core/simd_config.h"
#include "core/support.h"

// Highway's headers must follow our configuration.
#include <hwy/targets.h>

namespace rmfec::detail {
namespace {

const std::vector<std::int64_t>& usable_targets() {
  static const std::vector<std::int64_t> kTargets = [] {
    std::vector<std::int64_t> targets;
    // Dispatch falls back on the compiler's baseline, whatever Highway detects.
    std::int64_t bits = (HWY_SUPPORTED_TARGETS & HWY_TARGETS) | HWY_STATIC_TARGET;
    for (; bits != 0; bits &= bits - 1) targets.push_back(bits & -bits);
    return targets;
  }();
  return kTargets;
}

}  // namespace

std::vector<std::string> vector_targets() {
  std::vector<std::string> names;
  for (const std::int64_t target : usable_targets()) names.emplace_back(hwy::TargetName(target));
  return names;
}

void use_vector_target(const std::string& name) {
  std::string known;
  for (const std::int64_t target : usable_targets()) {
    if (name.empty() || name == hwy::TargetName(target)) {
      hwy::SetSupportedTargetsForTest(name.empty() ? 0 : target);
      return;
    }
    known.append(known.empty() ? "" : ", ").append(hwy::TargetName(target));
  }
  refuse("the vector target must be one of ", known);
}

}  // namespace rmfec::detail
