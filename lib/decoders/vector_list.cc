// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/vector_list.h"

#include "simd/config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/vector_list.cc"
#include <hwy/foreach_target.h>

#include "decoders/list_metrics-inl.h"
#include "decoders/quantise-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

template <class Paths>
class VectorList final : public ListSearch {
  using D = typename Paths::D;
  using T = hn::TFromD<D>;
  using V = hn::Vec<D>;
  using Index = typename Paths::Index;
  using Metrics = ListMetrics<Paths>;
  static constexpr std::size_t kWidth = Paths::kWidth;
  static constexpr D d{};

  /// So many costs can be added to a metric before it must be lowered again.
  static constexpr std::size_t kRowsPerSum = 16;
  /// Frames with at least so many cells take long enough to pass a checkpoint each.
  static constexpr std::size_t kLongFrame = 1 << 15;
  enum SmallRow { kSpare = Metrics::kRows, kPrecoder, kSmallRows };
  /// Short nodes get code of their own only where its overhead would show.
  static constexpr bool kUnrolled = Paths::kFew && HWY_TARGET != HWY_EMU128;

 public:
  VectorList(const Structure& code, const VectorListSettings& settings, std::size_t list_size,
             Checkpoint checkpoint)
      : code_(code),
        nodes_(code.nodes.data()),
        limits_(settings.limits),
        format_(settings.format),
        reach_(static_cast<unsigned>(std::min(settings.reach * format_.nat, 1e6))),
        checkpoint_(list_size * code.length() >= kLongFrame ? std::move(checkpoint) : nullptr),
        paths_(list_size, kSmallRows + 4 * code.length()),
        metrics_(paths_, list_size, paths_.row(0)),
        values_(paths_.row(kSmallRows)),
        decided_(paths_.row(kSmallRows + 2 * code.length())),
        origin_size_(Paths::capacity(list_size)),
        origins_(origin_size_ * 2 * (lowest_bit(code.length()) + 1)),
        frame_(round_up(code.length(), 16)),
        ahead_(code.length() + 1),
        ranking_(list_size) {
    for (std::size_t i = 0; i < settings.costs_ahead.size(); ++i) {
      ahead_[i] = std::llround(settings.costs_ahead[i] * format_.nat);
    }
    tail_ = code.length();
    for (auto i = code.kept.rbegin(); i != code.kept.rend() && *i + 1 == tail_; ++i) --tail_;
    for (std::size_t j = 0; j < 8 * sizeof(T); ++j) {
      taps_ = static_cast<T>(2 * taps_ + ((code.precoder_taps >> j) & 1U));
    }
  }

  std::size_t search(const float* llr, Goal goal) override {
    if (checkpoint_) checkpoint_();
    const std::size_t length = code_.length();
    if (goal == Goal::soft) {
      quantise_by(kWideNat, llr, length, frame_.data());
    } else {
      quantise(llr, 1, length, format_.mean, frame_.data());
    }
    spread_frame();
    *paths_.row(kPrecoder) = 0;
    metrics_.start();
    goal_ = goal;
    best_dropped_ = std::numeric_limits<std::int32_t>::max();
    log_missed_ = -HUGE_VAL;

    decode_any(code_.root(), decided(length), origins_.data());

    const std::size_t count = metrics_.count();
    for (std::size_t path = 0; path < count; ++path) {
      ranking_[path] = metrics_.total(path) << kPathBits | static_cast<std::int64_t>(path);
    }
    if (goal == Goal::best) {
      for (std::size_t path = 1; path < count; ++path) {
        ranking_[0] = std::min(ranking_[0], ranking_[path]);
      }
      return 1;
    }
    std::sort(ranking_.data(), ranking_.data() + count);
    return count;
  }

  void word(std::size_t rank, std::uint8_t* bits) override {
    const std::size_t length = code_.length();
    const T* cells = decided(length) + paths_.cell(ranking_[rank] % (1 << kPathBits));
#pragma GCC unroll 4
    for (std::size_t i = 0; i < length; ++i) bits[i] = cells[i * kWidth] & 1;
  }

