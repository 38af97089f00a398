// SPDX-License-Identifier: GPL-3.0-or-later
// Finds headers whose sync word is sent many times, far apart. The copies are added without their
// phases, and so are the echoes, so neither a fade nor a pulse of interference hides such a header.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "sync/plain_header.h"
#include "sync/tone_bank.h"

namespace rmfec::detail {

struct SpreadShapes {
  /// The sync word, of -1 and 1.
  std::vector<float> word;
  /// For each header, the symbols at which the copies begin. The first is 0.
  std::vector<std::vector<std::size_t>> starts;
};

struct SpreadDetection {
  std::size_t shape;
  /// Where the header begins, in half symbols before the end of the scan's outputs.
  std::size_t age;
  /// The score is the mean over the copies. It is 1 on noise, and at most about 10.
  HeaderMatch match;
};

class SpreadSearch {
 public:
  /// A header is found at most this many symbols after its last copy, if a scan ends there.
  static constexpr std::size_t kLagSymbols = 10;

  /// It searches `bands` streams, each for carrier offsets up to `range` cycles a symbol.
  SpreadSearch(SpreadShapes shapes, std::size_t bands, double range);

  /// Takes the end of a band's outputs at every half symbol, of which ToneBank::kTimes are new, and
  /// the end of the running sum of every second one's power, which is two values longer.
  std::vector<SpreadDetection> scan(std::size_t band, const float* re_end, const float* im_end,
                                    const double* energy_end);
  /// Forgets the stream.
  void reset();

 private:
  /// The word's score at each frequency and time, in a ring.
  struct History {
    std::vector<std::uint8_t> scores;
    std::size_t next = 0;
  };

  void judge(const History& history, std::size_t shape, std::size_t age,
             std::vector<SpreadDetection>& found) const;
  /// Where the ring has the copy at `start`, of a header whose last copy began `age` times ago.
  std::size_t place(const History& history, std::size_t shape, std::size_t start,
                    std::size_t age) const;

  SpreadShapes shapes_;
  ToneBank bank_;
  std::vector<float> frequencies_;
  /// The times in the ring. Each frequency's row repeats its first kTimes values after them.
  std::size_t ring_ = 0;
  std::vector<History> histories_;
  std::vector<float> powers_;
};

}  // namespace rmfec::detail
