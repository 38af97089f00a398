// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/matched_filter.h"

#include <cmath>

#include "core/support.h"

namespace rmfec::detail {
namespace {

/// The rounding of times then adds noise at -56 dB.
constexpr double kPhasesInSymbol = 256;

}  // namespace

MatchedFilter::MatchedFilter(const Pulse& pulse, double sps)
    : pulse_(pulse),
      sps_(sps),
      delay_(pulse.half_span() * sps),
      length_(round_up(samples_in(2 * pulse.half_span(), sps) + 2, 8)),
      phases_(std::ceil(kPhasesInSymbol / sps)),
      taps_((phases_ + 1) * length_ * 2) {
  for (std::size_t i = 0; i < taps_.size() / 2; ++i) {
    const std::size_t row = i / length_;
    const double time = i % length_ - static_cast<double>(row) / phases_;
    taps_[2 * i] = taps_[2 * i + 1] = pulse.at(time / sps - pulse.half_span()) / sps;
  }
}

}  // namespace rmfec::detail
