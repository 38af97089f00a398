// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/burst_plan.h"

#include "core/support.h"

namespace rmfec::detail {
namespace {

constexpr std::int64_t kMaxSps = 128;
constexpr std::size_t kMaxBurstSamples = std::size_t{1} << 26;

}  // namespace

std::unique_ptr<BurstFormat> choose_format(const Code& code, const BurstOptions& options) {
  if (options.sps < 2 || options.sps > kMaxSps) {
    refuse("sps must be 2 to ", kMaxSps, ", not ", options.sps);
  }
  auto format = make_format_v1(code, options.max_bytes);
  std::size_t bytes = format->max_bytes();
  while (burst_duration(*format, {bytes}) * options.sps > kMaxBurstSamples) {
    if (--bytes > 0) continue;
    refuse("with this code even one byte takes more than ", kMaxBurstSamples,
           " samples; lower sps");
  }
  if (bytes < format->max_bytes()) format = make_format_v1(code, bytes);
  return format;
}

}  // namespace rmfec::detail
