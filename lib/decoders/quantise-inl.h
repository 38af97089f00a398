// SPDX-License-Identifier: GPL-3.0-or-later
// The fast way from floats to integers (see fixed_point.h), for ordinary frames.

#if defined(RMFEC_DECODERS_QUANTISE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RMFEC_DECODERS_QUANTISE_INL_H_
#undef RMFEC_DECODERS_QUANTISE_INL_H_
#else
#define RMFEC_DECODERS_QUANTISE_INL_H_
#endif

#include <hwy/cache_control.h>
#include <hwy/highway.h>

#include <algorithm>
#include <array>
#include <limits>

#include "decoders/arithmetic-inl.h"
#include "decoders/fixed_point.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {

template <class D>
HWY_INLINE float sum_by_halves(D /*d*/, hn::Vec<D> lanes) {
  if constexpr (hn::MaxLanes(D()) == 1) {
    return hn::GetLane(lanes);
  } else {
    const hn::Half<D> half;
    return sum_by_halves(half, hn::Add(hn::LowerHalf(half, lanes), hn::UpperHalf(half, lanes)));
  }
}

/// Every target adds in the same order: 32 running sums, which are then folded by halves.
HWY_INLINE float sum_of_magnitudes(const float* llr, std::size_t length) {
  const hn::ScalableTag<float> d;
  constexpr std::size_t kWidth = hn::MaxLanes(d);
  constexpr std::size_t kSums = 32 / kWidth;
  std::array<hn::Vec<decltype(d)>, kSums> sums;
  sums.fill(hn::Zero(d));
  for (std::size_t i = 0; i < length; i += kSums * kWidth) {
    for (std::size_t j = 0; j < kSums; ++j) {
      sums[j] = hn::Add(sums[j], hn::Abs(hn::LoadU(d, llr + i + j * kWidth)));
    }
  }
  for (std::size_t half = kSums / 2; half > 0; half /= 2) {
    for (std::size_t j = 0; j < half; ++j) sums[j] = hn::Add(sums[j], sums[j + half]);
  }
  return sum_by_halves(d, sums[0]);
}

/// `ahead` is fetched into the cache meanwhile.
template <typename T>
HWY_INLINE void scale_frame(float scale, const float* llr, std::size_t length, const float* ahead,
                            T* values) {
  const hn::ScalableTag<float> d;
  const hn::Rebind<T, decltype(d)> narrow;
  constexpr std::size_t kLine = 16;
  const auto factor = hn::Set(d, -scale);
  for (std::size_t line = 0; line < length; line += kLine) {
    hwy::Prefetch(ahead + line);
    for (std::size_t i = line; i < line + kLine; i += hn::MaxLanes(d)) {
      const auto rounded = hn::NearestInt(hn::Mul(hn::LoadU(d, llr + i), factor));
      hn::StoreU(hn::DemoteTo(narrow, rounded), narrow, values + i);
    }
  }
}

/// Huge values show either by being clamped, or by pressing many others towards zero.
template <typename T>
HWY_INLINE bool is_well_scaled(const T* values, std::size_t length, float mean) {
  const hn::CappedTag<T, 32> d;
  using Unsigned = hwy::MakeUnsigned<T>;
  const hn::RebindToUnsigned<decltype(d)> du;
  const auto huge = hn::Set(du, std::min<float>(12 * mean, std::numeric_limits<T>::max() - 1));
  const auto tiny = hn::Set(du, static_cast<Unsigned>(mean / 20));
  auto largest = huge;
  std::size_t tiny_count = 0;
  for (std::size_t i = 0; i < length; i += hn::MaxLanes(d)) {
    const auto size = magnitude(hn::Load(d, values + i));
    largest = hn::Max(largest, size);
    tiny_count += hn::CountTrue(du, hn::Eq(hn::Max(size, tiny), tiny));
  }
  return hn::AllTrue(du, hn::Eq(largest, huge)) && tiny_count <= length / 6;
}

/// Scales each frame to the mean magnitude. No result is the type's most negative value.
template <typename T>
void quantise(const float* llr, std::size_t frames, std::size_t length, float mean, T* values) {
  // Each stage runs over a few frames, so that none waits for the stage before it.
  constexpr std::size_t kTogether = 8;
  constexpr std::size_t kShortest = 32;
  for (std::size_t first = 0; first < frames; first += kTogether) {
    const std::size_t end = std::min(first + kTogether, frames);
    std::array<float, kTogether> scales{};  // 0 where the frame needs the robust way
    for (std::size_t f = first; f < end && length >= kShortest; ++f) {
      const float sum = sum_of_magnitudes(llr + f * length, length);
      if (sum > 1e-25F && sum < 1e35F) scales[f - first] = mean * static_cast<float>(length) / sum;
    }
    for (std::size_t f = first; f < end; ++f) {
      if (scales[f - first] == 0) continue;
      scale_frame(scales[f - first], llr + f * length, length,
                  llr + std::min(f + kTogether, frames - 1) * length, values + f * length);
    }
    for (std::size_t f = first; f < end; ++f) {
      if (scales[f - first] != 0 && is_well_scaled(values + f * length, length, mean)) continue;
      const float* frame = llr + f * length;
      quantise_by(robust_scale(frame, length, mean), frame, length, values + f * length);
    }
  }
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
