// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/burst_plan.h"

#include <algorithm>

#include "core/support.h"

namespace rmfec::detail {
namespace {

constexpr std::int64_t kMaxSps = 128;
constexpr double kLargestOffset = 2;

}  // namespace

int checked_version(const std::optional<Code>& code, const BurstOptions& options) {
  if (options.sps < 2 || options.sps > kMaxSps) {
    refuse("sps must be 2 to ", kMaxSps, ", not ", options.sps);
  }
  const std::int64_t version = options.version.value_or(code ? 1 : 2);
  if (version != 1 && version != 2) refuse("version must be 1 or 2, not ", version);
  if (version == 1 && !code) refuse("version 1 of the burst format needs a code");
  if (version == 1 && !options.mode.empty()) {
    refuse("version 1 of the burst format has no modes: leave out the code, or give version 2");
  }
  return static_cast<int>(version);
}

double checked_offset(const BurstOptions& options) {
  // Beyond this the signal would reach past the edge of the sampled band.
  const double limit = std::min(kLargestOffset, (options.sps - 1 - kRolloff) / 2);
  if (!(options.max_offset >= 0 && options.max_offset <= limit + 1e-9)) {
    refuse("max_offset must be 0 to ", limit, " cycles a symbol with sps ", options.sps, ", not ",
           options.max_offset);
  }
  return options.max_offset;
}

std::size_t fitting_bytes(const BurstFormat& format, const Mode* mode, std::size_t sps) {
  std::size_t bytes = format.max_bytes();
  while (burst_duration(format, {bytes, mode}) * sps > kMaxBurstSamples) {
    if (--bytes > 0) continue;
    refuse("with this code even one byte takes more than ", kMaxBurstSamples,
           " samples; lower sps");
  }
  return bytes;
}

std::unique_ptr<BurstFormatV1> fitting_format_v1(const Code& code, const BurstOptions& options) {
  const auto format = make_format_v1(code, options.max_bytes);
  return make_format_v1(code, fitting_bytes(*format, nullptr, options.sps));
}

}  // namespace rmfec::detail
