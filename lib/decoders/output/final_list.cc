// SPDX-License-Identifier: GPL-3.0-or-later
// The soft output follows Yuan, Duffy and Médard, "Soft-output successive cancellation list
// decoding": the dropped paths stand in for the codewords that the list does not hold. That
// estimate is rough, so where it matters a wider search finds those words instead.
// bench/soft_output.py counts how well the confidences predict errors.
#include "decoders/output/final_list.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "core/support.h"
#include "decoders/ensemble/plan.h"
#include "decoders/ordered/search.h"
#include "decoders/output/float_scl.h"
#include "decoders/output/rivals.h"
#include "decoders/reference/exact_list.h"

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

/// Element i is what a dropped path is charged for the frozen positions from i on. In a random code
/// each costs ln 2, and the right path pays only their entropy. A dropped path lies between the
/// two, since it is a near neighbour of the listed ones.
std::vector<double> dropped_path_costs(const CodeTree& code, const Settings& settings) {
  // A long list drops words that are further away. The exact decoder has only its own list.
  const double random_share = settings.exact ? 0.72 : 0.9;
  std::vector<double> costs = expected_costs_ahead(code, settings.point, false);
  std::size_t frozen = 0;
  auto information = code.information_set.rbegin();
  for (std::size_t i = code.length() - code.shortened; i-- > 0;) {
    if (information != code.information_set.rend() && *information == i) {
      ++information;
    } else if (!std::binary_search(code.also_shortened.begin(), code.also_shortened.end(), i)) {
      ++frozen;
    }
    costs[i] += random_share * (static_cast<double>(frozen) * M_LN2 - costs[i]);
  }
  return costs;
}

}  // namespace

FinalList::FinalList(Workspace& workspace, const Settings& settings, Goal goal,
                     std::size_t most_frames, bool by_order)
    : workspace_(workspace),
      code_(workspace.code),
      goal_(goal),
      capacity_(settings.list_size),
      mother_llr_(code_.length()),
      decided_messages_(most_frames * code_.k()),
      decided_valid_(most_frames),
      decided_words_(most_frames * code_.n()),
      signs_(code_.n()),
      opposing_(code_.k()) {
  const std::size_t room = 1 + (by_order ? add_ordered_searches() : add_tree_searches(settings));
  mother_words_ = Scratch<std::uint8_t>(room * code_.length());
  words_ = Scratch<std::uint8_t>(room * code_.n());
  messages_ = Scratch<std::uint8_t>(room * code_.k());
  valid_ = Scratch<std::uint8_t>(room);
  discrepancies_ = Scratch<double>(room);
  order_.reserve(room);
}

std::size_t FinalList::add_tree_searches(const Settings& settings) {
  const auto costs =
      goal_ == Goal::soft ? dropped_path_costs(code_, settings) : std::vector<double>();
  searches_.push_back(settings.exact ? make_exact_list(code_,
                                                       {settings.limits, settings.partial_leaves,
                                                        settings.branching, nullptr, costs},
                                                       workspace_.cancellation)
                                     : make_float_scl(workspace_, settings.limits, costs));
  std::size_t room = capacity_;
  const auto add_list = [&](std::size_t size) {
    if (size < 4 * capacity_ || size * code_.length() > (1U << 18U)) return;
    searches_.push_back(make_float_scl(workspace_, ListLimits(code_.dimension(), size), costs));
    room += size;
  };
  if (goal_ == Goal::soft && !settings.exact) {
    add_list(32);
    if (suits_ensemble(code_) && code_.root().shape == Shape::mixed && code_.crc_bits() == 0) {
      constexpr std::size_t kMostRivals = 64;
      searches_.push_back(make_rival_search(workspace_, settings.point, kMostRivals));
      room += kMostRivals;
    } else {
      add_list(256);
    }
  }
  return room;
}

std::size_t FinalList::add_ordered_searches() {
  constexpr std::size_t kFewPatterns = 1 << 13;
  constexpr std::size_t kLongList = 256;
  searches_.push_back(make_ordered_search(workspace_, {capacity_, kFewPatterns}));
  if (goal_ != Goal::soft) return capacity_;
  searches_.push_back(make_ordered_search(workspace_, {kLongList, 16 * kFewPatterns}));
  return capacity_ + kLongList;
}

Results FinalList::decisions() const {
  return {decided_messages_.data(), decided_valid_.data(), decided_words_.data()};
}

