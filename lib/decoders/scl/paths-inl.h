// SPDX-License-Identifier: GPL-3.0-or-later
// List paths across the vector lanes. No path is ever copied: a fork yields an origin, the lane
// that each new path came from, and older rows are read through it when they are next needed.
//
// Paths stay in the order of their ancestors, so a vector draws on a narrow window of older lanes.
// A list wider than a vector is stored as columns, each with all rows of one vector of paths.

#if defined(RMFEC_DECODERS_SCL_PATHS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RMFEC_DECODERS_SCL_PATHS_INL_H_
#undef RMFEC_DECODERS_SCL_PATHS_INL_H_
#else
#define RMFEC_DECODERS_SCL_PATHS_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <numeric>
#include <vector>

#include "core/aligned.h"
#include "core/bytes-inl.h"
#include "core/support.h"
#include "decoders/scl/selection-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {

/// Rows are addressed by where they lie in the first column.
template <class Tag>
class Columns {
 public:
  using D = Tag;
  using T = hn::TFromD<D>;
  static constexpr std::size_t kWidth = hn::MaxLanes(D());

  Columns(Arena& arena, std::size_t capacity, std::size_t rows)
      : stride_((rows | 1U) * kWidth), cells_(arena.share<T>(stride_ * (capacity / kWidth))) {}

  T* row(std::size_t index) { return cells_ + index * kWidth; }
  /// The distance from a row to a path's cell in it.
  std::size_t cell(std::size_t path) const { return path / kWidth * stride_ + path % kWidth; }

 protected:
  static const std::uint8_t* bytes(const T* cells) {
    return reinterpret_cast<const std::uint8_t*>(cells);
  }

 private:
  std::size_t stride_;  // an odd number of rows, so that columns do not share cache sets
  T* cells_;
};

/// Up to kSlots paths, 16 or 32. An origin is a row of byte indices.
template <typename T, std::size_t kSlots>
class FewPaths : public Columns<hn::CappedTag<T, kSlots>> {
  using Base = Columns<hn::CappedTag<T, kSlots>>;

 public:
  using Base::kWidth;
  using typename Base::D;
  using Index = T;
  static constexpr bool kFew = true;
  /// Where a row fills only part of a vector, long nodes take several rows at a time.
  using Bulk = hn::ScalableTag<T>;

  static constexpr std::size_t capacity(std::size_t /*list_size*/) { return kSlots; }

  FewPaths(Arena& arena, std::size_t /*list_size*/, std::size_t rows) : Base(arena, kSlots, rows) {}

  /// Calls visit(first path, its cell) for each column that holds one of `paths` paths.
  template <class Visit>
  HWY_INLINE void each_column(std::size_t paths, const Visit& visit) const {
    visit(0, 0);
    for (std::size_t first = kWidth; first < kSlots && first < paths; first += kWidth) {
      visit(first, this->cell(first));
    }
  }

  /// Calls visit(first path, its cell, pick), where pick(row) reads an older row through `origin`.
  template <class Visit>
  HWY_INLINE void each_column(std::size_t paths, const Index* origin, const Visit& visit) const {
    each_column(paths, [&](std::size_t first, std::size_t cell) HWY_ATTR {
      const auto index = hn::BitCast(BytesOf<D>(), hn::Load(D(), origin + first));
      visit(first, cell, picker(index, this->cell(kWidth)));
    });
  }

  /// The same for Bulk vectors.
  template <class Visit>
  HWY_INLINE void each_bulk_column(std::size_t paths, const Index* origin,
                                   const Visit& visit) const {
    if constexpr (hn::MaxLanes(Bulk()) == kWidth) {
      each_column(paths, origin, visit);
    } else {
      const auto index =
          bulk_index(BytesOf<Bulk>(), hn::BitCast(BytesOf<D>(), hn::Load(D(), origin)));
      visit(0, 0, [=](const T* rows) HWY_ATTR {
        if constexpr (kWidth * sizeof(T) == 16) {
          return hn::TableLookupBytes(hn::Load(Bulk(), rows), hn::BitCast(Bulk(), index));
        } else {
          return hn::BitCast(Bulk(), shuffle(BytesOf<Bulk>(), Base::bytes(rows), index));
        }
      });
    }
  }

  HWY_INLINE void keep_order(std::size_t paths, Index* origin) const {
    each_column(paths, [&](std::size_t first, std::size_t /*cell*/) HWY_ATTR {
      hn::Store(hn::BitCast(D(), hn::Iota(BytesOf<D>(), first * sizeof(T))), D(), origin + first);
    });
  }

