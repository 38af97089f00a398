// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/front_end.h"

#include <algorithm>
#include <cmath>

#include "modem/burst_plan.h"

namespace rmfec::detail {
namespace {

/// A larger factor is split into stages, which keeps every filter small.
constexpr double kMostInAStage = 256;

/// The lowest rate for a band of ±`edge`, both by the symbol. It is 4 for the default offsets. What
/// it has beyond the band keeps the filter under two symbols long, and under 26 taps an input.
double least_sps(double edge) { return std::max(4.0, 2.4 * edge + 2.2); }

}  // namespace

FrontEnd::FrontEnd(const BurstOptions& options)
    : inner_(options), center_(checked_center(options, 0) / options.sps), mixer_(-center_) {
  const double edge = checked_offset(options) + kHalfBandwidth;
  while (inner_.sps >= 2 * least_sps(edge)) {
    const double factor = std::min(std::floor(inner_.sps / least_sps(edge)), kMostInAStage);
    decimators_.emplace_back(factor, edge / inner_.sps);
    factor_ *= factor;
    inner_.sps = options.sps / factor_;
  }
  inner_.center = 0;
}

const std::vector<Sample>& FrontEnd::push(const Sample* samples, std::size_t count, bool ended) {
  samples_.assign(samples, samples + count);
  mixer_.apply(samples_.data(), samples_.size(), taken_);
  taken_ += samples_.size();
  for (Decimator& decimator : decimators_) decimator.apply(samples_, ended);
  return samples_;
}

void FrontEnd::restate(BurstEstimates& estimates) const {
  estimates.start *= factor_;
  if (center_ == 0) return;
  estimates.phase = std::arg(phasor(estimates.phase / (2 * kPi) + center_ * estimates.start));
}

void FrontEnd::reset() {
  taken_ = 0;
  for (Decimator& decimator : decimators_) decimator.reset();
}

}  // namespace rmfec::detail