  double missed_odds() const override {
    return std::exp(log_missed_ - metrics_.log_probability(false));
  }

  double margin(std::size_t rank) const override {
    return static_cast<double>(best_dropped_ - (ranking_[rank] >> kPathBits)) / format_.nat;
  }

 private:
  static constexpr int kPathBits = 16;

  static HWY_INLINE V load(const T* cells) { return hn::Load(d, cells); }
  static HWY_INLINE void store(V vector, T* cells) { hn::Store(vector, d, cells); }

  /// One node of each length is at work at a time. These are its LLRs, and the word of a first
  /// half.
  T* values(std::size_t length) const { return values_ + length * kWidth; }
  T* decided(std::size_t length) const { return decided_ + length * kWidth; }
  /// Two origins for the children of a node.
  Index* child_origin(std::size_t length, std::size_t which) {
    return &origins_[(2 * lowest_bit(length) + which) * origin_size_];
  }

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

  /// Gives the frame to the first path. The other lanes do not matter.
  HWY_INLINE void spread_frame() {
    const typename Paths::Bulk bulk;
    const BytesOf<decltype(bulk)> d8;
    constexpr std::size_t kRows = hn::MaxLanes(bulk) / kWidth;
    constexpr std::size_t kAtOnce = 16 / sizeof(T);
    const std::size_t length = code_.length();
    const T* frame = frame_.data();
    T* root = values(length);
    if (kRows == 1 || length < kAtOnce) {
      for (std::size_t i = 0; i < length; ++i) store(hn::Set(d, frame[i]), root + i * kWidth);
      return;
    }
    HWY_ALIGN std::array<std::uint8_t, hn::MaxLanes(d8)> first_index;
    for (std::size_t byte = 0; byte < first_index.size(); ++byte) {
      first_index[byte] = byte / (kWidth * sizeof(T)) * sizeof(T) + byte % sizeof(T);
    }
    for (std::size_t i = 0; i < length; i += kAtOnce) {
      const auto block = hn::LoadDup128(bulk, frame + i);
      for (std::size_t row = 0; row < kAtOnce; row += kRows) {
        const auto index = hn::Load(d8, first_index.data()) + hn::Set(d8, row * sizeof(T));
        hn::Store(hn::TableLookupBytes(block, hn::BitCast(bulk, index)), bulk,
                  root + (i + row) * kWidth);
      }
    }
  }

  /// Decodes a node from its values() into `word`, and tells where the new paths came from.
  /// Short nodes have their length at compile time; kLength is 0 for the others.
  template <std::size_t kLength>
  HWY_NOINLINE void decode(const Node& node, T* word, Index* origin) {
    const std::size_t length = kLength != 0 ? kLength : node.length;
    if (node.shape == Shape::frozen) return freeze(node, length, word, origin);
    if (kLength == 1 || node.shape == Shape::repetition) return fork(node, length, word, origin);
    if constexpr (kLength != 1) {
      const bool high_rate = node.shape == Shape::full || node.shape == Shape::parity;
      if (high_rate && try_without_fork(node, length, word)) {
        paths_.keep_order(metrics_.count(), origin);
      } else if (node.parts == 2) {
        plotkin<kLength>(node, length / 2, word, origin);
      } else {
        chain(node, word, origin);
      }
    }
  }

  void decode_any(const Node& node, T* word, Index* origin) {
    if constexpr (kUnrolled) {
      if (node.length == 1) return decode<1>(node, word, origin);
      if (node.length == 2) return decode<2>(node, word, origin);
      if (node.length == 4) return decode<4>(node, word, origin);
    }
    decode_half<0>(node, word, origin);
  }

  template <std::size_t kLength>
  HWY_INLINE void decode_half(const Node& child, T* word, Index* origin) {
    if constexpr (kLength == 0 && kUnrolled) {
      if (child.length == 8) return decode<8>(child, word, origin);
    }
    decode<kLength / 2>(child, word, origin);
  }

