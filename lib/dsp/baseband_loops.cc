// SPDX-License-Identifier: GPL-3.0-or-later
// Both loops are laid out for 16 lanes. A narrower target takes those in turns.
#include "dsp/baseband_loops.h"

#include <algorithm>
#include <cstdint>

#include "core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/baseband_loops.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "dsp/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

constexpr std::size_t kWidth = 16;
/// The carrier's running products start anew after this many samples, with errors under -80 dB.
constexpr std::size_t kRun = 64 * kWidth;

using Tag = hn::CappedTag<float, kWidth>;
using Floats = hn::Vec<Tag>;
using Complex = ComplexLanes<kWidth>;

HWY_INLINE Complex load(const Sample* samples) {
  Complex values;
  hn::LoadInterleaved2(Tag(), reinterpret_cast<const float*>(samples), values.re, values.im);
  return values;
}

/// The count is a multiple of kWidth, and `first` is the index of samples[0].
void tune_run(const Tuning& tuning, double first, const Sample* samples, std::size_t count,
              Sample* tuned) {
  const Tag d;
  Sample carriers[kWidth];
  Sample steps[kWidth];
  for (std::size_t lane = 0; lane < kWidth; ++lane) {
    const double i = first + lane;
    carriers[lane] = quick_phasor(-tuning.phase - (tuning.frequency + tuning.drift / 2 * i) * i);
    steps[lane] =
        lane > 0 && tuning.drift == 0
            ? steps[0]
            : Sample(phasor(-(tuning.frequency + tuning.drift * (i + kWidth / 2.0)) * kWidth));
  }
  const Sample bend(tuning.drift == 0 ? 1 : phasor(-tuning.drift * kWidth * kWidth));
  const Complex next_step{hn::Set(d, bend.real()), hn::Set(d, bend.imag())};
  const Complex dc{hn::Set(d, tuning.dc.real()), hn::Set(d, tuning.dc.imag())};
  const Floats scale = hn::Set(d, tuning.scale);
  const Floats most = hn::Set(d, tuning.most_power);
  for (std::size_t lane = 0; lane < kWidth; lane += hn::Lanes(d)) {
    Complex carrier = load(carriers + lane);
    Complex step = load(steps + lane);
    for (std::size_t i = lane; i < count; i += kWidth) {
      Complex value = load(samples + i);
      value = {(value.re - dc.re) * scale, (value.im - dc.im) * scale};
      const auto is_usual = value.re * value.re + value.im * value.im < most;
      value = times(value, carrier);
      hn::StoreInterleaved2(hn::IfThenElseZero(is_usual, value.re),
                            hn::IfThenElseZero(is_usual, value.im), d,
                            reinterpret_cast<float*>(tuned + i));
      carrier = times(carrier, step);
      step = times(step, next_step);
    }
  }
}

/// One output's additions wait for each other, so several outputs are summed side by side.
constexpr std::size_t kOutputsAtOnce = 4;

template <std::size_t kCount>
HWY_INLINE void dot_products(const float* const* values, const float* const* taps,
                             std::size_t length, Sample* const* results) {
  const Tag d;
  const hn::CappedTag<float, 4> quarter;
  constexpr std::size_t kLanes = hn::MaxLanes(d);
  constexpr std::size_t kTurns = kWidth / kLanes;
  Floats sums[kCount * kTurns];
  for (Floats& sum : sums) sum = hn::Zero(d);
  for (std::size_t j = 0; j < length; j += kWidth) {
    HWY_UNROLL(16)
    for (std::size_t i = 0; i < kCount * kTurns; ++i) {
      const std::size_t at = j + i % kTurns * kLanes;
      sums[i] =
          sums[i] + hn::LoadU(d, values[i / kTurns] + at) * hn::LoadU(d, taps[i / kTurns] + at);
    }
  }
  HWY_ALIGN float lanes[kCount * kWidth];
  for (std::size_t i = 0; i < kCount * kTurns; ++i) hn::Store(sums[i], d, lanes + i * kLanes);
  for (std::size_t i = 0; i < kCount; ++i) {
    float* own = lanes + i * kWidth;
    hn::Store((hn::Load(quarter, own) + hn::Load(quarter, own + 8)) +
                  (hn::Load(quarter, own + 4) + hn::Load(quarter, own + 12)),
              quarter, own);
    *results[i] = {own[0] + own[2], own[1] + own[3]};
  }
}

}  // namespace

void tune_all(const Tuning& tuning, const Sample* samples, std::size_t count, Sample* tuned) {
  const std::size_t whole = count / kWidth * kWidth;
  for (std::size_t first = 0; first < whole; first += kRun) {
    tune_run(tuning, first, samples + first, std::min(kRun, whole - first), tuned + first);
  }
  // The last few go with some that are done.
  if (whole == count) return;
  Sample last[kWidth];
  const std::size_t first = count - std::min(count, kWidth);
  std::copy(samples + first, samples + count, last);
  tune_run(tuning, first, last, kWidth, last);
  std::copy_n(last, count - first, tuned + first);
}

void filter_all(const MatchedFilter& filter, const Sample* samples, std::size_t size, double first,
                double spacing, std::size_t count, Sample* outputs) {
  const double last_fitting = size - filter.length();
  const float* values[kOutputsAtOnce];
  const float* taps[kOutputsAtOnce];
  Sample* results[kOutputsAtOnce];
  std::size_t waiting = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double place = first + static_cast<std::int64_t>(i) * spacing;
    if (!(place >= 0 && place < last_fitting)) continue;
    const auto index = static_cast<std::int64_t>(place);
    values[waiting] = reinterpret_cast<const float*>(samples + index);
    taps[waiting] = filter.taps(place - index);
    results[waiting] = outputs + i;
    if (++waiting < kOutputsAtOnce) continue;
    dot_products<kOutputsAtOnce>(values, taps, 2 * filter.length(), results);
    waiting = 0;
  }
  for (std::size_t i = 0; i < waiting; ++i) {
    dot_products<1>(values + i, taps + i, 2 * filter.length(), results + i);
  }
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(tune_all);
HWY_EXPORT(filter_all);

void tune_samples(const Tuning& tuning, const Sample* samples, std::size_t count, Sample* tuned) {
  HWY_DYNAMIC_DISPATCH(tune_all)(tuning, samples, count, tuned);
}

void filter_samples(const MatchedFilter& filter, const Sample* samples, std::size_t size,
                    double first, double spacing, std::size_t count, Sample* outputs) {
  HWY_DYNAMIC_DISPATCH(filter_all)(filter, samples, size, first, spacing, count, outputs);
}

}  // namespace rmfec::detail
#endif
