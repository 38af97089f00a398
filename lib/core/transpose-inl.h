// SPDX-License-Identifier: GPL-3.0-or-later
// Moves frames into and out of rows: row i is one vector, with value i of frame f in lane f.

#if defined(RMFEC_CORE_TRANSPOSE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RMFEC_CORE_TRANSPOSE_INL_H_
#undef RMFEC_CORE_TRANSPOSE_INL_H_
#else
#define RMFEC_CORE_TRANSPOSE_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <array>
#include <cstddef>

#include "core/bytes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

template <typename T>
constexpr std::size_t kLanes = HWY_MAX_BYTES / sizeof(T);

/// The lanes of one 128-bit block, within which shuffles are cheap on every target.
template <typename T>
constexpr std::size_t kBlockLanes = 16 / sizeof(T);

/// Where the frames of one vector lie. Lanes past `count` repeat the last frame.
template <typename T>
struct FrameSet {
  /// `place(f)` gives the address of frame f.
  template <class Place>
  HWY_INLINE FrameSet(std::size_t frames, const Place& place) : count(frames) {
    for (std::size_t f = 0; f < at.size(); ++f) at[f] = place(std::min(f, frames - 1));
  }
  FrameSet(std::size_t frames, T* first, std::size_t stride)
      : FrameSet(frames, [=](std::size_t f) { return first + f * stride; }) {}

  std::size_t count;
  std::array<T*, kLanes<T>> at;
};

/// Block b of the vector comes from frames[b * kBlockLanes].
template <class D, typename T>
HWY_INLINE hn::Vec<D> load_blocks(D d, T* const* frames, std::size_t start) {
  if constexpr (hn::MaxLanes(D()) == kBlockLanes<T>) {
    return hn::LoadU(d, frames[0] + start);
  } else {
    const hn::Half<D> half;
    return hn::Combine(d, load_blocks(half, frames + hn::MaxLanes(half), start),
                       load_blocks(half, frames, start));
  }
}

template <class D, typename T>
HWY_INLINE void store_blocks(hn::Vec<D> vector, D d, T* const* frames, std::size_t start) {
  if constexpr (hn::MaxLanes(D()) == kBlockLanes<T>) {
    hn::StoreU(vector, d, frames[0] + start);
  } else {
    const hn::Half<D> half;
    store_blocks(hn::UpperHalf(half, vector), half, frames + hn::MaxLanes(half), start);
    store_blocks(hn::LowerHalf(half, vector), half, frames, start);
  }
}

/// Transposes each 128-bit block of kSide vectors, by perfect shuffles.
template <class D, std::size_t kSide>
HWY_INLINE void transpose_blocks(D d, std::array<hn::Vec<D>, kSide>& square) {
#pragma GCC unroll 4
  for (std::size_t round = 1; round < kSide; round *= 2) {
    std::array<hn::Vec<D>, kSide> next;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kSide / 2; ++i) {
      next[2 * i] = hn::InterleaveLower(d, square[i], square[i + kSide / 2]);
      next[2 * i + 1] = hn::InterleaveUpper(d, square[i], square[i + kSide / 2]);
    }
#pragma GCC unroll 16
    for (std::size_t i = 0; i < kSide; ++i) square[i] = next[i];
  }
}

/// Calls take(i, row i) for each i below `length`, some of them twice.
template <typename T, class Take>
HWY_INLINE void frames_to_rows(const FrameSet<const T>& frames, std::size_t length,
                               const Take& take) {
  const hn::ScalableTag<T> d;
  constexpr std::size_t kSide = kBlockLanes<T>;
  if (length < kSide) {
    HWY_ALIGN std::array<T, kLanes<T>> row;
    for (std::size_t i = 0; i < length; ++i) {
      for (std::size_t f = 0; f < row.size(); ++f) row[f] = frames.at[f][i];
      take(i, hn::Load(d, row.data()));
    }
    return;
  }
  for (std::size_t next = 0; next < length; next += kSide) {
    const std::size_t start = std::min(next, length - kSide);
    std::array<hn::Vec<decltype(d)>, kSide> square;
#pragma GCC unroll 16
    for (std::size_t i = 0; i < kSide; ++i) square[i] = load_blocks(d, &frames.at[i], start);
    transpose_blocks(d, square);
#pragma GCC unroll 16
    for (std::size_t i = 0; i < kSide; ++i) take(start + i, square[i]);
  }
}

