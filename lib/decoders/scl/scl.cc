// SPDX-License-Identifier: GPL-3.0-or-later
// The walk through the tree, with all paths of the list at once.
#include "decoders/scl/scl.h"

#include "core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/scl/scl.cc"
#include <hwy/foreach_target.h>

#include "decoders/quantise-inl.h"
#include "decoders/scl/leaves-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

template <class Paths>
class Scl final : public ListSearch, ListLeaves<Paths> {
  using Leaves = ListLeaves<Paths>;
  using Leaves::code_, Leaves::format_, Leaves::metrics_, Leaves::paths_;
  using Leaves::copy_rows, Leaves::d, Leaves::each_cell, Leaves::kWidth, Leaves::load,
      Leaves::store;
  using typename Leaves::D, typename Leaves::Index, typename Leaves::T;

  /// Frames with at least so many cells take long enough to pass a cancellation each.
  static constexpr std::size_t kLongFrame = 1 << 15;

  /// Short nodes get code of their own only where its overhead would show.
  static constexpr bool kUnrolled = Paths::kFew && HWY_TARGET != HWY_EMU128;

 public:
  Scl(const CodeTree& code, const SclSettings& settings, std::size_t list_size,
      CancellationPoint cancellation)
      : Leaves(code, settings, list_size, 4 * code.length()),
        nodes_(code.nodes.data()),
        cancellation_(list_size * code.length() >= kLongFrame ? std::move(cancellation) : nullptr),
        values_(paths_.row(Leaves::kSmallRows)),
        decided_(paths_.row(Leaves::kSmallRows + 2 * code.length())),
        origin_size_(Paths::capacity(list_size)),
        origins_(origin_size_ * 2 * (lowest_bit(code.length()) + 1)),
        frame_(round_up(code.length(), 16)),

        ranking_(list_size) {}

  std::size_t search(const float* llr, Goal goal) override {
    if (cancellation_) cancellation_();
    const std::size_t length = code_.length();
    if (goal == Goal::soft) {
      quantise_by(kWideNat, llr, length, frame_.data());
    } else {
      quantise(llr, 1, length, format_.mean, frame_.data());
    }
    spread_frame();
    this->start(goal);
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
    return std::exp(this->log_missed_ - metrics_.log_probability(false));
  }

  double margin(std::size_t rank) const override {
    return static_cast<double>(this->best_dropped_ - (ranking_[rank] >> kPathBits)) / format_.nat;
  }

 private:
  static constexpr int kPathBits = 16;

  /// One node of each length is at work at a time. These are its LLRs and, for a v, its word.
  T* values(std::size_t length) const { return values_ + length * kWidth; }
  T* decided(std::size_t length) const { return decided_ + length * kWidth; }
  /// Two origins for the children of a node.
  Index* child_origin(std::size_t length, std::size_t which) {
    return &origins_[(2 * lowest_bit(length) + which) * origin_size_];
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
    T* llr = values(length);
    if (node.shape == Shape::frozen) return this->freeze(node, length, llr, word, origin);
    if (kLength == 1 || node.shape == Shape::repetition) {
      return this->fork(node, length, llr, word, origin);
    }
    if constexpr (kLength != 1) {
      const bool high_rate = node.shape == Shape::full || node.shape == Shape::parity;
      if (high_rate && this->try_without_fork(node, length, llr, word)) {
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

    if (children[1].information_before != 0) f_rows(Rows(), llr, size, child_llr);
    decode_half<kLength>(children[0], v, after_v);
    each_picked(after_v, [=](std::size_t /*first*/, std::size_t cell, const auto& pick) HWY_ATTR {
      for (std::size_t i = 0; i < size; i += kStep) {
        hn::Store(g_llr(pick(llr + i), pick(llr + size + i), hn::Load(Rows(), v + cell + i)),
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
  HWY_INLINE void f_rows(Rows rows, const T* llr, std::size_t size, T* sums) {
    each_cell([=](std::size_t cell) HWY_ATTR {
      for (std::size_t i = cell; i < cell + size; i += hn::MaxLanes(rows)) {
        hn::Store(f_llr(hn::Load(rows, llr + i), hn::Load(rows, llr + size + i)), rows, sums + i);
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
        f_rows(d, llr + j * size, size, child_llr);
      } else {
        copy_rows(llr + j * size, size, child_llr);
      }
      std::copy_n(origin, origin_size_, before_child);
      decode_any(code_.child(node, j), word + j * size, after_child);
      paths_.compose(metrics_.count(), before_child, after_child, origin);
      for (std::size_t part = 0; part < (j < 3 ? 4 : 3); ++part) {
        T* rows = (part < j ? word : llr) + part * size;
        each_cell(after_child, [=](std::size_t cell, const auto& pick) HWY_ATTR {
          for (std::size_t i = 0; i < size; i += kWidth) {
            store(pick(rows + i), child_llr + cell + i);
          }
        });
        copy_rows(child_llr, size, rows);
      }
      each_cell([=](std::size_t cell) HWY_ATTR {
        for (std::size_t i = cell + j * size; j < 3 && i < cell + (j + 1) * size; i += kWidth) {
          store(g_llr(load(llr + i), load(llr + size + i), load(word + i)), llr + size + i);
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

  const Node* nodes_;
  CancellationPoint cancellation_;
  T* values_;
  T* decided_;
  std::size_t origin_size_;
  Aligned<Index> origins_;
  Aligned<T> frame_;
  /// Each path's cost above its number.
  std::vector<std::int64_t> ranking_;
};

template <typename T>
ListSearch* new_list_of(const CodeTree& code, const SclSettings& settings,
                        const CancellationPoint& cancellation) {
  std::size_t list_size = *std::max_element(settings.limits.begin(), settings.limits.end());
  list_size = std::min(list_size, std::size_t{1} << std::min<std::size_t>(code.dimension(), 32));
  // Shorter rows give the same result, and pay on wide vectors.
  if constexpr (HWY_MAX_BYTES > 16) {
    if (list_size <= 16) {
      return new Scl<FewPaths<T, 16>>(code, settings, list_size, cancellation);
    }
  }
  if (list_size <= kGroupPaths) {
    return new Scl<FewPaths<T, kGroupPaths>>(code, settings, list_size, cancellation);
  }
  return new Scl<ManyPaths<T>>(code, settings, list_size, cancellation);
}

}  // namespace

ListSearch* new_scl(const CodeTree& code, const SclSettings& settings,
                    const CancellationPoint& cancellation) {
  return settings.format.wide ? new_list_of<std::int16_t>(code, settings, cancellation)
                              : new_list_of<std::int8_t>(code, settings, cancellation);
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(new_scl);

std::unique_ptr<ListSearch> make_scl(const CodeTree& code, const SclSettings& settings,
                                     const CancellationPoint& cancellation) {
  return std::unique_ptr<ListSearch>(HWY_DYNAMIC_DISPATCH(new_scl)(code, settings, cancellation));
}

}  // namespace rmfec::detail
#endif
