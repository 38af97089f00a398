// SPDX-License-Identifier: GPL-3.0-or-later
// The equaliser for bursts that were not made for fading. It runs only after the steady channel's
// guesses have failed, so it costs nothing where they work.
#pragma once

#include <optional>
#include <utility>

#include "framing/evidence.h"
#include "modem/budget.h"
#include "modem/equalised/equalised_burst.h"

namespace rmfec::detail {

/// A round of the equaliser that ends in a failure costs its burst's length, or kPrice times that
/// where it is a second chance. Quiet times save up for this many symbols.
inline Budget equaliser_budget(double sps) { return Budget(150'000 * sps); }

/// Adds the equaliser's guesses to those of a steady channel. All arguments must outlive it.
class SecondChance {
 public:
  using Make = std::function<EqualisedBurst()>;

  SecondChance(const Guesses& steady, Make make, bool is_allowed)
      : steady_(steady), make_(std::move(make)), is_allowed_(is_allowed) {}

  std::optional<Guess> operator()(std::size_t index, const Feedback& feedback) {
    if (!burst_) {
      auto guess = steady_(index, feedback);
      if (guess && index == 0) first_ = guess->llrs;
      if (guess || !is_allowed_) return guess;
      burst_.emplace(make_());
      first_index_ = index;
    }
    if (!burst_->is_worth_it()) return {};
    auto llrs = burst_->next(feedback);
    if (!llrs) return {};
    return Guess{std::move(*llrs),
                 first_.empty() || burst_->information() > kOverfit * mean_information(first_)};
  }

  /// The equaliser, if the packet came by it. If it ran in vain, that is paid for.
  EqualisedBurst* settle(const Outcome& outcome, Budget& budget, double start, double end) {
    if (!burst_) return nullptr;
    if (outcome.packet.fault == Fault::none)
      return outcome.guess >= first_index_ ? &*burst_ : nullptr;
    budget.pay(end, kPrice * (end - start) * (1 + burst_->rounds()));
    return nullptr;
  }

 private:
  /// The equaliser's many estimates fit some noise, so it must show this much more information.
  static constexpr double kOverfit = 1.05;
  static constexpr double kPrice = 4;

  const Guesses& steady_;
  Make make_;
  bool is_allowed_;
  std::vector<float> first_;
  std::optional<EqualisedBurst> burst_;
  std::size_t first_index_ = 0;
};

}  // namespace rmfec::detail
