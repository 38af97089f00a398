// SPDX-License-Identifier: GPL-3.0-or-later
// Turbo equalisation (Douillard et al.) of one burst, in any format: it gives the decoder ever
// better LLRs, and the equaliser what the decoder has learnt.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "framing/burst_format.h"
#include "framing/guesses.h"
#include "rmfec/burst.h"
#include "sync/multipath/equaliser.h"

namespace rmfec::detail {

class EqualisedBurst {
 public:
  /// The most LLRs that next() gives.
  static constexpr std::size_t kTries = 4;

  /// The format and the baseband, which is tuned to sync.frequency, must outlive the object.
  EqualisedBurst(const BurstFormat& format, const Header& header, const SymbolPattern& pattern,
                 const Baseband& baseband, const Sync& sync, std::function<void()> check);

  /// Whether the channel has echoes, fading or bursts of noise, and enough of a signal.
  bool is_worth_it() const { return !equaliser_.has_given_up() && !equaliser_.is_plain(); }
  /// The words' LLRs for another try, or nothing once there is no hope.
  std::optional<std::vector<float>> next(const Feedback& feedback);
  /// The mean information of the last LLRs, in bits.
  double information() const { return information_; }
  std::size_t rounds() const { return rounds_; }
  /// Then next() gives only the LLRs of the first estimate.
  void forgo_rounds() { most_rounds_ = 0; }

  /// For a packet that has decoded. It also counts the corrected bits.
  BurstEstimates measure(Packet& packet);

 private:
  void take_llrs();

  const BurstFormat& format_;
  Header header_;
  const Constellation& constellation_;
  const Baseband& baseband_;
  Sync sync_;
  double rate_;
  Equaliser equaliser_;
  std::vector<float> words_;
  double information_ = 0;
  std::size_t rounds_ = 0;
  std::size_t most_rounds_ = 8;
  std::size_t tries_ = 0;
  double last_gain_ = 1;
};

/// As report(), from an equaliser.
BurstEstimates report(const ChannelSummary& channel, const Baseband& baseband, const Sync& sync,
                      const BurstFormat& format);

/// In symbols, from the start of a burst whose symbols are known.
double measure_delay_spread(const Baseband& baseband, const Sync& sync, std::vector<Sample> sent);

}  // namespace rmfec::detail
