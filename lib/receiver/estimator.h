// SPDX-License-Identifier: GPL-3.0-or-later
// The channel estimates of one attempt on a burst, as guesses for the decoder.
#pragma once

#include <optional>
#include <vector>

#include "receiver/equalised_burst.h"
#include "receiver/guesses.h"
#include "receiver/retry_policy.h"
#include "receiver/steady_burst.h"

namespace rmfec::detail {

/// The equaliser runs only after the steady channel's guesses have failed, so it costs nothing
/// where they work.
class Estimator {
 public:
  /// All must outlive the object. Without `may_equalise`, a plain burst gets no equaliser and one
  /// in the fading profile only its first estimate.
  Estimator(const ReaderContext& context, const SampleBuffer& samples, const Candidate& burst,
            const Attempt& attempt, bool may_equalise);
  Estimator(const Estimator&) = delete;
  Estimator& operator=(const Estimator&) = delete;

  /// Nothing, after the attempt's last.
  std::optional<Guess> next(const Feedback& feedback);

  /// For the decoder's result. If that is a packet, it also counts its corrected bits.
  BurstEstimates measure(Outcome& outcome);
  /// What the equaliser's work costs if it was in vain, in symbols.
  double equaliser_price() const;

 private:
  std::optional<Guess> next_equalised(const Feedback& feedback);

  const ReaderContext& context_;
  const Candidate& burst_;
  const Attempt& attempt_;
  bool may_equalise_;
  SymbolPattern pattern_;
  Sync sync_;
  Baseband baseband_;
  std::optional<SteadyBurst> steady_;
  std::optional<EqualisedBurst> equalised_;
  std::size_t steady_guesses_ = 0;
  std::size_t equalised_guesses_ = 0;
  std::vector<float> first_llrs_;
};

}  // namespace rmfec::detail
