// SPDX-License-Identifier: GPL-3.0-or-later
// The last stage. It gives each burst once, and no failure that a good burst explains.
#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "rmfec/burst.h"

namespace rmfec::detail {

/// A candidate that is done. Times are in the front end's samples.
struct Heard {
  Burst burst;
  /// The centre of its first symbol, and the time up to which its symbols were read.
  double from = 0;
  double to = 0;
  /// The band that it occupies, in cycles a symbol.
  double bandwidth = 0;
  /// Whether it failed before its payload.
  bool is_header = false;
  /// Whether an earlier one gave its packet.
  bool is_copy = false;
};

class Delivery {
 public:
  explicit Delivery(double sps) : sps_(sps) {}

  void add(Heard heard);
  /// Data can look like a header, so one that failed is given only once it is clear that it lies in
  /// no good burst. All bursts that begin before `undecided` are done.
  void release(double undecided);
  /// The results since the last call.
  std::vector<Burst> take();

  /// Where the latest burst that was given begins.
  double latest() const { return latest_; }
  /// The stream from this time on will be searched again.
  void withdraw_from(double time);
  /// No later burst begins before this time.
  void forget_before(double time);

 private:
  bool is_copy(const Heard& heard, const Heard& other) const;
  void give(Heard heard);

  double sps_;
  double latest_ = -std::numeric_limits<double>::infinity();
  std::vector<Heard> good_;
  std::vector<Heard> failed_headers_;
  std::vector<Burst> results_;
};

}  // namespace rmfec::detail