  template <std::size_t kLength>
  HWY_INLINE void plotkin(const Node& node, std::size_t half, T* word, Index* origin) {
    using Rows = std::conditional_t<kLength == 0 && kUnrolled, typename Paths::Bulk, D>;
    constexpr std::size_t kStep = hn::MaxLanes(Rows());
    const auto each_picked = [&](const Index* order, const auto& visit) HWY_ATTR {
      if constexpr (std::is_same_v<Rows, D>) {
        paths_.each_column(metrics_.count(), order, visit);
      } else {
        paths_.each_bulk_column(metrics_.count(), order, visit);
      }
    };
    const Node* children = nodes_ + node.first_child;
    const std::size_t size = half * kWidth;
    const T* llr = values(2 * half);
    T* child_llr = values(half);
    T* v = decided(half);
    Index* after_v = child_origin(2 * half, 0);
    Index* after_u = child_origin(2 * half, 1);

    if (children[1].kept_before != 0) sum_llrs(Rows(), llr, size, child_llr);
    decode_half<kLength>(children[0], v, after_v);
    each_picked(after_v, [=](std::size_t /*first*/, std::size_t cell, const auto& pick) HWY_ATTR {
      for (std::size_t i = 0; i < size; i += kStep) {
        hn::Store(joint_llr(pick(llr + i), pick(llr + size + i), hn::Load(Rows(), v + cell + i)),
                  Rows(), child_llr + cell + i);
      }
    });
    decode_half<kLength>(children[1], word + size, after_u);
    each_picked(after_u, [=](std::size_t /*first*/, std::size_t cell, const auto& pick) HWY_ATTR {
      for (std::size_t i = 0; i < size; i += kStep) {
        hn::Store(hn::Xor(pick(v + i), hn::Load(Rows(), word + size + cell + i)), Rows(),
                  word + cell + i);
      }
    });
    paths_.compose(metrics_.count(), after_v, after_u, origin);
  }

  template <class Rows>
  HWY_INLINE void sum_llrs(Rows rows, const T* llr, std::size_t size, T* sums) {
    each_cell([=](std::size_t cell) HWY_ATTR {
      for (std::size_t i = cell; i < cell + size; i += hn::MaxLanes(rows)) {
        hn::Store(sum_llr(hn::Load(rows, llr + i), hn::Load(rows, llr + size + i)), rows, sums + i);
      }
    });
  }

  /// After each child, whatever is still needed moves to the lanes of the new paths.
  HWY_NOINLINE void chain(const Node& node, T* word, Index* origin) {
    const std::size_t size = node.length / 4 * kWidth;
    T* llr = values(node.length);
    T* child_llr = values(node.length / 4);
    Index* after_child = child_origin(node.length, 0);
    Index* before_child = child_origin(node.length, 1);
    paths_.keep_order(metrics_.count(), origin);
    for (std::size_t j = 0; j < 4; ++j) {
      if (j < 3) {
        sum_llrs(d, llr + j * size, size, child_llr);
      } else {
        copy_rows(llr + j * size, size, child_llr);
      }
      std::copy_n(origin, origin_size_, before_child);
      decode_any(code_.child(node, j), word + j * size, after_child);
      paths_.compose(metrics_.count(), before_child, after_child, origin);
      for (std::size_t part = 0; part < (j < 3 ? 4 : 3); ++part) {
        T* rows = (part < j ? word : llr) + part * size;
        each_cell(after_child, [=](std::size_t cell, const auto& pick) HWY_ATTR {
          for (std::size_t i = 0; i < size; i += kWidth)
            store(pick(rows + i), child_llr + cell + i);
        });
        copy_rows(child_llr, size, rows);
      }
      each_cell([=](std::size_t cell) HWY_ATTR {
        for (std::size_t i = cell + j * size; j < 3 && i < cell + (j + 1) * size; i += kWidth) {
          store(joint_llr(load(llr + i), load(llr + size + i), load(word + i)), llr + size + i);
        }
      });
    }
    each_cell([=](std::size_t cell) HWY_ATTR {
      for (std::size_t end = cell + 3 * size; end > cell; end -= kWidth) {
        T* row = word + end - kWidth;
        store(hn::Xor(load(row), load(row + size)), row);
      }
    });
  }

