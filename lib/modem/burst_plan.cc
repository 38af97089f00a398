// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/burst_plan.h"

#include <algorithm>
#include <cmath>

#include "core/support.h"

namespace rmfec::detail {
namespace {

/// The search keeps some 2.5 MB for each cycle a symbol of max_offset.
constexpr double kLargestOffset = 1024;
/// With more, a long preamble sweeps out of the matched filter.
constexpr double kLargestDrift = 0.002;
constexpr double kRounding = 1e-9;

}  // namespace

int checked_version(const std::optional<Code>& code, const BurstOptions& options) {
  const std::int64_t version = options.version.value_or(code ? 1 : 2);
  if (version != 1 && version != 2) refuse("version must be 1 or 2, not ", version);
  if (version == 1 && !code) refuse("version 1 of the burst format needs a code");
  if (version == 1 && !options.mode.empty()) {
    refuse("version 1 of the burst format has no modes: leave out the code, or give version 2");
  }
  if (version == 1 && options.fading) {
    refuse("the fading profile is part of format 2: leave out the code, or give version 2");
  }
  return static_cast<int>(version);
}

double checked_center(const BurstOptions& options, double margin) {
  if (!(options.sps >= 2 && std::isfinite(options.sps))) {
    refuse("sps must be 2 or more, not ", options.sps);
  }
  const double limit = options.sps / 2 - margin;
  if (!(std::abs(options.center) <= limit + kRounding)) {
    refuse("center must be from ", -limit, " to ", limit, " cycles a symbol with sps ", options.sps,
           ", not ", options.center);
  }
  return options.center;
}

double checked_offset(const BurstOptions& options) {
  const double limit = std::min(kLargestOffset, options.sps / 2);
  if (!(options.max_offset >= 0 && options.max_offset <= limit + kRounding)) {
    refuse("max_offset must be 0 to ", limit, " cycles a symbol with sps ", options.sps, ", not ",
           options.max_offset);
  }
  return options.max_offset;
}

double checked_drift(const BurstOptions& options) {
  if (!(options.max_drift >= 0 && options.max_drift <= kLargestDrift)) {
    refuse("max_drift must be 0 to ", kLargestDrift, " cycles a symbol per symbol, not ",
           options.max_drift);
  }
  return options.max_drift;
}

std::size_t fitting_bytes(const BurstFormat& format, const Mode* mode, double sps) {
  std::size_t bytes = format.max_bytes();
  while (burst_duration(format, {bytes, mode}) * sps > kMaxBurstSamples) {
    if (--bytes > 0) continue;
    refuse("with this code or mode even one byte takes more than ", kMaxBurstSamples,
           " samples; lower sps");
  }
  return bytes;
}

std::unique_ptr<BurstFormatV1> fitting_format_v1(const Code& code, const BurstOptions& options) {
  const auto format = make_format_v1(code, options.max_bytes);
  return make_format_v1(code, fitting_bytes(*format, nullptr, options.sps));
}

}  // namespace rmfec::detail
