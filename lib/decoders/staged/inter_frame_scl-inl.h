// SPDX-License-Identifier: GPL-3.0-or-later
// List decoding of several frames at once, with the paths of each in neighbouring lanes. It uses
// 8-bit min-sum, and the leaves of Hashemi, Condo and Gross's fast simplified SCL decoder.

#if defined(RMFEC_DECODERS_STAGED_INTER_FRAME_SCL_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RMFEC_DECODERS_STAGED_INTER_FRAME_SCL_INL_H_
#undef RMFEC_DECODERS_STAGED_INTER_FRAME_SCL_INL_H_
#else
#define RMFEC_DECODERS_STAGED_INTER_FRAME_SCL_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <array>

#include "decoders/engine.h"
#include "decoders/sc/precoder-inl.h"
#include "decoders/staged/short_lists-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {

template <std::size_t kList>
class InterFrameScl {
  using T = std::int8_t;
  using Lists = ShortLists<kList>;
  using D = typename Lists::D;
  using DU = typename Lists::DU;
  using V = hn::Vec<D>;
  using Costs = typename Lists::Costs;
  using Origin = typename Lists::Origin;
  static constexpr D d{};
  static constexpr std::size_t kWidth = kLanes<T>;
  /// A row's number within a high-rate leaf must fit a lane.
  static constexpr std::size_t kLongestHighRate = 128;
  /// So many costs can be added to a metric before it must be lowered again.
  static constexpr std::size_t kRowsPerSum = 16;
  /// A high-rate leaf forks on its weakest bits. With one more for each doubling of the list, it
  /// can fill the list from a single path.
  static constexpr std::size_t kMostForks = kList < 4 ? 1 : kList < 8 ? 2 : kList < 16 ? 3 : 4;

 public:
  /// ahead[i] is the cost that the right path can expect from position i on.
  InterFrameScl(Workspace& workspace, const std::uint16_t* ahead)
      : nodes_(workspace.code.nodes.data()),
        length_(workspace.code.length()),
        ahead_(ahead),
        precoder_(workspace.code),
        rows_(workspace.arena.share<T>((3 * length_ + kBlockLanes<T>)*kWidth)) {}

  /// The rows that run() reads, and those where it puts the words.
  T* input() const { return values(length_); }
  T* words() const { return values(2 * length_); }
  const Lists& lists() const { return lists_; }

  void run() {
    lists_.start();
    precoder_.start();
    decode<0>(*nodes_, input(), words());
  }

 private:
  static HWY_INLINE V load(const T* row) { return hn::Load(d, row); }
  static HWY_INLINE void store(V vector, T* row) { hn::Store(vector, d, row); }
  template <class Row>
  static HWY_INLINE Row pick(Row row, Origin origin) {
    return Lists::pick(row, origin);
  }

  T* values(std::size_t length) const { return rows_ + length * kWidth; }

  /// Decodes a node into `word`, and tells where the new paths came from.
  /// Short nodes have their length at compile time; kLength is 0 for the others.
  template <std::size_t kLength>
  HWY_NOINLINE Origin decode(const Node& node, T* llr, T* word) {
    const std::size_t length = kLength != 0 ? kLength : node.length;
    const Shape shape = precoder_.shape_of(node);
    const bool high_rate =
        (shape == Shape::full || shape == Shape::parity) && length <= kLongestHighRate;
    if (!high_rate && shape != Shape::frozen && shape != Shape::repetition) {
      return node.parts == 2 ? plotkin<kLength / 2>(node, llr, word) : chain(node, llr, word);
    }
    if (node.precoded) precoder_.enter(node, llr);
    Origin origin = Lists::in_place();
    if (shape == Shape::frozen) {
      if (node.information_before != 0) charge_frozen(llr, length);
      for (std::size_t i = 0; i < length; ++i) store(hn::Zero(d), word + i * kWidth);
    } else if (shape == Shape::repetition) {
      origin = repetition(llr, length, ahead_[node.end()], word);
    } else if constexpr (kList == 1) {
      best_word(llr, length, shape == Shape::parity, ahead_[node.end()], word);
    } else {
      origin = fork_on_weakest(llr, length, shape == Shape::parity, ahead_[node.end()], word);
    }
    const auto follow = [=](V row) HWY_ATTR { return pick(row, origin); };
    if (node.precoded) {
      precoder_.leave(node, word, follow);
    } else if (kList > 1) {
      precoder_.follow(follow);
    }
    return origin;
  }

  template <std::size_t kLength>
  HWY_INLINE Origin decode_part(const Node& child, T* llr, T* word) {
    if constexpr (kLength == 0 && HWY_TARGET != HWY_EMU128) {
      if (child.length == 8) return decode<8>(child, llr, word);
    }
    return decode<(kLength >= 2 ? kLength : 0)>(child, llr, word);
  }

