// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/final_list.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace rmfec::detail {
namespace {

/// Output LLRs stay within this, so that an outer decoder never meets an infinity.
constexpr double kLargestLlr = 100;
/// They also stay off zero, so that the sign always tells the decision.
constexpr double kSmallestLlr = 1e-3;

/// Infinity becomes finite, since an infinite metric marks an unused place.
double magnitude(float llr) {
  return std::isnan(llr) ? 0.0 : std::min(std::abs(llr), std::numeric_limits<float>::max());
}

}  // namespace

FinalList::FinalList(const CodeTree& code, std::unique_ptr<ListSearch> search, Goal goal,
                     std::size_t capacity)
    : code_(code),
      search_(std::move(search)),
      goal_(goal),
      capacity_(capacity),
      encoder_(make_encoder(code)),
      words_((capacity + 1) * code.length()),
      messages_((capacity + 1) * code.k()),
      valid_(capacity + 1),
      discrepancies_(capacity + 1),
      opposing_(code.k()) {
  order_.reserve(capacity + 1);
}

void FinalList::gather(const float* llr, const std::uint8_t* decision) {
  const std::size_t length = code_.length();
  count_ = 1 + search_->search(llr, goal_);
  std::copy_n(decision, length, words_.begin());
  order_.assign(1, 0);
  for (std::size_t i = 1; i < count_; ++i) {
    std::uint8_t* word = &words_[i * length];
    search_->word(i - 1, word);
    if (!std::equal(word, word + length, decision)) order_.push_back(i);
  }
  encoder_->read(words_.data(), count_, messages_.data(), valid_.data());
  score(llr);
  // A word that fails the CRC is no codeword, and so no candidate.
  order_.erase(
      std::remove_if(order_.begin() + 1, order_.end(), [this](auto i) { return valid_[i] == 0; }),
      order_.end());
  std::sort(order_.begin() + 1, order_.end(), [this](auto a, auto b) {
    return std::pair(discrepancies_[a], a) < std::pair(discrepancies_[b], b);
  });
}

void FinalList::score(const float* llr) {
  const std::size_t length = code_.length();
  common_metric_ = 0;
  std::fill_n(discrepancies_.begin(), count_, 0.0);
  for (const std::uint32_t position : code_.rate_matching) {
    const double cost = magnitude(llr[position]);
    const std::uint8_t hard = llr[position] > 0 ? 1 : 0;
    common_metric_ += std::log1p(std::exp(-cost));
    for (std::size_t i = 0; i < count_; ++i) {
      discrepancies_[i] += cost * (words_[i * length + position] ^ hard);
    }
  }
}

void FinalList::write_list(std::uint8_t* messages, double* metrics) const {
  const std::size_t k = code_.k();
  std::fill_n(messages, capacity_ * k, 0);
  std::fill_n(metrics, capacity_, std::numeric_limits<double>::infinity());
  for (std::size_t place = 0; place < std::min(capacity_, order_.size()); ++place) {
    std::copy_n(&messages_[order_[place] * k], k, messages + place * k);
    metrics[place] = common_metric_ + discrepancies_[order_[place]];
  }
}

// The method follows Yuan, Duffy and Médard, "Soft-output successive cancellation list
// decoding": the dropped paths stand in for the codewords that the list does not hold.
float FinalList::write_soft(float* message_llr) {
  const std::size_t k = code_.k();
  const double least = *std::min_element(discrepancies_.data(), discrepancies_.data() + count_);
  const auto weight = [&](std::size_t i) { return std::exp(least - discrepancies_[i]); };

  double searched = 0;
  for (std::size_t i = 1; i < count_; ++i) searched += weight(i);
  const double odds = std::min(search_->missed_odds(), 1e300 / static_cast<double>(count_));
  const double missed = std::ldexp(searched * odds, -static_cast<int>(code_.crc_bits()));

  // A missed word is as likely to hold either value of a bit.
  std::fill(opposing_.begin(), opposing_.end(), missed / 2);
  const double decided = valid_[0] != 0 ? weight(0) : 0.0;
  double total = missed + decided + std::numeric_limits<double>::min();
  for (std::size_t place = 1; place < order_.size(); ++place) {
    const double share = weight(order_[place]);
    const std::uint8_t* message = &messages_[order_[place] * k];
    total += share;
    for (std::size_t j = 0; j < k; ++j) opposing_[j] += share * (message[j] ^ messages_[j]);
  }
  for (std::size_t j = 0; j < k; ++j) {
    const double against = std::clamp(opposing_[j] / total, std::exp(-kLargestLlr), 0.5);
    const double strength = std::max(std::log((1 - against) / against), kSmallestLlr);
    message_llr[j] = static_cast<float>(messages_[j] != 0 ? strength : -strength);
  }
  return static_cast<float>(decided / total);
}

}  // namespace rmfec::detail
