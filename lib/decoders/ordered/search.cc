// SPDX-License-Identifier: GPL-3.0-or-later
// Each pattern of flips in the most reliable basis gives one word, which costs at least as much as
// the flips. Patterns are tried in bands of rising cost, until none is left that could enter the
// list.
#include "decoders/ordered/search.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/support.h"
#include "decoders/ordered/reliable_basis.h"

namespace rmfec::detail {
namespace {

class OrderedSearch final : public ListSearch {
 public:
  OrderedSearch(Workspace& workspace, const OrderedSettings& settings)
      : workspace_(workspace),
        basis_(workspace.code),
        k_(workspace.code.dimension()),
        words_(basis_.words()),
        list_size_(settings.list_size),
        most_patterns_(settings.most_patterns),
        enough_(settings.enough),
        signs_(workspace.code.length()),
        flip_costs_(k_),
        flip_parities_(k_, 64 * words_),
        byte_costs_(8 * words_ * 256),
        syndromes_(k_ + 1, 64 * words_),
        flips_(1, k_),
        listed_flips_(list_size_, k_),
        listed_syndromes_(list_size_, 64 * words_) {
    list_.reserve(list_size_);
  }

  std::size_t search(const float* llr, Goal goal) override {
    // Each band walks through those before it again, and this makes it a few times their size.
    constexpr double kGrowth = 1.15;
    // A real code has more near neighbours than a random one, and the first patterns find those.
    constexpr std::size_t kAlways = 2048;
    load(llr);
    weighs_rest_ = goal == Goal::soft;
    try_word(0, syndromes_.row(0));
    for (high_ = next_ = flip_costs_[0]; next_ < bound_ && patterns_ < most_patterns_;) {
      if (enough_ > 0 && patterns_ >= kAlways && expected_rivals() < enough_) break;
      low_ = high_;
      high_ = std::nextafter(kGrowth * next_, HUGE_VAL);
      next_ = HUGE_VAL;
      try_flips(0, 0, 0);
    }
    workspace_.spend(patterns_ + k_ * basis_.checks().size());
    std::sort_heap(list_.begin(), list_.end());
    return list_.size();
  }

  void word(std::size_t rank, std::uint8_t* bits) override {
    const std::size_t slot = list_[rank].second;
    std::copy(signs_.begin(), signs_.end(), bits);
    for (std::size_t j = 0; j < k_; ++j)
      bits[basis_.position_of_row(basis_.rows()[j])] ^= listed_flips_.at(slot, j) ? 1 : 0;
    for (std::size_t j = 0; j < basis_.checks().size(); ++j)
      bits[basis_.checks()[j]] ^= listed_syndromes_.at(slot, j) ? 1 : 0;
  }

  /// A pattern that was not tried is taken to give random checks, as in Duffy, Yuan, Griffin and
  /// Médard's soft-output guessing codeword decoding.
  double missed_odds() const override {
    const double least = list_.front().first;
    double listed = 0;
    for (const auto& entry : list_) listed += std::exp(least - entry.first);
    double all_flips = 0;
    for (const double cost : flip_costs_) all_flips += std::log1p(std::exp(-cost));
    double checks = 0;
    for (const std::uint32_t position : basis_.checks())
      checks += std::log1p(std::exp(-basis_.cost(position))) - M_LN2;
    const double untried = next_ == HUGE_VAL && patterns_ < most_patterns_
                               ? 0
                               : std::max(std::expm1(all_flips) - tried_weight_, 0.0);
    const auto odds = [=](double weight, double exponent) {
      return weight > 0 ? std::exp(std::min(std::log(weight) + exponent + least, 100.0)) : 0.0;
    };
    return (odds(untried, checks) + odds(unlisted_weight_, 0)) / listed;
  }

 private:
  void load(const float* llr) {
    basis_.load(llr);
    for (std::size_t i = 0; i < signs_.size(); ++i) signs_[i] = llr[i] > 0 ? 1 : 0;
    for (std::size_t j = 0; j < k_; ++j) {
      const std::size_t row = basis_.rows()[j];
      flip_costs_[j] = basis_.cost(basis_.position_of_row(row));
      std::copy_n(basis_.parity(row), words_, flip_parities_.row(j));
    }
    for (std::size_t j = 0; j < basis_.checks().size(); ++j) {
      double* table = &byte_costs_[j / 8 * 256];
      const std::size_t bit = 1U << (j % 8);
      const double cost = basis_.cost(basis_.checks()[j]);
      for (std::size_t below = 0; below < bit; ++below) table[bit + below] = table[below] + cost;
    }
    std::copy_n(basis_.syndrome(), words_, syndromes_.row(0));
    list_.clear();
    bound_ = HUGE_VAL;
    patterns_ = 0;
    tried_weight_ = unlisted_weight_ = 0;
  }

