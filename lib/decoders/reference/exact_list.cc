// SPDX-License-Identifier: GPL-3.0-or-later
//
// No path is ever copied. Decoding a node takes one row of LLRs for each path that enters, and
// gives for each path that leaves its word and its origin, the row that it grew from. A parent
// follows the origins to find its own rows again. Memory grows as L n, and time as L n log n.
#include "decoders/reference/exact_list.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "decoders/reference/exact_leaves.h"
#include "decoders/reference/posterior.h"

namespace rmfec::detail {
namespace {

constexpr std::size_t kMostParts = 4;
constexpr std::uint64_t kOperationsPerCheck = 1U << 20;

/// Where a node leaves its result: a row of each for every surviving path.
struct Outcome {
  std::uint8_t* words;
  std::uint32_t* origins;
};

/// The working memory of whichever node is being decoded at one depth of the tree.
struct Level {
  std::vector<double> child_llr;
  std::vector<double> carries;  // a chain's two running estimates
  std::vector<std::uint8_t> child_words;
  std::vector<std::uint32_t> child_origins;
};

std::size_t capacity_for(const CodeTree& code, const ListLimits& limits) {
  const std::size_t largest = *std::max_element(limits.begin(), limits.end());
  return code.dimension() < 32 ? std::min(largest, std::size_t{1} << code.dimension()) : largest;
}

class ExactList final : public ListSearch {
 public:
  ExactList(const CodeTree& code, ExactSettings settings, CancellationPoint cancellation)
      : code_(code),
        settings_(std::move(settings)),
        cancellation_(std::move(cancellation)),
        capacity_(capacity_for(code, settings_.limits)),
        leaves_(code.length(), capacity_, operations_),
        input_(code.length()),
        words_(capacity_ * code.length()),
        ranking_(capacity_),
        cost_(capacity_),
        state_bytes_(code.precoder.state_bytes()),
        states_(capacity_ * state_bytes_),
        next_states_(states_.size()) {
    for (std::size_t length = code.length(); length > 1; length /= 2) {
      Level& level = levels_.emplace_back();
      level.child_llr.resize(capacity_ * length / 2);
      level.carries.resize(code.has_chain ? capacity_ * length / 2 : 0);
      level.child_words.resize(capacity_ * length);
      level.child_origins.resize(capacity_ * kMostParts);
    }
  }

  std::size_t search(const float* llr, Goal goal) override {
    std::transform(llr, llr + code_.length(), input_.begin(), finite_llr);
    track_missed_ = goal == Goal::soft;
    log_missed_ = kLogZero;
    operations_ = {};
    paths_ = 1;
    cost_[0] = 0;
    std::fill_n(states_.begin(), state_bytes_, 0);
    decode(code_.root(), 0, input_.data(), {words_.data(), ranking_.data()});

    // Frozen positions after the last fork can still change the order.
    std::uint32_t* ranking = ranking_.data();
    std::iota(ranking, ranking + paths_, 0);
    std::sort(ranking, ranking + paths_, [this](std::uint32_t a, std::uint32_t b) {
      ++operations_.selection;
      return cost_[a] != cost_[b] ? cost_[a] < cost_[b] : a < b;
    });
    if (settings_.tally != nullptr) *settings_.tally = operations_;
    return paths_;
  }

  void word(std::size_t rank, std::uint8_t* bits) override {
    std::copy_n(&words_[ranking_[rank] * code_.length()], code_.length(), bits);
  }

  double missed_odds() const override { return std::exp(log_missed_ - log_listed()); }

 private:
  void decode(const Node& node, std::size_t depth, const double* llr, Outcome outcome) {
    const bool partial = node.shape == Shape::parity || node.shape == Shape::first_order;
    if (node.shape == Shape::frozen) {
      follow_frozen(node, llr, outcome);
    } else if (node.shape == Shape::mixed || (partial && !settings_.partial_leaves)) {
      split(node, depth, llr, outcome);
    } else {
      fork(node, llr, outcome);
    }
  }