  template <std::size_t kHalf>
  HWY_INLINE Origin plotkin(const Node& node, const T* llr, T* word) {
    const std::size_t half = kHalf != 0 ? kHalf : node.length / 2;
    const std::size_t size = half * kWidth;
    const Node* children = nodes_ + node.first_child;
    T* child_llr = values(half);
    // Before the first information bit there is nothing to compare, and v is 0.
    if (children[1].information_before != 0) {
      for (std::size_t i = 0; i < size; i += kWidth)
        store(f_llr(load(llr + i), load(llr + size + i)), child_llr + i);
    }
    const Origin after_v = decode_part<kHalf>(children[0], child_llr, word);
    for (std::size_t i = 0; i < size; i += kWidth) {
      store(
          g_llr(pick(load(llr + i), after_v), pick(load(llr + size + i), after_v), load(word + i)),
          child_llr + i);
    }
    const Origin after_u = decode_part<kHalf>(children[1], child_llr, word + size);
    for (std::size_t i = 0; i < size; i += kWidth) {
      store(hn::Xor(pick(load(word + i), after_u), load(word + size + i)), word + i);
    }
    return pick(after_v, after_u);
  }

  /// After each child, the node's LLRs and earlier words move to the lanes of the new paths.
  HWY_NOINLINE Origin chain(const Node& node, T* llr, T* word) {
    const std::size_t size = node.length / 4 * kWidth;
    T* child_llr = values(node.length / 4);
    Origin origin = Lists::in_place();
    for (std::size_t j = 0; j < 4; ++j) {
      const T* part = llr + j * size;
      for (std::size_t i = 0; i < size; i += kWidth) {
        store(j < 3 ? f_llr(load(part + i), load(part + size + i)) : load(part + i), child_llr + i);
      }
      const Origin after = decode<0>(nodes_[node.first_child + j], child_llr, word + j * size);
      origin = pick(origin, after);
      for (std::size_t i = 0; i < 4 * size; i += kWidth) {
        T* row = (i < j * size ? word : llr) + i;
        store(pick(load(row), after), row);
      }
      for (std::size_t i = j * size; j < 3 && i < (j + 1) * size; i += kWidth) {
        store(g_llr(load(llr + i), load(llr + size + i), load(word + i)), llr + size + i);
      }
    }
    for (std::size_t end = 3 * size; end > 0; end -= kWidth) {
      T* row = word + end - kWidth;
      store(hn::Xor(load(row), load(row + size)), row);
    }
    return origin;
  }

  HWY_INLINE void charge_frozen(const T* llr, std::size_t length) {
    for (std::size_t row = 0; row < length; row += kRowsPerSum) {
      Costs zeros = lists_.metrics;
      for (std::size_t i = row; i < std::min(length, row + kRowsPerSum); ++i) {
        zeros = hn::SaturatedAdd(zeros, cost_of_zero(load(llr + i * kWidth)));
      }
      lists_.metrics = zeros;
      lists_.lower();
    }
  }

  HWY_INLINE Origin repetition(const T* llr, std::size_t length, std::uint16_t ahead, T* word) {
    Costs ones = lists_.metrics;
    for (std::size_t row = 0; row < length; row += kRowsPerSum) {
      Costs zeros = lists_.metrics;
      for (std::size_t i = row; i < std::min(length, row + kRowsPerSum); ++i) {
        const V value = load(llr + i * kWidth);
        zeros = hn::SaturatedAdd(zeros, cost_of_zero(value));
        ones = hn::SaturatedAdd(ones, cost_of_one(value));
      }
      lists_.metrics = zeros;
      lists_.lower(ones);
    }
    const Costs zeros = lists_.metrics;
    lists_.metrics = hn::Min(zeros, ones);
    V bit = hn::Not(hn::VecFromMask(d, hn::Eq(as_signed(lists_.metrics), as_signed(zeros))));
    Origin origin = Lists::in_place();
    const Costs other = hn::Max(zeros, ones);
    if (kList == 1 || (kList > 4 && !lists_.would_keep(other))) {
      lists_.drop(other, ahead);
    } else {
      const auto fork = lists_.fork(other, ahead);
      origin = fork.origin;
      bit = hn::Xor(pick(bit, origin), fork.took_other);
    }
    for (std::size_t i = 0; i < length; ++i) store(bit, word + i * kWidth);
    return origin;
  }

  /// A high-rate leaf without a list: the signs, fixed by the weakest if they fail a parity check.
  HWY_INLINE void best_word(const T* llr, std::size_t length, bool checked, std::uint16_t ahead,
                            T* word) {
    Costs weakest = hn::Set(DU(), Lists::kDead);
    if (!checked) {
      for (std::size_t i = 0; i < length * kWidth; i += kWidth) {
        weakest = hn::Min(weakest, magnitude(load(llr + i)));
        store(hn::BroadcastSignBit(load(llr + i)), word + i);
      }
      return lists_.drop(hn::SaturatedAdd(lists_.metrics, weakest), ahead);
    }
    Costs next_weakest = weakest;
    V signs = hn::Zero(d);
    for (std::size_t i = 0; i < length * kWidth; i += kWidth) {
      const V value = load(llr + i);
      signs = hn::Xor(signs, value);
      next_weakest = hn::Min(next_weakest, hn::Max(weakest, magnitude(value)));
      weakest = hn::Min(weakest, magnitude(value));
    }
    const V odd = hn::BroadcastSignBit(signs);
    write_even_word(d, llr, length, odd, weakest, word);
    const Costs second = hn::SaturatedAdd(next_weakest, hn::AndNot(as_unsigned(odd), weakest));
    lists_.drop(hn::SaturatedAdd(lists_.metrics, second), ahead);
    lists_.metrics = hn::SaturatedAdd(lists_.metrics, hn::And(as_unsigned(odd), weakest));
    lists_.lower();
  }

