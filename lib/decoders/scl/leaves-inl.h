// SPDX-License-Identifier: GPL-3.0-or-later
// What the SCL decoder does at the leaves of the tree: it charges the paths, forks them,
// and keeps account of those that it drops.

#if defined(RMFEC_DECODERS_SCL_LEAVES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RMFEC_DECODERS_SCL_LEAVES_INL_H_
#undef RMFEC_DECODERS_SCL_LEAVES_INL_H_
#else
#define RMFEC_DECODERS_SCL_LEAVES_INL_H_
#endif

#include <hwy/highway.h>

#include <cmath>

#include "decoders/scl/metrics-inl.h"
#include "decoders/scl/scl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {

/// Each leaf reads `length` rows of `llr` and writes as many of `word`. It tells in `origin` where
/// the new paths came from.
template <class Paths>
class ListLeaves {
 protected:
  using D = typename Paths::D;
  using T = hn::TFromD<D>;
  using V = hn::Vec<D>;
  using Index = typename Paths::Index;
  using Metrics = ListMetrics<Paths>;
  static constexpr std::size_t kWidth = Paths::kWidth;
  static constexpr D d{};
  /// The tree's own rows follow these, and the precoder's follow those. Four rows of 16 bytes keep
  /// the tree's aligned to the widest vector.
  enum SmallRow { kSpare = Metrics::kRows, kSmallRows = 4 };

  ListLeaves(Workspace& workspace, const SclSettings& settings, std::size_t list_size,
             std::size_t tree_rows)
      : code_(workspace.code),
        paths_(workspace.arena, list_size, kSmallRows + tree_rows + code_.precoder.state_bytes()),
        metrics_(paths_, list_size, paths_.row(0)),
        limits_(settings.limits),
        pruning_threshold_(
            static_cast<unsigned>(pruning_threshold(settings.limits) * settings.format.nat)),
        ahead_(code_.length() + 1),
        state_bytes_(code_.precoder.state_bytes()),
        state_(paths_.row(kSmallRows + tree_rows)) {
    for (std::size_t i = 0; i < settings.costs_ahead.size(); ++i) {
      ahead_[i] = std::llround(settings.costs_ahead[i] * settings.format.nat);
    }
    tail_ = code_.length();
    for (auto i = code_.information_set.rbegin();
         i != code_.information_set.rend() && *i + 1 == tail_; ++i)
      --tail_;
  }

  void start() {
    for (std::size_t byte = 0; byte < state_bytes_; ++byte) state_[byte * kWidth] = 0;
    metrics_.start();

    best_dropped_ = std::numeric_limits<std::int32_t>::max();
  }

  static HWY_INLINE V load(const T* cells) { return hn::Load(d, cells); }
  static HWY_INLINE void store(V vector, T* cells) { hn::Store(vector, d, cells); }

  template <class Visit>
  HWY_INLINE void each_cell(const Visit& visit) {
    paths_.each_column(metrics_.count(),
                       [&](std::size_t /*first*/, std::size_t cell) HWY_ATTR { visit(cell); });
  }

  template <class Visit>
  HWY_INLINE void each_cell(const Index* origin, const Visit& visit) {
    paths_.each_column(metrics_.count(), origin,
                       [&](std::size_t /*first*/, std::size_t cell, const auto& pick)
                           HWY_ATTR { visit(cell, pick); });
  }

  HWY_INLINE void copy_rows(const T* from, std::size_t size, T* to) {
    each_cell([=](std::size_t cell) HWY_ATTR {
      for (std::size_t i = cell; i < cell + size; i += kWidth) store(load(from + i), to + i);
    });
  }

  HWY_INLINE void freeze(const Node& node, std::size_t length, T* llr, T* word, Index* origin) {
    each_cell([&](std::size_t cell) HWY_ATTR {
      V bit = hn::Zero(d);
      if (node.precoded) {
        bit = take_fed_bit(node, cell);
        store(flipped(load(llr + cell), bit), llr + cell);
      }
      for (std::size_t i = 0; i < length; ++i) store(bit, word + cell + i * kWidth);
    });
    if (node.information_before != 0) {
      start_leaf(node);
      add_costs<false>(llr, length);
    }
    paths_.keep_order(metrics_.count(), origin);
  }