  HWY_INLINE void copy_rows(const T* from, std::size_t size, T* to) {
    each_cell([=](std::size_t cell) HWY_ATTR {
      for (std::size_t i = cell; i < cell + size; i += kWidth) store(load(from + i), to + i);
    });
  }

  /// Metrics are lowered where a long node starts, as the work on its LLRs hides the delay.
  HWY_INLINE void start_leaf(const Node& node) {
    if (node.offset % 8 == 0) metrics_.template lower<false>();
  }

  /// Adds the cost of the word of zeros to each metric, and with kBoth that of the word of ones
  /// too.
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

  /// Whether the list can do without the second best continuations of its paths: they are all out
  /// of reach, or worse than every path of a full list.
  HWY_INLINE bool can_drop_all(const Node& node, const typename Metrics::Outlook& outlook) {
    const std::size_t limit = limits_[node.kept_before + node.dimension - 1];
    const unsigned entry =
        metrics_.count() == limit ? outlook.worst_kept : reach_ + outlook.best_kept;
    if (outlook.best_left < std::min(entry, reach_ + outlook.best_kept) ||
        metrics_.count() > limit || goal_ == Goal::soft) {
      return false;
    }
    note_dropped(node, metrics_.total_of(outlook.best_left));
    return true;
  }

  bool is_precoded(const Node& node) const {
    return taps_ != 0 && node.offset < code_.length() - code_.shortened;
  }

  HWY_INLINE void freeze(const Node& node, std::size_t length, T* word, Index* origin) {
    T* llr = values(length);
    T* precoder = paths_.row(kPrecoder);
    const bool precoded = is_precoded(node);
    each_cell([=](std::size_t cell) HWY_ATTR {
      V bit = hn::Zero(d);
      if (precoded) {  // The top bit of a path's precoder is what it adds to this position.
        const V state = load(precoder + cell);
        bit = hn::BroadcastSignBit(state);
        store(hn::Add(state, state), precoder + cell);
        store(flipped(load(llr + cell), bit), llr + cell);
      }
      for (std::size_t i = 0; i < length; ++i) store(bit, word + cell + i * kWidth);
    });
    if (node.kept_before != 0) {
      start_leaf(node);
      add_costs<false>(llr, length);
    }
    paths_.keep_order(metrics_.count(), origin);
  }

  /// Tries both words of a repetition code on every path.
  HWY_INLINE void fork(const Node& node, std::size_t length, T* word, Index* origin) {
    start_leaf(node);
    add_costs<true>(values(length), length);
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
    if (is_precoded(node)) feed_precoder(word, origin);
  }

  HWY_INLINE void select(const Node& node, std::size_t length, unsigned best, T* word,
                         Index* origin) {
    const std::size_t candidates = 2 * metrics_.count();
    std::size_t wanted = std::min<std::size_t>(candidates, limits_[node.kept_before]);
    if (!Paths::kFew && best + reach_ < std::numeric_limits<hwy::MakeUnsigned<T>>::max()) {
      wanted = std::min(wanted, metrics_.count_within(best + reach_));
    }
    const double log_before = goal_ == Goal::soft ? metrics_.log_probability(true) : 0;
    const unsigned threshold = metrics_.fork(wanted, origin);

    T* spare = paths_.row(kSpare);
    paths_.each_column(wanted, origin,
                       [&](std::size_t first, std::size_t cell, const auto& pick) HWY_ATTR {
                         const V bit = metrics_.bits(first);
                         store(metrics_.survivors(bit, pick), spare + cell);
                         for (std::size_t i = 0; i < length; ++i)
                           store(bit, word + cell + i * kWidth);
                       });
    each_cell([&](std::size_t cell)
                  HWY_ATTR { metrics_.set_zero(cell, as_unsigned(load(spare + cell))); });
    if (is_precoded(node)) feed_precoder(word, origin);

    if (wanted == candidates) return;
    const bool by_reach = wanted < limits_[node.kept_before];
    note_dropped(node,
                 by_reach ? metrics_.total_of(best + reach_) : metrics_.total_of_key(threshold));
    if (goal_ == Goal::soft) note_missed(node, log_before);
  }