  struct Weakest {
    Costs size;
    V row;
  };

  /// The first of the weakest rows, where size(i, i in every lane) gives each one's size.
  template <class Size>
  static HWY_INLINE Weakest find_weakest(std::size_t length, T* sizes, const Size& size) {
    Weakest weakest{hn::Set(DU(), Lists::kDead), hn::Set(d, -1)};
    V row = hn::Zero(d);
    for (std::size_t i = 0; i < length * kWidth; i += kWidth, row = hn::Add(row, hn::Set(d, 1))) {
      const Costs here = size(i, row);
      store(as_signed(here), sizes + i);
      const Costs least = hn::Min(weakest.size, here);
      weakest = {least, hn::IfThenElse(hn::Eq(as_signed(least), as_signed(weakest.size)),
                                       weakest.row, row)};
    }
    return weakest;
  }

  /// A high-rate leaf with a list. Under a parity check, turning a bit also turns the weakest.
  HWY_INLINE Origin fork_on_weakest(const T* llr, std::size_t length, bool checked,
                                    std::uint16_t ahead, T* word) {
    T* sizes = word;  // until the word is written
    V signs = hn::Zero(d);
    Weakest next = find_weakest(length, sizes, [&](std::size_t i, V /*row*/) HWY_ATTR {
      signs = hn::Xor(signs, load(llr + i));
      return magnitude(load(llr + i));
    });
    const auto move_on = [&]() HWY_ATTR {
      next = find_weakest(length, sizes, [&](std::size_t i, V row) HWY_ATTR {
        return as_unsigned(hn::IfThenElse(hn::Eq(row, next.row), hn::Set(d, -1), load(sizes + i)));
      });
    };
    Weakest fixer{hn::Zero(DU()), hn::Set(d, -1)};
    V fixed = hn::Zero(d);
    if (checked) {
      fixer = next;
      fixed = hn::BroadcastSignBit(signs);
      lists_.metrics = hn::SaturatedAdd(lists_.metrics, hn::And(as_unsigned(fixed), fixer.size));
      lists_.lower();
      move_on();
    }

    Origin origin = Lists::in_place();
    std::array<V, kMostForks> rows;
    V turned = hn::Zero(d);  // bit j for rows[j]
    std::size_t forks = 0;
    for (const std::size_t free_bits = checked ? length - 1 : length; forks < free_bits; ++forks) {
      if (forks > 0) move_on();
      const Costs size = pick(next.size, origin);
      const Costs more = pick(fixer.size, origin);
      const Costs other = hn::SaturatedAdd(
          lists_.metrics,
          hn::IfVecThenElse(as_unsigned(fixed), hn::Sub(size, more), hn::SaturatedAdd(size, more)));
      if (forks == kMostForks || !lists_.would_keep(other)) {
        lists_.drop(other, ahead);
        break;
      }
      const auto fork = lists_.fork(other, ahead);
      rows[forks] = next.row;
      origin = pick(origin, fork.origin);
      turned = hn::OrAnd(pick(turned, fork.origin), fork.took_other, hn::Set(d, 1 << forks));
      fixed = hn::Xor(pick(fixed, fork.origin), fork.took_other);
    }

    const auto write = [&](V turned_row, const auto& bit) HWY_ATTR {
      V row = hn::Zero(d);
      for (std::size_t i = 0; i < length * kWidth; i += kWidth, row = hn::Add(row, hn::Set(d, 1))) {
        store(hn::Xor(bit(i), hn::VecFromMask(d, hn::Eq(row, turned_row))), word + i);
      }
    };
    write(hn::Or(pick(fixer.row, origin), hn::Not(fixed)), [&](std::size_t i) HWY_ATTR {
      return hn::BroadcastSignBit(pick(load(llr + i), origin));
    });
    for (std::size_t j = 0; j < forks; ++j) {
      write(hn::IfThenElse(hn::TestBit(turned, hn::Set(d, 1 << j)), pick(rows[j], origin),
                           hn::Set(d, -1)),
            [&](std::size_t i) HWY_ATTR { return load(word + i); });
    }
    return origin;
  }

  Lists lists_;
  const Node* nodes_;
  std::size_t length_;
  const std::uint16_t* ahead_;
  LanePrecoder<T> precoder_;
  T* rows_;
};

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
