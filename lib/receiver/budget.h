// SPDX-License-Identifier: GPL-3.0-or-later
// A token bucket for costly tries that fail, so that a stream in which nothing decodes costs
// little. Times are in samples of the stream, and prices in symbols.
#pragma once

#include <algorithm>
#include <limits>

namespace rmfec::detail {

class Budget {
 public:
  /// `savings` is the most that quiet times can put by.
  Budget(double savings, double sps) : savings_(savings), sps_(sps) {}

  bool allows(double now) const { return paid_until_ <= now; }
  void pay(double now, double price) {
    paid_until_ = std::max(paid_until_, now - savings_ * sps_) + price * sps_;
  }
  void reset() { *this = Budget(savings_, sps_); }

 private:
  double savings_;
  double sps_;
  double paid_until_ = std::numeric_limits<double>::lowest();
};

}  // namespace rmfec::detail
