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

struct Peak {
  Floats power, frequency;

  HWY_INLINE void offer(Floats re, Floats im, float at) {
    const Floats offered = re * re + im * im;
    frequency = hn::IfThenElse(offered > power, hn::Set(Tag(), at), frequency);
    power = hn::Max(power, offered);
  }
  HWY_INLINE void offer_both_signs(const EvenOdd& sum, float at) {
    offer(sum.even_re + sum.odd_im, sum.even_im - sum.odd_re, at);
    offer(sum.even_re - sum.odd_im, sum.even_im + sum.odd_re, -at);
  }
};

}  // namespace

void strongest_tones(const ToneBank::Tables& tables, const float* re, const float* im,
                     float* powers, float* frequencies) {
  const Tag d;
  const Floats zero = hn::Zero(d);
  const float* preamble = tables.preamble.data();
  const std::size_t count = tables.preamble.size() / ToneBank::kSegment / 2;
  EvenOdd pairs[ToneBank::kLongestPreamble / ToneBank::kSegment / 2];
  for (std::size_t time = 0; time < ToneBank::kTimes; time += hn::Lanes(d)) {
    for (std::size_t p = 0; p < count; ++p) {
      const Floats late_re = segment_sum(re + time, preamble, count + p);
      const Floats late_im = segment_sum(im + time, preamble, count + p);
      const Floats early_re = segment_sum(re + time, preamble, count - 1 - p);
      const Floats early_im = segment_sum(im + time, preamble, count - 1 - p);
      pairs[p] = {late_re + early_re, late_im + early_im, late_re - early_re, late_im - early_im};
    }
    Peak peak{zero, zero};
    // Two frequencies in a pass keep eight additions under way.
    for (std::size_t tone = 0; tone < tables.frequencies.size(); tone += 2) {
      const float* twiddles = &tables.twiddles[2 * tone * count];
      EvenOdd low{zero, zero, zero, zero};
      EvenOdd high = low;
      for (std::size_t p = 0; p < count; ++p) {
        accumulate(low, pairs[p], twiddles + 2 * p);
        accumulate(high, pairs[p], twiddles + 2 * (count + p));
      }
      peak.offer_both_signs(low, tables.frequencies[tone]);
      peak.offer_both_signs(high, tables.frequencies[tone + 1]);
    }
    hn::StoreU(peak.power, d, powers + time);
    hn::StoreU(peak.frequency, d, frequencies + time);
  }
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(strongest_tones);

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

void ToneBank::strongest(const float* re, const float* im, float* powers,
                         float* frequencies) const {
  HWY_DYNAMIC_DISPATCH(strongest_tones)(tables_, re, im, powers, frequencies);
}

}  // namespace rmfec::detail
#endif