  HWY_INLINE void compose(std::size_t paths, const Index* earlier, const Index* later,
                          Index* origin) const {
    each_column(paths, [&](std::size_t first, std::size_t /*cell*/) HWY_ATTR {
      const auto index = hn::BitCast(BytesOf<D>(), hn::Load(D(), later + first));
      hn::Store(picker(index, kWidth)(earlier), D(), origin + first);
    });
  }

  /// Keeps the `wanted` least of the candidates of `paths` paths, and gives each survivor's origin
  /// and its bit as 0 or -1. Returns the largest key kept.
  HWY_INLINE unsigned select(const std::uint8_t* keys_of_zero, const std::uint8_t* keys_of_one,
                             std::size_t paths, std::size_t wanted, Index* origin, T* bits) {
    CandidateGroup<kSlots> group;
    group.load(keys_of_zero, keys_of_one, paths);
    const unsigned threshold = choose_least(&group, 1, static_cast<std::int64_t>(wanted));
    merge_lanes<kSlots>(group.chosen, lanes_.data());
    each_column(wanted, [&](std::size_t first, std::size_t /*cell*/) HWY_ATTR {
      const D d;
      const hn::Rebind<std::int8_t, D> narrow;
      const auto listed = hn::Load(narrow, reinterpret_cast<std::int8_t*>(lanes_.data()) + first);
      if constexpr (sizeof(T) == 1) {
        hn::Store(hn::And(listed, hn::Set(d, kSlots - 1)), d, origin + first);
        hn::Store(hn::BroadcastSignBit(listed), d, bits + first);
      } else {
        const auto wide = hn::PromoteTo(d, listed);
        const auto lane = hn::And(wide, hn::Set(d, kSlots - 1));
        hn::Store(lane * hn::Set(d, 0x0202) + hn::Set(d, 0x0100), d, origin + first);
        hn::Store(hn::BroadcastSignBit(wide), d, bits + first);
      }
    });
    return threshold;
  }

 private:
  /// A row's index for each row of a wider vector. Rows of one block are shuffled within it.
  template <class D8>
  static HWY_INLINE hn::Vec<D8> bulk_index(D8 d8, hn::Vec<BytesOf<D>> index) {
    constexpr std::size_t kRowBytes = kWidth * sizeof(T);
    if constexpr (hn::MaxLanes(D8()) == kRowBytes) {
      return index;
    } else {
      const hn::Half<D8> half;
      const auto lower = bulk_index(half, index);
      return hn::Combine(d8, kRowBytes == 16 ? lower : lower + hn::Set(half, kRowBytes), lower);
    }
  }

  static HWY_INLINE auto picker(hn::Vec<BytesOf<D>> index, std::size_t stride) {
    return [=](const T* row) HWY_ATTR {
      const auto at = [=](std::size_t byte) {
        const std::size_t path = byte / sizeof(T);
        return Base::bytes(row + path / kWidth * stride + path % kWidth);
      };
      return hn::BitCast(D(), look_up<kSlots * sizeof(T)>(BytesOf<D>(), at, index));
    };
  }

  alignas(kMaxVectorBytes) std::array<std::uint8_t, 2 * kMaxVectorBytes> lanes_{};
};

/// Any number of paths, with the same members. An origin is an array of path numbers.
template <typename T>
class ManyPaths : public Columns<hn::ScalableTag<T>> {
  using Base = Columns<hn::ScalableTag<T>>;

 public:
  using Base::kWidth;
  using typename Base::D;
  using Index = std::uint16_t;
  static constexpr bool kFew = false;
  using Bulk = D;

  /// With room for select() to write past the end.
  static constexpr std::size_t capacity(std::size_t list_size) {
    return round_up(list_size, kMaxVectorBytes) + kMaxVectorBytes;
  }

  ManyPaths(Arena& arena, std::size_t list_size, std::size_t rows)
      : Base(arena, round_up(list_size, kWidth), rows),
        groups_(capacity(list_size) / kGroupPaths),
        indices_((capacity(list_size) / kTablePaths) * kWidth * sizeof(T)),
        sources_(capacity(list_size) / kTablePaths) {}

  template <class Visit>
  HWY_INLINE void each_column(std::size_t paths, const Visit& visit) const {
    for (std::size_t first = 0; first < paths; first += kWidth) visit(first, this->cell(first));
  }

  template <class Visit>
  HWY_INLINE void each_column(std::size_t paths, const Index* origin, const Visit& visit) {
    each_column(paths, [&](std::size_t first, std::size_t cell) HWY_ATTR {
      const std::size_t tables = plan_look_ups(origin + first, std::min(kWidth, paths - first));
      const std::uint8_t* indices = indices_.data();
      const std::size_t* sources = sources_.data();
      visit(first, cell, [=](const T* row) HWY_ATTR {
        const D8 d8;
        auto picked = hn::Zero(d8);
        for (std::size_t t = 0; t < tables; ++t) {
          const auto index = hn::Load(d8, indices + t * hn::MaxLanes(d8));
          picked = hn::Or(picked, shuffle_or_zero(d8, Base::bytes(row + sources[t]), index));
        }
        return hn::BitCast(D(), picked);
      });
    });
  }