  /// Tries both words of a repetition code on every path.
  HWY_INLINE void fork(const Node& node, std::size_t length, const T* llr, T* word, Index* origin) {
    start_leaf(node);
    add_costs<true>(llr, length);
    const auto better = [&](std::size_t cell) HWY_ATTR {
      return hn::Min(metrics_.of_zero(cell), metrics_.of_one(cell));
    };
    const auto outlook = metrics_.outlook(better, [&](std::size_t cell) HWY_ATTR {
      return hn::Max(metrics_.of_zero(cell), metrics_.of_one(cell));
    });
    if (!can_drop_all(node, outlook)) return select(node, length, outlook.best_kept, word, origin);
    each_cell([&](std::size_t cell) HWY_ATTR {
      const auto kept = better(cell);
      const V bit = hn::VecFromMask(d, hn::Ne(as_signed(kept), as_signed(metrics_.of_zero(cell))));
      metrics_.set_zero(cell, kept);
      for (std::size_t i = 0; i < length; ++i) store(bit, word + cell + i * kWidth);
    });
    paths_.keep_order(metrics_.count(), origin);
    if (node.precoded) feed_precoder(node, word);
  }

  /// Gives each path its best word of a full space or a parity-check code, if no path's second best
  /// word would enter the list, or if none could still win. Otherwise it changes nothing.
  HWY_INLINE bool try_without_fork(const Node& node, std::size_t length, const T* llr, T* word) {
    if (kCorrected<V> && length > kRowsPerSum) return false;
    const V checked = hn::Set(d, node.shape == Shape::parity ? -1 : 0);
    // These rows are free until the node is decoded.
    T* best = paths_.row(kSpare);
    T* weakest_row = word;
    T* odd_row = word + kWidth;
    start_leaf(node);
    each_cell([&](std::size_t cell) HWY_ATTR {
      auto cost = metrics_.of_zero(cell);
      auto weakest = as_unsigned(hn::Set(d, -1));
      auto next_weakest = weakest;
      V signs = hn::Zero(d);
      for (std::size_t i = 0; i < length; ++i) {
        const V value = load(llr + cell + i * kWidth);
        signs = hn::Xor(signs, value);
        next_weakest = hn::Min(next_weakest, hn::Max(weakest, magnitude(value)));
        weakest = hn::Min(weakest, magnitude(value));
        if (kCorrected<V>) cost = hn::SaturatedAdd(cost, cost_of_hard_decision(value));
      }
      const auto odd = as_unsigned(hn::And(hn::BroadcastSignBit(signs), checked));
      const auto second =
          hn::SaturatedAdd(hn::AndNot(odd, weakest), hn::And(as_unsigned(checked), next_weakest));
      metrics_.set_one(cell, hn::SaturatedAdd(cost, second));
      store(as_signed(hn::SaturatedAdd(cost, hn::And(odd, weakest))), best + cell);
      store(as_signed(weakest), weakest_row + cell);
      store(as_signed(odd), odd_row + cell);
    });
    const bool decisive = code_.crc_bits() == 0 && node.end() >= tail_;
    const auto kept = [&](std::size_t cell) HWY_ATTR { return as_unsigned(load(best + cell)); };
    const auto left = [&](std::size_t cell) HWY_ATTR { return metrics_.of_one(cell); };
    if (!decisive && !can_drop_all(node, metrics_.outlook(kept, left))) return false;
    each_cell([&](std::size_t cell) HWY_ATTR {
      metrics_.set_zero(cell, as_unsigned(load(best + cell)));
      write_even_word(d, llr + cell, length, load(odd_row + cell),
                      as_unsigned(load(weakest_row + cell)), word + cell);
    });
    return true;
  }

  const CodeTree& code_;
  Paths paths_;
  Metrics metrics_;
  /// The least cost that a dropped path is expected to end with.
  std::int64_t best_dropped_ = 0;

 private:
  /// So many costs can be added to a metric before it must be lowered again.
  static constexpr std::size_t kRowsPerSum =
      16;  /// A path this many nats behind the best is not worth a place in the list. The right
           /// path falls x
  /// nats behind with a chance of about e^-x, here 3e-4 / L^2.9: far less than that of its dropping
  /// off a list of L.
  static double pruning_threshold(const ListLimits& limits) {
    return 8 + 2 * std::log2(*std::max_element(limits.begin(), limits.end()));
  }

  /// Metrics are lowered where a long node starts, as the work on its LLRs hides the delay.
  HWY_INLINE void start_leaf(const Node& node) {
    if (node.offset % 8 == 0) metrics_.template lower<false>();
  }