  /// Steps 1 and 2 of section 4. `carry` estimates one part from that part and all before it.
  void split(const Node& node, std::size_t depth, const double* llr, Outcome outcome) {
    Level& level = levels_[depth];
    const std::size_t size = node.length / node.parts;
    const std::size_t last = node.parts - 1U;
    const auto child_outcome = [&](std::size_t child) {
      return Outcome{&level.child_words[child * capacity_ * size],
                     &level.child_origins[child * capacity_]};
    };
    // This node's input for a path that has come through the first `children` children.
    const auto input_of = [&](std::size_t path, std::size_t children) {
      while (children > 0) path = child_outcome(--children).origins[path];
      return llr + path * node.length;
    };

    const double* carry = llr;
    std::size_t carry_stride = node.length;
    for (std::size_t j = 0; j < last; ++j) {
      const Node& child = code_.child(node, j);
      if (child.shape != Shape::frozen || costs_matter()) {
        for (std::size_t path = 0; path < paths_; ++path) {
          const double* known = carry + path * carry_stride;
          const double* next = input_of(path, j) + (j + 1) * size;
          double* sum = &level.child_llr[path * size];
          for (std::size_t i = 0; i < size; ++i) sum[i] = exact_f(known[i], next[i]);
          spend(operations_.recalculation, size * kSumOperations);
        }
      }
      const Outcome decided = child_outcome(j);
      decode(child, depth + 1, level.child_llr.data(), decided);

      double* combined =
          j + 1 == last ? level.child_llr.data() : &level.carries[j * capacity_ * size];
      for (std::size_t path = 0; path < paths_; ++path) {
        const double* known = carry + decided.origins[path] * carry_stride;
        const double* next = input_of(path, j + 1) + (j + 1) * size;
        const std::uint8_t* word = decided.words + path * size;
        double* row = combined + path * size;
        for (std::size_t i = 0; i < size; ++i) row[i] = exact_g(known[i], next[i], word[i]);
        spend(operations_.recalculation, size * kGivenSumOperations);
      }
      carry = combined;
      carry_stride = size;
    }
    decode(code_.child(node, last), depth + 1, carry, child_outcome(last));

    // Encode each survivor from its children's words, last part first.
    for (std::size_t path = 0; path < paths_; ++path) {
      std::uint8_t* part = outcome.words + path * node.length + last * size;
      std::copy_n(child_outcome(last).words + path * size, size, part);
      std::uint32_t row = child_outcome(last).origins[path];
      for (std::size_t j = last; j-- > 0;) {
        const std::uint8_t* word = child_outcome(j).words + row * size;
        part -= size;
        for (std::size_t i = 0; i < size; ++i) part[i] = word[i] ^ part[size + i];
        row = child_outcome(j).origins[row];
      }
      outcome.origins[path] = row;
    }
  }

  /// Nothing to decide, but each path pays for how badly it fits the known bits.
  void follow_frozen(const Node& node, const double* llr, Outcome outcome) {
    for (std::uint32_t path = 0; path < paths_; ++path) {
      const std::uint8_t bit =
          node.precoded ? take_fed_bit(node, &states_[path * state_bytes_]) : 0;
      std::fill_n(outcome.words + std::size_t{path} * node.length, node.length, bit);
      outcome.origins[path] = path;
      if (!costs_matter()) continue;
      const double* row = llr + std::size_t{path} * node.length;
      double cost = cost_of_signs(row, node.length);
      for (std::size_t i = 0; i < node.length; ++i) cost += penalty(row[i], bit);
      cost_[path] += cost;
      spend(operations_.leaves, node.length * (kSignCostOperations + 1) + 3);
    }
  }

