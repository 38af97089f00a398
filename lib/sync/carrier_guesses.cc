// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/carrier_guesses.h"

#include "sync/carrier.h"

namespace rmfec::detail {
namespace {

/// The tracker starts from the steady frequency of this many headers' length.
constexpr std::size_t kStartHeaders = 5;
/// The tracker fits noise too. To come first it must gain this many nats, and this share of the
/// data's score, which grows with the number of windows that it fits.
constexpr double kOverfitNats = 6;
constexpr double kOverfitShare = 0.08;

}  // namespace

CarrierGuesses::CarrierGuesses(const std::vector<Sample>& symbols, const SymbolPattern& pattern,
                               double esn0, std::size_t leading)
    : symbols_(symbols),
      pattern_(pattern),
      esn0_(esn0),
      leading_(leading),
      likelihood_(symbols, pattern.known, pattern.modulation, esn0),
      steady_(likelihood_.steady(leading, symbols.size())) {}

Scores CarrierGuesses::steady_scores() const {
  const auto phases = steady_[0].phases(symbols_.size());
  auto known = pattern_.known;
  for (std::size_t i = 0; i < known.size(); ++i) {
    if (known[i] != Sample()) known[i] *= quick_phasor(phases[i]);
  }
  Scores scores = known_scores(symbols_, known);
  scores.against_noise += likelihood_.data_score(phases);
  return scores;
}

void CarrierGuesses::track() {
  const bool is_short = symbols_.size() <= kStartHeaders * leading_;
  const double start =
      (is_short ? steady_ : likelihood_.steady(leading_, kStartHeaders * leading_))[0].frequency;
  std::vector<Sample> turned(symbols_.size());
  const Phasor step = phasor(start);
  Phasor carrier = 1;
  for (std::size_t i = 0; i < turned.size(); ++i, carrier *= step) {
    turned[i] = times_conjugate(symbols_[i], Sample(carrier));
  }
  tracked_ = track_carrier(turned, pattern_.known, pattern_.modulation, esn0_);
  for (std::size_t i = 0; i < tracked_.size(); ++i) tracked_[i] += start * i;

  const auto steady = steady_[0].phases(symbols_.size());
  const double gain = likelihood_.of(tracked_) - likelihood_.of(steady);
  const double overfit = kOverfitNats + kOverfitShare * likelihood_.data_score(steady);
  tracked_index_ = gain > overfit ? 0 : 1;
}

std::vector<double> CarrierGuesses::phases(std::size_t index) {
  if (tracked_.empty()) track();
  if (index == tracked_index_) return tracked_;
  return steady_[index - (index > tracked_index_ ? 1 : 0)].phases(symbols_.size());
}

}  // namespace rmfec::detail
