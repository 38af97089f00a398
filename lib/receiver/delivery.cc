// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/delivery.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "receiver/candidate.h"

namespace rmfec::detail {
namespace {

template <typename Test>
void erase_heard(std::vector<Heard>& all, const Test& test) {
  all.erase(std::remove_if(all.begin(), all.end(), test), all.end());
}

}  // namespace

void Delivery::add(Heard heard) {
  if (heard.is_header) return failed_headers_.push_back(std::move(heard));
  if (heard.burst.packet.fault == Fault::none) {
    const auto is_original = [&](const Heard& other) { return is_copy(heard, other); };
    heard.is_copy = std::any_of(good_.begin(), good_.end(), is_original);
    good_.push_back(heard);
  }
  if (!heard.is_copy) give(std::move(heard));
}

/// One transmitter cannot send twice at once. So the same payload at the same time and in the same
/// band is an echo, or one burst that the search found twice. Where less than half of them overlap,
/// this may also be the next burst beside a late echo, and then it is not the weaker.
bool Delivery::is_copy(const Heard& heard, const Heard& other) const {
  constexpr double kWeaker = 0.95;
  const BurstEstimates& mine = heard.burst.estimates;
  const BurstEstimates& theirs = other.burst.estimates;
  if (other.is_copy || heard.burst.packet.payload != other.burst.packet.payload ||
      std::abs(mine.frequency_offset - theirs.frequency_offset) > heard.bandwidth) {
    return false;
  }
  const double overlap = std::min(heard.to, other.to) - std::max(heard.from, other.from);
  return 2 * overlap > heard.to - heard.from ||
         (overlap > kEchoSymbols * sps_ && mine.gain < kWeaker * theirs.gain);
}

void Delivery::release(double undecided) {
  for (Heard& header : std::exchange(failed_headers_, {})) {
    // The next stage's fit may have moved the time a little.
    const double time = header.from + sps_;
    const auto covers = [time](const Heard& good) { return time >= good.from && time < good.to; };
    if (std::any_of(good_.begin(), good_.end(), covers)) continue;
    if (time >= undecided) {
      failed_headers_.push_back(std::move(header));
    } else {
      give(std::move(header));
    }
  }
}

void Delivery::give(Heard heard) {
  latest_ = std::max(latest_, heard.from);
  results_.push_back(std::move(heard.burst));
}

std::vector<Burst> Delivery::take() { return std::exchange(results_, {}); }

void Delivery::withdraw_from(double time) {
  erase_heard(failed_headers_, [time](const Heard& header) { return header.from >= time; });
}

void Delivery::forget_before(double time) {
  for (const Heard& header : failed_headers_) time = std::min(time, header.from);
  erase_heard(good_, [time](const Heard& good) { return good.to < time; });
}

}  // namespace rmfec::detail
