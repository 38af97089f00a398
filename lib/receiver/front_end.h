// SPDX-License-Identifier: GPL-3.0-or-later
// What comes before the search: from the radio's samples to the band in which bursts may lie,
// without impulses and carriers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "dsp/front_end/blanker.h"
#include "dsp/front_end/decimator.h"
#include "dsp/front_end/mixer.h"
#include "dsp/front_end/notch.h"
#include "rmfec/burst.h"

namespace rmfec::detail {

/// In order: a blanker, a mixer that takes the centre to 0, a decimator, a notch, and a blanker for
/// the impulses that a carrier or a neighbour hid from the first. The output does not depend on how
/// the stream is cut. Without interference it lags by under a symbol.
class FrontEnd {
 public:
  /// No piece of output begins more than this many symbols before the end of the last.
  static constexpr std::size_t kMostRewind = 2 * Notch::kMostFrameSymbols;

  /// It keeps the band of bursts that reach `half_bandwidth` cycles a symbol to each side.
  FrontEnd(const BurstOptions& options, double half_bandwidth);

  /// The options for a reader of the output.
  const BurstOptions& options() const { return inner_; }

  /// If the stream has `ended`, these are its last samples, and nothing is held back.
  void push(const Sample* samples, std::size_t count, bool ended);
  /// Puts the next piece of output into `samples`, and returns the index of its first. Call it
  /// until there is none. A piece may begin before the end of the last, and then replaces all from
  /// there.
  std::optional<std::int64_t> next(std::vector<Sample>& samples);

  /// Turns estimates on the output into those on the input, for a burst that lasts until `end`.
  void restate(BurstEstimates& estimates, double end) const;
  /// No later burst begins before this time in the output.
  void forget_before(double time);
  /// Forgets the stream.
  void reset();

 private:
  /// The samples that were blanked up to the end of one symbol time.
  struct Tally {
    std::int64_t symbol;
    std::uint64_t total;
  };

  std::uint64_t blanked_before(std::int64_t symbol) const;

  double sps_;
  /// In cycles an input sample.
  double center_;
  BurstOptions inner_;
  Blanker blanker_;
  Mixer mixer_;
  std::vector<Decimator> decimators_;
  Notch notch_;
  Blanker late_blanker_;
  std::vector<Sample> samples_;
  /// The index after the notch's last piece.
  std::int64_t notched_ = 0;
  bool is_ending_ = false;
  /// Never empty. The first entry is before any burst that is left.
  std::deque<Tally> tallies_;
};

}  // namespace rmfec::detail