  /// The mean number of words within the bound that the untried patterns give, if their checks are
  /// random. It counts sets of bits by their cost, in steps of a fraction of the bound.
  double expected_rivals() const {
    constexpr std::size_t kSteps = 48;
    using Counts = std::array<double, kSteps>;
    const auto steps = [&](double cost) {
      return static_cast<std::size_t>(std::lround(std::min(cost / bound_, 1.0) * kSteps));
    };
    const auto add_bit = [](Counts& counts, std::size_t cost) {
      for (std::size_t sum = kSteps; sum-- > cost;) counts[sum] += counts[sum - cost];
    };
    Counts flips{1};
    for (const double cost : flip_costs_) add_bit(flips, steps(cost));
    Counts checks{std::ldexp(1, -static_cast<int>(basis_.checks().size()))};
    for (const std::uint32_t position : basis_.checks())
      add_bit(checks, steps(basis_.cost(position)));
    double rivals = 0;
    double cheaper = 0;
    for (std::size_t sum = kSteps; sum-- > std::min(steps(next_), kSteps - 1);) {
      cheaper += checks[kSteps - 1 - sum];
      rivals += flips[sum] * cheaper;
    }
    return rivals;
  }

  /// Adds one more flip, from `first` on, to a pattern of `depth` flips that costs `before`.
  void try_flips(std::size_t depth, std::size_t first, double before) {
    const std::uint64_t* syndrome = syndromes_.row(depth);
    for (std::size_t j = first; j < k_ && patterns_ < most_patterns_; ++j) {
      const double cost = before + flip_costs_[j];
      if (cost >= high_ || cost >= bound_) {
        next_ = std::min(next_, cost);
        return;
      }
      ++patterns_;
      std::uint64_t* changed = syndromes_.row(depth + 1);
      const std::uint64_t* parity = flip_parities_.row(j);
      for (std::size_t i = 0, words = words_; i < words; ++i) changed[i] = syndrome[i] ^ parity[i];
      flips_.add_bit(0, j);
      if (cost >= low_) {
        if (weighs_rest_) tried_weight_ += std::exp(-cost);
        try_word(cost, changed);
      }
      try_flips(depth + 1, j + 1, cost);
      flips_.add_bit(0, j);
    }
  }

  void try_word(double cost, const std::uint64_t* syndrome) {
    // A word so far behind the whole list is of no weight.
    const double hopeless = weighs_rest_ ? bound_ + 10 : bound_;
    const double* table = byte_costs_.data();
    for (std::size_t i = 0; i < words_; ++i) {
      for (unsigned shift = 0; shift < 64; shift += 8, table += 256)
        cost += table[(syndrome[i] >> shift) & 0xFFU];
      if (cost >= hopeless) return;
    }
    if (weighs_rest_) unlisted_weight_ += std::exp(-std::max(cost, bound_));
    if (cost < bound_) add_to_list(cost, syndrome);
  }

  void add_to_list(double cost, const std::uint64_t* syndrome) {
    std::size_t slot = list_.size();
    if (slot == list_size_) {
      std::pop_heap(list_.begin(), list_.end());
      slot = list_.back().second;
      list_.pop_back();
    }
    std::copy_n(flips_.row(0), flips_.words(), listed_flips_.row(slot));
    std::copy_n(syndrome, words_, listed_syndromes_.row(slot));
    list_.emplace_back(cost, slot);
    std::push_heap(list_.begin(), list_.end());
    if (list_.size() == list_size_) bound_ = list_.front().first;
  }

  Workspace& workspace_;
  ReliableBasis basis_;
  std::size_t k_;
  std::size_t words_;
  std::size_t list_size_;
  std::size_t most_patterns_;
  double enough_;

  std::vector<std::uint8_t> signs_;
  /// For each bit of the basis, by rising cost.
  std::vector<double> flip_costs_;
  BitMatrix flip_parities_;
  /// The cost of each value of each byte of a syndrome.
  std::vector<double> byte_costs_;

  /// The present pattern, and the syndrome after each of its flips.
  BitMatrix syndromes_;
  BitMatrix flips_;
  /// The present band, and the least cost of a pattern beyond it.
  double low_ = 0;
  double high_ = 0;
  double next_ = 0;
  std::size_t patterns_ = 0;

  /// Costs and rows of the two matrices, as a heap with the worst on top.
  std::vector<std::pair<double, std::size_t>> list_;
  BitMatrix listed_flips_;
  BitMatrix listed_syndromes_;
  /// What a word must beat to enter the list.
  double bound_ = 0;

  /// Sums of exp(-cost): of the flips that were tried, and of their words outside the list.
  bool weighs_rest_ = false;
  double tried_weight_ = 0;
  double unlisted_weight_ = 0;
};

}  // namespace

std::unique_ptr<ListSearch> make_ordered_search(Workspace& workspace,
                                                const OrderedSettings& settings) {
  return std::make_unique<OrderedSearch>(workspace, settings);
}

}  // namespace rmfec::detail
