// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the best L of 2L candidates without sorting: a radix selection on the bit planes of their
// 8-bit keys, 32 paths to a machine word. Ties go by place, whatever the vector width.

#if defined(RMFEC_DECODERS_SCL_SELECTION_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RMFEC_DECODERS_SCL_SELECTION_INL_H_
#undef RMFEC_DECODERS_SCL_SELECTION_INL_H_
#else
#define RMFEC_DECODERS_SCL_SELECTION_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <array>

#include "core/bytes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {

constexpr std::size_t kGroupPaths = 32;
constexpr unsigned kKeyBits = 8;

/// In each mask, bit i stands for path i going on with 0, and bit kPaths + i for it going on
/// with 1.
template <std::size_t kPaths>
struct CandidateGroup {
  /// From the keys' highest bit down.
  std::array<std::uint64_t, kKeyBits> planes;
  /// Those that are neither chosen nor dropped yet.
  std::uint64_t open;
  std::uint64_t chosen;

  /// The keys are kPaths bytes each, of which the first `paths` count.
  HWY_INLINE void load(const std::uint8_t* keys_of_zero, const std::uint8_t* keys_of_one,
                       std::size_t paths) {
    const hn::CappedTag<std::uint8_t, kPaths> d;
    planes.fill(0);
    if constexpr (HWY_MAX_BYTES >= 2 * kPaths) {
      const hn::CappedTag<std::uint8_t, 2 * kPaths> both;
      add_planes(both, hn::Combine(both, hn::Load(d, keys_of_one), hn::Load(d, keys_of_zero)), 0);
    } else {
      for (std::size_t lane = 0; lane < kPaths; lane += hn::MaxLanes(d)) {
        add_planes(d, hn::Load(d, keys_of_zero + lane), lane);
        add_planes(d, hn::Load(d, keys_of_one + lane), lane + kPaths);
      }
    }
    open = (std::uint64_t{1} << std::min(paths, kPaths)) - 1;
    open |= open << kPaths;
    chosen = 0;
  }

 private:
  template <class D>
  HWY_INLINE void add_planes(D /*d*/, hn::Vec<D> keys, std::size_t shift) {
    const hn::RebindToSigned<D> di;
#pragma GCC unroll 8
    for (std::uint64_t& plane : planes) {
#if RMFEC_HAS_SSE4  // whose byte masks are sign bits already
      plane |= mask_bits(di, hn::MaskFromVec(hn::BitCast(di, keys))) << shift;
#else
      plane |= mask_bits(di, hn::Lt(hn::BitCast(di, keys), hn::Zero(di))) << shift;
#endif
      keys = hn::Add(keys, keys);
    }
  }
};

/// Marks the `wanted` candidates with the least keys as chosen. There must be that many.
/// Returns the largest chosen key.
template <class Group>
HWY_INLINE unsigned choose_least(Group* groups, std::size_t count, std::int64_t wanted) {
  unsigned threshold = 0;
#pragma GCC unroll 8
  for (unsigned bit = 0; bit < kKeyBits; ++bit) {
    std::int64_t lower = 0;
    for (std::size_t g = 0; g < count; ++g) {
      lower += static_cast<std::int64_t>(hwy::PopCount(groups[g].open & ~groups[g].planes[bit]));
    }
    // All ones if those with a 0 here are too few. No branch predictor could guess it.
    const std::int64_t too_few = (lower - wanted) >> 63;
    for (std::size_t g = 0; g < count; ++g) {
      Group& group = groups[g];
      group.chosen |= group.open & ~group.planes[bit] & too_few;
      group.open &= ~group.planes[bit] ^ too_few;
    }
    wanted -= lower & too_few;
    threshold = 2 * threshold - static_cast<unsigned>(too_few);
  }
  for (std::size_t g = 0; g < count; ++g) {
    const std::uint64_t tied = lowest_set_bits(groups[g].open, std::min<std::int64_t>(wanted, 64));
    groups[g].chosen |= tied;
    wanted -= static_cast<std::int64_t>(hwy::PopCount(tied));
  }
  return threshold;
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