/// The inverse, where row(i) gives row i. Lanes past the count must repeat the last frame.
template <typename T, class Row>
HWY_INLINE void rows_to_frames(const Row& row, std::size_t length, const FrameSet<T>& frames) {
  const hn::ScalableTag<T> d;
  constexpr std::size_t kSide = kBlockLanes<T>;
  if (length < kSide) {
    HWY_ALIGN std::array<T, kLanes<T>> lanes;
    for (std::size_t i = 0; i < length; ++i) {
      hn::Store(row(i), d, lanes.data());
      for (std::size_t f = 0; f < frames.count; ++f) frames.at[f][i] = lanes[f];
    }
    return;
  }
  for (std::size_t next = 0; next < length; next += kSide) {
    const std::size_t start = std::min(next, length - kSide);
    std::array<hn::Vec<decltype(d)>, kSide> square;
#pragma GCC unroll 16
    for (std::size_t i = 0; i < kSide; ++i) square[i] = row(start + i);
    transpose_blocks(d, square);
#pragma GCC unroll 16
    for (std::size_t i = 0; i < kSide; ++i) store_blocks(square[i], d, &frames.at[i], start);
  }
}

/// The same for rows of bytes that are 0 or 255, which become 0 or 1: lane(j) goes to place(j), for
/// each j below `count`. They are transposed as bits, which is an eighth of the work.
template <class Row, class Lane, class Place>
HWY_INLINE void bit_rows_to_frames(const Row& row, std::size_t length, std::size_t count,
                                   const Lane& lane, const Place& place) {
  const hn::ScalableTag<std::uint8_t> d;
  constexpr std::size_t kWidth = kLanes<std::uint8_t>;
  constexpr std::size_t kSide = kBlockLanes<std::uint8_t>;
  constexpr std::size_t kBits = 8 * kSide;
  const auto one = hn::Set(d, 1);
  for (std::size_t start = 0; start < length; start += kBits) {
    const std::size_t size = std::min(kBits, length - start);
    std::array<hn::Vec<decltype(d)>, kSide> square;
    for (std::size_t i = 0; i < kSide; ++i) {
      auto packed = hn::Zero(d);
      const auto add = [&](std::size_t bit) HWY_ATTR {
        packed = hn::OrAnd(packed, row(start + 8 * i + bit), hn::Set(d, 1U << bit));
      };
      if (8 * i + 8 <= size) {
#pragma GCC unroll 8
        for (std::size_t bit = 0; bit < 8; ++bit) add(bit);
      } else {
        for (std::size_t bit = 0; 8 * i + bit < size; ++bit) add(bit);
      }
      square[i] = packed;
    }
    transpose_blocks(d, square);
    // A mask is read 8 bytes at a time, whatever its size.
    HWY_ALIGN std::array<std::uint8_t, (kSide + 1) * kWidth> bits;
    for (std::size_t i = 0; i < kSide; ++i) hn::Store(square[i], d, &bits[i * kWidth]);
    hn::Store(one, d, &bits[kSide * kWidth]);
    for (std::size_t j = 0; j < count; ++j) {
      const std::size_t source = lane(j);
      const std::uint8_t* from = &bits[source % kSide * kWidth + source / kSide * kSide];
      std::uint8_t* to = place(j) + start;
      const auto bytes = [&](std::size_t i) HWY_ATTR {
        return hn::IfThenElseZero(hn::LoadMaskBits(d, from + i / 8), one);
      };
      std::size_t i = 0;
      for (; i + kWidth <= size; i += kWidth) hn::StoreU(bytes(i), d, to + i);
      if (i < size) store_first(bytes(i), d, to + i, size - i);
    }
  }
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
