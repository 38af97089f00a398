// SPDX-License-Identifier: GPL-3.0-or-later
// Sets impulses to 0, before a filter can spread them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "dsp/phasors.h"

namespace rmfec::detail {

/// An impulse is a sample, or a run of up to 6 symbols, that is far above the level both before and
/// after it. So the start of a strong burst is none. NaN and infinity are impulses too.
///
/// Only a sample that is far above the level before it waits for later ones, 32 symbols at most.
class Blanker {
 public:
  explicit Blanker(double sps);

  /// Replaces the samples with those that are decided, or all the rest if the stream has `ended`.
  void apply(std::vector<Sample>& samples, bool ended);
  /// The indices in the stream of those that the last call set to 0.
  const std::vector<std::int64_t>& blanked() const { return stream_.blanked; }
  /// The index of the next sample that it will give.
  std::int64_t given() const { return stream_.first + static_cast<std::int64_t>(stream_.decided); }
  /// Forgets the stream. The next sample has the index `first`.
  void reset(std::int64_t first = 0);

 private:
  struct Stream {
    /// From the start of the current block, which has the index `first`.
    std::vector<Sample> samples;
    std::vector<double> powers;
    std::int64_t first = 0;
    std::size_t decided = 0;
    /// The levels of the previous block, and of the current and the next once they are needed.
    double before = 0;
    std::optional<double> here;
    std::optional<double> after;
    std::int64_t wary_until = 0;
    std::vector<std::int64_t> blanked;
  };

  /// For the block at `block` in the stream's vectors. Returns false if it needs more samples.
  bool decide(std::size_t block, bool ended);
  double robust_level(std::size_t block) const;
  double final_level(std::size_t block) const;

  std::size_t size_;
  Stream stream_;
};

}  // namespace rmfec::detail