  /// Moves each path's precoder on by the message bit behind its decided bit.
  HWY_INLINE void feed_precoder(const T* decided_bit, const Index* origin) {
    T* precoder = paths_.row(kPrecoder);
    T* spare = paths_.row(kSpare);
    const V taps = hn::Set(d, taps_);
    each_cell(origin, [=](std::size_t cell, const auto& pick) HWY_ATTR {
      const V state = pick(precoder);
      const V message_bit = hn::Xor(load(decided_bit + cell), hn::BroadcastSignBit(state));
      store(hn::Xor(hn::Add(state, state), hn::And(message_bit, taps)), spare + cell);
    });
    copy_rows(spare, kWidth, precoder);
  }

  HWY_INLINE void note_dropped(const Node& node, std::int64_t cost) {
    best_dropped_ = std::min(best_dropped_, cost + ahead_[node.end()]);
  }

  HWY_NOINLINE void note_missed(const Node& node, double log_before) {
    const double share = -std::expm1(metrics_.log_probability(false) - log_before);
    if (!(share > 0)) return;
    const double added =
        log_before + std::log(share) - static_cast<double>(ahead_[node.end()]) / format_.nat;
    log_missed_ =
        std::max(log_missed_, added) + std::log1p(std::exp(-std::abs(log_missed_ - added)));
  }

  /// Gives each path its best word of a full space or a parity-check code, if no path's second best
  /// word would enter the list, or if none could still win. Otherwise it changes nothing.
  HWY_INLINE bool try_without_fork(const Node& node, std::size_t length, T* word) {
    if (kCorrected<V> && length > kRowsPerSum) return false;
    const T* llr = values(length);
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
    const bool decisive = goal_ == Goal::best && node.end() >= tail_;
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

  const Structure& code_;
  const Node* nodes_;
  ListLimits limits_;
  FixedPoint format_;
  unsigned reach_;
  Checkpoint checkpoint_;
  Paths paths_;
  Metrics metrics_;
  T* values_;
  T* decided_;
  std::size_t origin_size_;
  Aligned<Index> origins_;
  Aligned<T> frame_;
  std::vector<std::int64_t> ahead_;
  /// Each path's cost above its number.
  std::vector<std::int64_t> ranking_;
  /// No position from here on is frozen.
  std::size_t tail_ = 0;
  /// The precoder's taps, with the nearest in the top bit.
  T taps_ = 0;

  Goal goal_ = Goal::best;
  std::int64_t best_dropped_ = 0;
  double log_missed_ = 0;
};

template <typename T>
ListSearch* new_list_of(const Structure& code, const VectorListSettings& settings,
                        const Checkpoint& checkpoint) {
  std::size_t list_size = *std::max_element(settings.limits.begin(), settings.limits.end());
  list_size = std::min(list_size, std::size_t{1} << std::min<std::size_t>(code.dimension(), 32));
  // Shorter rows give the same result, and pay on wide vectors.
  if constexpr (HWY_MAX_BYTES > 16) {
    if (list_size <= 16)
      return new VectorList<FewPaths<T, 16>>(code, settings, list_size, checkpoint);
  }
  if (list_size <= kGroupPaths) {
    return new VectorList<FewPaths<T, kGroupPaths>>(code, settings, list_size, checkpoint);
  }
  return new VectorList<ManyPaths<T>>(code, settings, list_size, checkpoint);
}

}  // namespace

ListSearch* new_vector_list(const Structure& code, const VectorListSettings& settings,
                            const Checkpoint& checkpoint) {
  return settings.format.wide ? new_list_of<std::int16_t>(code, settings, checkpoint)
                              : new_list_of<std::int8_t>(code, settings, checkpoint);
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(new_vector_list);

std::unique_ptr<ListSearch> make_vector_list(const Structure& code,
                                             const VectorListSettings& settings,
                                             const Checkpoint& checkpoint) {
  return std::unique_ptr<ListSearch>(
      HWY_DYNAMIC_DISPATCH(new_vector_list)(code, settings, checkpoint));
}

}  // namespace rmfec::detail
#endif
