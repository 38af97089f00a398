// SPDX-License-Identifier: GPL-3.0-or-later
// The walk through the tree, with all paths of the list at once.
#include "decoders/scl/scl.h"

#include "core/simd_config.h"
#include "decoders/validity/crc_evidence.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/scl/scl.cc"
#include <hwy/foreach_target.h>

#include "codes/rows-inl.h"
#include "core/portable_target.h"
#include "decoders/input/quantise-inl.h"
#include "decoders/scl/leaves-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

template <class Paths>
class Scl final : public FrameEngine, ListLeaves<Paths> {
  using Leaves = ListLeaves<Paths>;
  using Leaves::code_, Leaves::metrics_, Leaves::paths_;
  using Leaves::copy_rows, Leaves::d, Leaves::each_cell, Leaves::kWidth, Leaves::load,
      Leaves::store;
  using typename Leaves::D, typename Leaves::Index, typename Leaves::T;

  /// Short nodes get code of their own only where its overhead would show.
  static constexpr bool kUnrolled = Paths::kFew && HWY_TARGET != HWY_EMU128;

 public:
  using FrameEngine::decode;

  Scl(Workspace& workspace, const SclSettings& settings, std::size_t list_size)
      : FrameEngine(workspace),
        Leaves(workspace, settings, list_size, 4 * workspace.code.length()),
        nodes_(code_.nodes.data()),
        is_first_(settings.is_first),
        enough_margin_(std::llround(settings.enough_margin * settings.format.nat)),
        certain_(code_, list_size, settings.format.nat),
        step_(1 / settings.format.level),
        values_(paths_.row(Leaves::kSmallRows)),
        decided_(paths_.row(Leaves::kSmallRows + 2 * code_.length())),
        origin_size_(Paths::capacity(list_size)),
        origins_(origin_size_ * 2 * (lowest_bit(code_.length()) + 1)),
        quantiser_(code_, settings.format),
        frame_(quantiser_.stride()),
        crc_terms_(crc_terms_of_word(code_)),
        crc_failures_(origin_size_) {}

 private:
  bool decode_frame(const Batch& batch, std::size_t frame, std::uint8_t* word) override {
    const std::size_t length = code_.length();
    if (!quantiser_.take_one(batch, frame, frame_.data()) && is_first_) {
      batch.status[frame] = Status::irregular;
      return false;
    }
    workspace_.spend(length * origin_size_ / kWidth);
    spread_frame();
    this->start();
    decode_any(code_.root(), decided(length), origins_.data());

    const std::size_t path = best_path();
    const bool valid = crc_failures_[path] == 0;
    const std::int64_t margin = this->best_dropped_ - metrics_.total(path);
    if (valid && margin >= enough_margin_) batch.status[frame] = Status::done;
    if (valid && batch.leads != nullptr) {
      const std::int64_t lead = lead_of(path);
      batch.leads[frame] = static_cast<float>(lead) * step_;
      if (margin >= enough_margin_ && certain_.are_met(lead, margin))
        batch.status[frame] = Status::certain;
    }
    if (!valid && batch.results.valid[frame] != 0) return false;
    const T* cells = decided(length) + paths_.cell(path);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < length; ++i) word[i] = cells[i * kWidth];
    return true;
  }

  /// The best that passes the CRC, or the best if none does.
  HWY_INLINE std::size_t best_path() {
    const T* words = decided(code_.length());
    if (code_.crc_bits() != 0) {
      paths_.each_column(metrics_.count(), [&](std::size_t first, std::size_t cell) HWY_ATTR {
        const auto row = [=](std::size_t i) HWY_ATTR { return load(words + cell + i * kWidth); };
        store(crc_failures(d, row, crc_terms_, code_.crc_bits()), &crc_failures_[first]);
      });
    }
    constexpr int kPathBits = 16;
    std::int64_t best = std::numeric_limits<std::int64_t>::max();
    for (std::size_t path = 0; path < metrics_.count(); ++path) {
      const std::int64_t cost =
          metrics_.total(path) + (crc_failures_[path] != 0 ? std::int64_t{1} << 40 : 0);
      best = std::min(best, cost << kPathBits | static_cast<std::int64_t>(path));
    }
    return best % (1 << kPathBits);
  }

  /// By how much the best path beats the next that passes the CRC.
  HWY_INLINE std::int64_t lead_of(std::size_t best) const {
    std::int64_t next = std::numeric_limits<std::int32_t>::max();
    for (std::size_t path = 0; path < metrics_.count(); ++path) {
      if (crc_failures_[path] == 0 && path != best) next = std::min(next, metrics_.total(path));
    }
    return next - metrics_.total(best);
  }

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
  bool is_first_;
  std::int64_t enough_margin_;
  CertainMargins certain_;
  float step_;
  T* values_;
  T* decided_;
  std::size_t origin_size_;
  Aligned<Index> origins_;
  Quantiser<T> quantiser_;
  Aligned<T> frame_;
  std::vector<CrcTerm> crc_terms_;
  Aligned<T> crc_failures_;
};

template <typename T>
Engine* new_scl_of(Workspace& workspace, const SclSettings& settings) {
  std::size_t list_size = *std::max_element(settings.limits.begin(), settings.limits.end());
  list_size =
      std::min(list_size, std::size_t{1} << std::min<std::size_t>(workspace.code.dimension(), 32));
  // Shorter rows give the same result, and pay on wide vectors.
  if constexpr (HWY_MAX_BYTES > 16) {
    if (list_size <= 16) return new Scl<FewPaths<T, 16>>(workspace, settings, list_size);
  }
  if (list_size <= kGroupPaths)
    return new Scl<FewPaths<T, kGroupPaths>>(workspace, settings, list_size);
  return new Scl<ManyPaths<T>>(workspace, settings, list_size);
}

}  // namespace

Engine* new_scl(Workspace& workspace, const SclSettings& settings) {
  return settings.format.wide ? new_scl_of<std::int16_t>(workspace, settings)
                              : new_scl_of<std::int8_t>(workspace, settings);
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(new_scl);

std::unique_ptr<Engine> make_scl(Workspace& workspace, const SclSettings& settings) {
  return std::unique_ptr<Engine>(HWY_DYNAMIC_DISPATCH(new_scl)(workspace, settings));
}

}  // namespace rmfec::detail
#endif