void FinalList::gather(const float* llr, std::size_t frame) {
  const std::size_t n = code_.n();
  to_mother_code(code_, llr, mother_llr_.data());
  for (std::size_t i = 0; i < n; ++i) signs_[i] = llr[i] > 0 ? 1 : 0;
  common_metric_ = 0;
  for (std::size_t i = 0; i < n && goal_ == Goal::list; ++i)
    common_metric_ += std::log1p(std::exp(-magnitude(llr[i])));
  std::copy_n(&decided_words_[frame * n], n, words_.data());
  std::copy_n(&decided_messages_[frame * code_.k()], code_.k(), messages_.data());
  valid_[0] = decided_valid_[frame];
  least_discrepancy_ = discrepancies_[0] = discrepancy(llr, words_.data());
  count_ = 1;
  for (const auto& search : searches_) {
    workspace_.cancellation();
    add_candidates(llr, *search);
    order_candidates();
    // An error in the estimate is harmless if it is small against the rivals that were found, or if
    // the frame is all but certain anyway.
    constexpr double kCertain = 3e-5;
    if (missed_ <= std::max(rivals_weight() / 4, kCertain * weight(0))) break;
  }
}

void FinalList::add_candidates(const float* llr, ListSearch& search) {
  const std::size_t n = code_.n();
  const std::size_t first = count_;
  const std::size_t found = search.search(mother_llr_.data(), goal_);
  for (std::size_t rank = 0; rank < found; ++rank)
    search.word(rank, &mother_words_[rank * code_.length()]);
  workspace_.reader->read(mother_words_.data(), code_.length(), found, nullptr,
                          {&messages_[first * code_.k()], &valid_[first], &words_[first * n]});
  count_ += found;
  for (std::size_t i = first; i < count_; ++i) {
    discrepancies_[i] = discrepancy(llr, &words_[i * n]);
    least_discrepancy_ = std::min(least_discrepancy_, discrepancies_[i]);
  }
  if (goal_ != Goal::soft) return;
  double searched = 0;
  for (std::size_t i = first; i < count_; ++i) searched += weight(i);
  const double odds = std::min(search.missed_odds(), 1e300 / static_cast<double>(count_));
  missed_ = std::ldexp(searched * odds, -static_cast<int>(code_.crc_bits()));
}

double FinalList::discrepancy(const float* llr, const std::uint8_t* word) const {
  double sum = 0;
  for (std::size_t start = 0, n = code_.n(); start < n; start += 8) {
    std::uint64_t bits = 0;
    std::uint64_t signs = 0;
    if (start + 8 <= n) {
      std::memcpy(&bits, word + start, 8);
      std::memcpy(&signs, &signs_[start], 8);
    } else {
      std::memcpy(&bits, word + start, n - start);
      std::memcpy(&signs, &signs_[start], n - start);
    }
    for (bits ^= signs; bits != 0; bits &= bits - 1)
      sum += magnitude(llr[start + lowest_bit(bits) / 8]);
  }
  return sum;
}

void FinalList::order_candidates() {
  const std::size_t n = code_.n();
  const auto compare = [&](std::size_t a, std::size_t b) {
    return std::memcmp(&words_[a * n], &words_[b * n], n);
  };
  order_.assign(1, 0);
  for (std::size_t i = 1; i < count_; ++i) {
    if (valid_[i] == 0) continue;  // A word that fails the CRC is no codeword, and so no candidate.
    if (discrepancies_[i] == discrepancies_[0] && compare(i, 0) == 0) {
      valid_[0] = 1;  // though erasures may leave it one of many
    } else {
      order_.push_back(i);
    }
  }
  std::sort(order_.begin() + 1, order_.end(), [&](auto a, auto b) {
    return discrepancies_[a] != discrepancies_[b] ? discrepancies_[a] < discrepancies_[b]
                                                  : compare(a, b) < 0;
  });
  order_.erase(std::unique(order_.begin() + 1, order_.end(),
                           [&](auto a, auto b) { return compare(a, b) == 0; }),
               order_.end());
}

double FinalList::weight(std::size_t candidate) const {
  return std::exp(least_discrepancy_ - discrepancies_[candidate]);
}

double FinalList::rivals_weight() const {
  double sum = 0;
  for (std::size_t place = 1; place < order_.size(); ++place) sum += weight(order_[place]);
  return sum;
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

float FinalList::write_soft(float* message_llr) {
  const std::size_t k = code_.k();
  // A missed word is as likely to hold either value of a bit.
  std::fill(opposing_.begin(), opposing_.end(), missed_ / 2);
  const double decided = valid_[0] != 0 ? weight(0) : 0.0;
  double total = missed_ + decided + std::numeric_limits<double>::min();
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
