// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/front_end.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rmfec::detail {
namespace {

/// A larger factor is split into stages, which keeps every filter small.
constexpr double kMostInAStage = 256;

/// The factor of each stage, for a band of `edge` cycles a symbol to each side. The lowest rate is
/// 4 samples a symbol for the default offsets. What it has beyond the band keeps a filter under two
/// symbols long, and under 27 taps an input.
std::vector<double> factors_for(const BurstOptions& options, double edge) {
  const double least = std::max(4.0, 2.4 * edge + 2.2);
  std::vector<double> factors;
  for (double sps = options.sps; sps >= 2 * least; sps /= factors.back()) {
    factors.push_back(std::min(std::floor(sps / least), kMostInAStage));
  }
  return factors;
}

BurstOptions decimated(BurstOptions options, double edge) {
  for (const double factor : factors_for(options, edge)) options.sps /= factor;
  options.center = 0;
  return options;
}

}  // namespace

FrontEnd::FrontEnd(const BurstOptions& options, double half_bandwidth)
    : sps_(options.sps),
      center_(options.center / sps_),
      inner_(decimated(options, options.max_offset + half_bandwidth)),
      blanker_(sps_),
      mixer_(-center_),
      notch_(inner_.sps),
      late_blanker_(inner_.sps) {
  const double edge = options.max_offset + half_bandwidth;
  double band = edge / sps_;
  for (const double factor : factors_for(options, edge)) {
    decimators_.emplace_back(factor, band);
    band *= factor;
  }
  reset();
}

void FrontEnd::push(const Sample* samples, std::size_t count, bool ended) {
  samples_.assign(samples, samples + count);
  const std::int64_t first = blanker_.given();
  blanker_.apply(samples_, ended);
  for (const std::int64_t index : blanker_.blanked()) {
    const auto symbol = static_cast<std::int64_t>(index / sps_);
    if (tallies_.back().symbol != symbol) tallies_.push_back({symbol, tallies_.back().total});
    ++tallies_.back().total;
  }
  mixer_.apply(samples_.data(), samples_.size(), first);
  for (Decimator& decimator : decimators_) decimator.apply(samples_, ended);
  notch_.push(samples_);
  is_ending_ = ended;
}

std::optional<std::int64_t> FrontEnd::next(std::vector<Sample>& samples) {
  const auto from = notch_.next(samples, is_ending_);
  if (from) {
    if (*from != notched_) late_blanker_.reset(*from);
    notched_ = *from + static_cast<std::int64_t>(samples.size());
  } else {
    samples.clear();
    if (!std::exchange(is_ending_, false)) return {};
  }
  const std::int64_t first = late_blanker_.given();
  late_blanker_.apply(samples, !from);
  return first;
}

std::uint64_t FrontEnd::blanked_before(std::int64_t symbol) const {
  const auto is_before = [symbol](const Tally& tally) { return tally.symbol < symbol; };
  return std::prev(std::partition_point(tallies_.begin() + 1, tallies_.end(), is_before))->total;
}

void FrontEnd::restate(BurstEstimates& estimates, double end) const {
  const auto first = static_cast<std::int64_t>(std::max(0.0, estimates.start / inner_.sps));
  const auto last = static_cast<std::int64_t>(end / inner_.sps) - 1;
  if (last > first) {
    estimates.blanked = (blanked_before(last) - blanked_before(first)) / ((last - first) * sps_);
  }
  estimates.start *= sps_ / inner_.sps;
  if (center_ == 0) return;
  estimates.phase = std::arg(phasor(estimates.phase / (2 * kPi) + center_ * estimates.start));
}

void FrontEnd::forget_before(double time) {
  while (tallies_.size() > 1 && tallies_[1].symbol < time / inner_.sps - 1) tallies_.pop_front();
}

void FrontEnd::reset() {
  blanker_.reset();
  for (Decimator& decimator : decimators_) decimator.reset();
  notch_.reset();
  late_blanker_.reset();
  notched_ = 0;
  is_ending_ = false;
  tallies_ = {{-1, 0}};
}

}  // namespace rmfec::detail
