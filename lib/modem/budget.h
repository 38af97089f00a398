// SPDX-License-Identifier: GPL-3.0-or-later
// A token bucket for costly tries that fail, so that a stream in which nothing decodes costs
// little. Times and prices are in samples of the stream.
#pragma once

#include <algorithm>
#include <limits>

namespace rmfec::detail {

class Budget {
 public:
  /// `savings` is the most that quiet times can put by.
  explicit Budget(double savings) : savings_(savings) {}

  bool allows(double now) const { return paid_until_ <= now; }
  void pay(double now, double price) {
    paid_until_ = std::max(paid_until_, now - savings_) + price;
  }
  void reset() { *this = Budget(savings_); }

 private:
  double savings_;
  double paid_until_ = std::numeric_limits<double>::lowest();
};

}  // namespace rmfec::detail