  /// Adds the cost of the word of zeros to each metric, and with kBoth that of the word of ones.
  template <bool kBoth>
  HWY_INLINE void add_costs(const T* llr, std::size_t length) {
    for (std::size_t row = 0; row < length; row += kRowsPerSum) {
      if (row > 0) metrics_.template lower<kBoth>();
      each_cell([&](std::size_t cell) HWY_ATTR {
        auto zero = metrics_.of_zero(cell);
        auto one = row > 0 ? metrics_.of_one(cell) : zero;
        for (std::size_t i = row; i < std::min(length, row + kRowsPerSum); ++i) {
          const V value = load(llr + cell + i * kWidth);
          zero = hn::SaturatedAdd(zero, cost_of_zero(value));
          one = hn::SaturatedAdd(one, cost_of_one(value));
        }
        metrics_.set_zero(cell, zero);
        if (kBoth) metrics_.set_one(cell, one);
      });
    }
  }

  /// Whether the list can do without the second best continuations of its paths: they are all past
  /// the pruning threshold, or worse than every path of a full list.
  HWY_INLINE bool can_drop_all(const Node& node, const typename Metrics::Outlook& outlook) {
    const std::size_t limit = limits_[node.information_before + node.dimension - 1];
    const unsigned entry =
        metrics_.count() == limit ? outlook.worst_kept : pruning_threshold_ + outlook.best_kept;
    if (outlook.best_left < std::min(entry, pruning_threshold_ + outlook.best_kept) ||
        metrics_.count() > limit) {
      return false;
    }
    note_dropped(node, metrics_.total_of(outlook.best_left));
    return true;
  }

  HWY_INLINE void select(const Node& node, std::size_t length, unsigned best, T* word,
                         Index* origin) {
    const std::size_t candidates = 2 * metrics_.count();
    std::size_t wanted = std::min<std::size_t>(candidates, limits_[node.information_before]);
    if (!Paths::kFew &&
        best + pruning_threshold_ < std::numeric_limits<hwy::MakeUnsigned<T>>::max()) {
      wanted = std::min(wanted, metrics_.count_within(best + pruning_threshold_));
    }

    const unsigned threshold = metrics_.fork(wanted, origin);

    T* spare = paths_.row(kSpare);
    const auto follow = [&](std::size_t first, std::size_t cell, const auto& pick) HWY_ATTR {
      const V bit = metrics_.bits(first);
      store(metrics_.survivors(bit, pick), spare + cell);
      for (std::size_t i = 0; i < length; ++i) store(bit, word + cell + i * kWidth);
    };
    paths_.each_column(wanted, origin, follow);
    each_cell([&](std::size_t cell)
                  HWY_ATTR { metrics_.set_zero(cell, as_unsigned(load(spare + cell))); });
    reorder_precoder(origin);
    if (node.precoded) feed_precoder(node, word);

    if (wanted == candidates) return;
    const bool pruned = wanted < limits_[node.information_before];
    note_dropped(node, pruned ? metrics_.total_of(best + pruning_threshold_)
                              : metrics_.total_of_key(threshold));
  }

  /// What each path's precoder adds to a single position.
  HWY_INLINE V take_fed_bit(const Node& node, std::size_t cell) {
    const Precoder::Slot slot = code_.precoder.slot(node.offset);
    T* row = state_ + slot.byte * kWidth + cell;
    const V bit = hn::And(load(row), hn::Set(d, static_cast<T>(slot.mask)));
    store(hn::Xor(load(row), bit), row);
    return hn::VecFromMask(d, hn::Ne(bit, hn::Zero(d)));
  }

  HWY_INLINE void reorder_precoder(const Index* origin) {
    T* spare = paths_.row(kSpare);
    for (T* row = state_; row < state_ + state_bytes_ * kWidth; row += kWidth) {
      each_cell(origin, [=](std::size_t cell, const auto& pick)
                            HWY_ATTR { store(pick(row), spare + cell); });
      copy_rows(spare, kWidth, row);
    }
  }

  /// Feeds each path's precoder with the information bit behind its decided bit.
  HWY_INLINE void feed_precoder(const Node& node, const T* decided_bit) {
    const std::uint8_t* feeds = code_.precoder.feeds(node.information_before);
    each_cell([&](std::size_t cell) HWY_ATTR {
      const V bit = hn::Xor(load(decided_bit + cell), take_fed_bit(node, cell));
      for (std::size_t byte = 0; byte < state_bytes_; ++byte) {
        T* row = state_ + byte * kWidth + cell;
        store(hn::Xor(load(row), hn::And(bit, hn::Set(d, static_cast<T>(feeds[byte])))), row);
      }
    });
  }

  HWY_INLINE void note_dropped(const Node& node, std::int64_t cost) {
    best_dropped_ = std::min(best_dropped_, cost + ahead_[node.end()]);
  }

  ListLimits limits_;
  unsigned pruning_threshold_;
  std::vector<std::int64_t> ahead_;
  /// No position from here on is frozen.
  std::size_t tail_ = 0;
  std::size_t state_bytes_;
  T* state_;
};

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
