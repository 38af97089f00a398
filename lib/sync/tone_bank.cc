// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/tone_bank.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/simd_config.h"
#include "dsp/phasors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/tone_bank.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

/// Each lane has a time of its own.
using Tag = hn::CappedTag<float, 16>;
using Floats = hn::Vec<Tag>;

/// For two segments that mirror each other, their sum and difference. After the DFT, the cosine
/// part and the sine part.
struct EvenOdd {
  Floats even_re, even_im, odd_re, odd_im;
};

HWY_INLINE Floats segment_sum(const float* outputs, const float* preamble, std::size_t segment) {
  const Tag d;
  Floats sum = hn::Zero(d);
  for (std::size_t part = 0; part < ToneBank::kSegment; ++part) {
    const std::size_t i = segment * ToneBank::kSegment + part;
    sum = sum + hn::LoadU(d, outputs + 2 * i) * hn::Set(d, preamble[i]);
  }
  return sum;
}

HWY_INLINE void accumulate(EvenOdd& sum, const EvenOdd& pair, const float* twiddle) {
  const Floats cosine = hn::Set(Tag(), twiddle[0]);
  const Floats sine = hn::Set(Tag(), twiddle[1]);
  sum = {sum.even_re + pair.even_re * cosine, sum.even_im + pair.even_im * cosine,
         sum.odd_re + pair.odd_re * sine, sum.odd_im + pair.odd_im * sine};
}

HWY_INLINE Floats power_of(Floats re, Floats im) { return re * re + im * im; }

/// Calls use(the tone, its power at the positive frequency, and at the negative one).
template <class Use>
HWY_INLINE void each_tone(const ToneBank::Tables& tables, const float* re, const float* im,
                          const Use& use) {
  const Floats zero = hn::Zero(Tag());
  const float* preamble = tables.preamble.data();
  const std::size_t count = tables.preamble.size() / ToneBank::kSegment / 2;
  EvenOdd pairs[ToneBank::kLongestPreamble / ToneBank::kSegment / 2];
  for (std::size_t p = 0; p < count; ++p) {
    const Floats late_re = segment_sum(re, preamble, count + p);
    const Floats late_im = segment_sum(im, preamble, count + p);
    const Floats early_re = segment_sum(re, preamble, count - 1 - p);
    const Floats early_im = segment_sum(im, preamble, count - 1 - p);
    pairs[p] = {late_re + early_re, late_im + early_im, late_re - early_re, late_im - early_im};
  }
  const auto give = [&use](std::size_t tone, const EvenOdd& sum) HWY_ATTR {
    use(tone, power_of(sum.even_re + sum.odd_im, sum.even_im - sum.odd_re),
        power_of(sum.even_re - sum.odd_im, sum.even_im + sum.odd_re));
  };
  // Two frequencies in a pass keep eight additions under way.
  for (std::size_t tone = 0; tone < tables.frequencies.size(); tone += 2) {
    const float* twiddles = &tables.twiddles[2 * tone * count];
    EvenOdd low{zero, zero, zero, zero};
    EvenOdd high = low;
    for (std::size_t p = 0; p < count; ++p) {
      accumulate(low, pairs[p], twiddles + 2 * p);
      accumulate(high, pairs[p], twiddles + 2 * (count + p));
    }
    give(tone, low);
    give(tone + 1, high);
  }
}

}  // namespace

void all_tones(const ToneBank::Tables& tables, const float* re, const float* im, float* powers) {
  const Tag d;
  const std::size_t half = tables.frequencies.size();
  for (std::size_t time = 0; time < ToneBank::kTimes; time += hn::Lanes(d)) {
    each_tone(tables, re + time, im + time,
              [&](std::size_t tone, Floats above, Floats below) HWY_ATTR {
                hn::StoreU(above, d, powers + (half + tone) * ToneBank::kTimes + time);
                hn::StoreU(below, d, powers + (half - 1 - tone) * ToneBank::kTimes + time);
              });
  }
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(all_tones);

ToneBank::ToneBank(std::vector<float> preamble, double range, double cycles) {
  const double step = cycles / preamble.size();
  const std::size_t tones = 2 * std::max(1.0, std::ceil(range / step / 2));
  for (std::size_t tone = 0; tone < tones; ++tone) {
    const double frequency = (tone + 0.5) * step;
    tables_.frequencies.push_back(frequency);
    for (std::size_t pair = 0; pair < preamble.size() / kSegment / 2; ++pair) {
      const Sample twiddle(phasor(frequency * (pair + 0.5) * kSegment));
      tables_.twiddles.insert(tables_.twiddles.end(), {twiddle.real(), twiddle.imag()});
    }
  }
  tables_.preamble = std::move(preamble);
}

void ToneBank::all(const float* re, const float* im, float* powers) const {
  HWY_DYNAMIC_DISPATCH(all_tones)(tables_, re, im, powers);
}

std::vector<float> ToneBank::frequencies() const {
  std::vector<float> all(tables_.frequencies.rbegin(), tables_.frequencies.rend());
  for (float& frequency : all) frequency = -frequency;
  all.insert(all.end(), tables_.frequencies.begin(), tables_.frequencies.end());
  return all;
}

}  // namespace rmfec::detail
#endif