  /// Section 5: extend every path by the leaf's words, and keep the most probable.
  void fork(const Node& node, const double* llr, Outcome outcome) {
    for (std::size_t path = 0; path < paths_ && costs_matter(); ++path) {
      cost_[path] += cost_of_signs(llr + path * node.length, node.length);
      spend(operations_.leaves, node.length * kSignCostOperations + 3);
    }
    const std::size_t limit = settings_.limits[node.information_before + node.dimension - 1];
    const LeafTask task{
        node.shape,         node.length, paths_, llr, cost_.data(), std::min(limit, capacity_),
        settings_.branching};
    const double log_total = track_missed_ ? leaves_.log_total(task) : kLogZero;
    const auto& survivors = leaves_.extend(task, outcome.words);

    // Only differences count, and a huge cost that all paths share would swallow them.
    const double least = survivors.front().cost;
    paths_ = survivors.size();
    for (std::size_t path = 0; path < paths_; ++path) {
      const std::uint32_t origin = survivors[path].path;
      outcome.origins[path] = origin;
      cost_[path] = survivors[path].cost - least;
      std::uint8_t* state = next_states_.data() + path * state_bytes_;
      std::copy_n(states_.data() + origin * state_bytes_, state_bytes_, state);
      if (node.precoded && take_fed_bit(node, state) != outcome.words[path]) {
        const std::uint8_t* feeds = code_.precoder.feeds(node.information_before);
        for (std::size_t byte = 0; byte < state_bytes_; ++byte) state[byte] ^= feeds[byte];
      }
    }
    states_.swap(next_states_);
    spend(operations_.leaves, paths_);

    if (track_missed_) {
      // Costs credit ln 2 to every position. A dropped path is owed that for the kept ones.
      log_missed_ += least + node.dimension * kLn2;
      const double log_share = log_listed() - (log_total + least);
      if (log_share < 0) {
        // The listed paths will be credited for the frozen positions ahead, and so must these be.
        const std::size_t frozen_ahead =
            code_.length() - node.end() -
            (code_.dimension() - node.information_before - node.dimension);
        const double ahead =
            static_cast<double>(frozen_ahead) * kLn2 - settings_.costs_ahead[node.end()];
        log_missed_ =
            log_sum(log_missed_, log_total + least + std::log(-std::expm1(log_share)) + ahead);
      }
    }
  }

  /// What a path's earlier information bits add to this single position through the precoder.
  std::uint8_t take_fed_bit(const Node& node, std::uint8_t* state) const {
    const Precoder::Slot slot = code_.precoder.slot(node.offset);
    const std::uint8_t bit = state[slot.byte] & slot.mask;
    state[slot.byte] ^= bit;
    return bit != 0 ? 1 : 0;
  }

  /// A lone path has nothing to be compared with.
  bool costs_matter() const { return paths_ > 1 || log_missed_ != kLogZero; }

  double log_listed() const {
    double total = kLogZero;
    for (std::size_t path = 0; path < paths_; ++path) total = log_sum(total, -cost_[path]);
    return total;
  }

  void spend(std::uint64_t& account, std::uint64_t operations) {
    account += operations;
    since_check_ += operations;
    if (since_check_ < kOperationsPerCheck) return;
    since_check_ = 0;
    if (cancellation_) cancellation_();
  }

  const CodeTree& code_;
  ExactSettings settings_;
  CancellationPoint cancellation_;
  std::size_t capacity_;
  Operations operations_;
  LeafSearch leaves_;
  std::vector<Level> levels_;
  std::vector<double> input_;
  std::vector<std::uint8_t> words_;
  std::vector<std::uint32_t> ranking_;

  std::size_t paths_ = 0;
  std::vector<double> cost_;  // -ln of each path's probability, up to a shared constant
  std::size_t state_bytes_;
  std::vector<std::uint8_t> states_;  // each path's precoder
  std::vector<std::uint8_t> next_states_;
  bool track_missed_ = false;
  double log_missed_ = kLogZero;  // the dropped paths' weight, on the scale of e^-cost
  std::uint64_t since_check_ = 0;
};

}  // namespace

std::unique_ptr<ListSearch> make_exact_list(const CodeTree& code, const ExactSettings& settings,
                                            CancellationPoint cancellation) {
  return std::make_unique<ExactList>(code, settings, std::move(cancellation));
}

}  // namespace rmfec::detail
