// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/pre_transform.h"

#include <algorithm>
#include <functional>
#include <queue>

#include "core/support.h"

namespace rmfec::detail {

Convolution::Convolution(std::size_t polynomial) {
  for (; polynomial > 1; polynomial >>= 1U) taps_ = (taps_ << 1U) | (polynomial & 1U);
}

std::vector<std::uint32_t> Convolution::targets(std::uint32_t position) const {
  std::vector<std::uint32_t> later;
  for (std::uint32_t taps = taps_; taps != 0; taps &= taps - 1) {
    later.push_back(position + lowest_bit(taps) + 1);
  }
  return later;
}

Precoder::Precoder(const PreTransform& transform, const std::vector<std::uint32_t>& information_set,
                   std::size_t end)
    : fingerprint_(transform.fingerprint()), slots_(end) {
  for (const std::uint32_t source : information_set) {
    for (const std::uint32_t target : transform.targets(source)) {
      if (target >= end) continue;
      links_.push_back({static_cast<std::uint16_t>(source), static_cast<std::uint16_t>(target)});
    }
  }

  // A position holds a bit of the state from its first source until it is read.
  std::priority_queue<std::size_t, std::vector<std::size_t>, std::greater<>> free_bits;
  std::size_t bits = 0;
  auto link = links_.begin();
  for (std::size_t i = 0; i < end; ++i) {
    if (slots_[i].mask != 0) free_bits.push(8 * slots_[i].byte + lowest_bit(slots_[i].mask));
    for (; link != links_.end() && link->source == i; ++link) {
      if (slots_[link->target].mask != 0) continue;
      if (free_bits.empty()) free_bits.push(bits++);
      slots_[link->target] = {static_cast<std::uint16_t>(free_bits.top() / 8),
                              static_cast<std::uint8_t>(1U << (free_bits.top() % 8))};
      free_bits.pop();
    }
  }

  state_bytes_ = (bits + 7) / 8;
  feeds_.resize(information_set.size() * state_bytes_);
  std::size_t j = 0;
  for (const auto [source, target] : links_) {
    while (information_set[j] != source) ++j;
    feeds_[j * state_bytes_ + slots_[target].byte] ^= slots_[target].mask;
  }
}

}  // namespace rmfec::detail