  void keep_order(std::size_t paths, Index* origin) const {
    std::iota(origin, origin + paths, Index{0});
  }

  void compose(std::size_t paths, const Index* earlier, const Index* later, Index* origin) const {
#pragma GCC unroll 4
    for (std::size_t path = 0; path < paths; ++path) origin[path] = earlier[later[path]];
  }

  unsigned select(const std::uint8_t* keys_of_zero, const std::uint8_t* keys_of_one,
                  std::size_t paths, std::size_t wanted, Index* origin, T* bits) {
    std::size_t count = 0;
    for (std::size_t first = 0; first < paths; first += kGroupPaths) {
      groups_[count++].load(keys_of_zero + first, keys_of_one + first, paths - first);
    }
    const unsigned threshold =
        choose_least(groups_.data(), count, static_cast<std::int64_t>(wanted));
    for (std::size_t g = 0; g < count; ++g)
      merge_lanes<kGroupPaths>(groups_[g].chosen, lanes_of(g));
    for (std::size_t g = 0; g < count; ++g) {
      const std::size_t survivors = hwy::PopCount(groups_[g].chosen);
      const hn::ScalableTag<std::int16_t> d16;
      const hn::Rebind<std::int8_t, decltype(d16)> d8;
      const auto first = hn::Set(d16, static_cast<std::int16_t>(g * kGroupPaths));
      for (std::size_t i = 0; i < survivors; i += hn::MaxLanes(d16)) {
        const auto listed = hn::Load(d8, reinterpret_cast<std::int8_t*>(lanes_of(g)) + i);
        const auto wide = hn::PromoteTo(d16, listed);
        hn::StoreU(hn::OrAnd(first, wide, hn::Set(d16, kGroupPaths - 1)), d16,
                   reinterpret_cast<std::int16_t*>(origin + i));
        if constexpr (sizeof(T) == 1) {
          hn::StoreU(hn::BroadcastSignBit(listed), d8, bits + i);
        } else {
          hn::StoreU(hn::BroadcastSignBit(wide), d16, bits + i);
        }
      }
      origin += survivors;
      bits += survivors;
    }
    return threshold;
  }

 private:
  using D8 = BytesOf<D>;
  static constexpr std::size_t kTablePaths = kTableBytes<D8> / sizeof(T);

  std::uint8_t* lanes_of(std::size_t group) { return &lanes_[group * 2 * kMaxVectorBytes]; }

  /// Lists the tables that a column draws on, each with its shuffle. Returns how many.
  HWY_INLINE std::size_t plan_look_ups(const Index* origin, std::size_t paths) {
    const hn::ScalableTag<std::uint16_t> d16;
    const hn::RebindToSigned<decltype(d16)> signed16;
    const std::size_t last = origin[paths - 1];
    std::size_t tables = 0;
    for (std::size_t first = origin[0] / kTablePaths * kTablePaths; first <= last;
         first += kTablePaths, ++tables) {
      sources_[tables] = this->cell(first);
      // The lane within this table, or -1.
      const auto lanes = [&](std::size_t i) HWY_ATTR {
        const auto lane = hn::Load(d16, origin + i) - hn::Set(d16, static_cast<Index>(first));
        const auto inside = hn::Eq(hn::Min(lane, hn::Set(d16, kTablePaths - 1)), lane);
        const auto index =
            sizeof(T) == 1 ? lane : lane * hn::Set(d16, 0x0202) + hn::Set(d16, 0x100);
        return hn::BitCast(signed16, hn::IfThenElse(inside, index, hn::Set(d16, 0xFFFF)));
      };
      T* indices = reinterpret_cast<T*>(&indices_[tables * hn::MaxLanes(D8())]);
      if constexpr (sizeof(T) == 1) {
        const hn::Half<D> half;
        const auto upper = hn::DemoteTo(half, lanes(kWidth / 2));
        hn::Store(hn::Combine(D(), upper, hn::DemoteTo(half, lanes(0))), D(), indices);
      } else {
        hn::Store(lanes(0), D(), indices);
      }
    }
    return tables;
  }

  std::vector<CandidateGroup<kGroupPaths>> groups_;
  Aligned<std::uint8_t> lanes_ = Aligned<std::uint8_t>(groups_.size() * 2 * kMaxVectorBytes);
  Aligned<std::uint8_t> indices_;
  std::vector<std::size_t> sources_;
};

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
