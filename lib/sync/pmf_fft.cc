// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/pmf_fft.h"

#include <cmath>

#include "core/builtins.h"
#include "core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/pmf_fft.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "dsp/complex-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

/// Each lane has a time of its own.
using Tag = hn::CappedTag<float, PmfFft::kTimesAtOnce>;
using Floats = hn::Vec<Tag>;
using Complex = ComplexLanes<PmfFft::kTimesAtOnce>;

HWY_INLINE Complex turned(const Complex& a, Sample b) {
  return times(a, Complex{hn::Set(Tag(), b.real()), hn::Set(Tag(), b.imag())});
}

/// The inputs are in bit-reversed order, and have their twiddles.
HWY_INLINE void butterfly(Complex a, Complex b, Complex c, Complex d, Complex* out,
                          std::size_t step) {
  const Complex even = plus(a, b), near = minus(a, b), odd = plus(c, d), far = minus(c, d);
  out[0] = plus(even, odd);
  out[step] = {near.re + far.im, near.im - far.re};
  out[2 * step] = minus(even, odd);
  out[3 * step] = {near.re - far.im, near.im + far.re};
}

/// Radix 4, by decimation in time.
HWY_INLINE void transform(Complex* x, std::size_t size, const Sample* twiddles) {
  std::size_t step = 1 + lowest_bit(size) % 2;
  for (std::size_t i = 0; step == 2 && i < size; i += 2) {
    const Complex sum = plus(x[i], x[i + 1]);
    x[i + 1] = minus(x[i], x[i + 1]);
    x[i] = sum;
  }
  for (std::size_t stride = size / step / 4; step < size; step *= 4, stride /= 4) {
    for (Complex* at = x; at < x + size; at += 4 * step) {
      butterfly(at[0], at[step], at[2 * step], at[3 * step], at, step);
      for (std::size_t k = 1; k < step; ++k) {
        butterfly(at[k], turned(at[k + step], twiddles[2 * k * stride]),
                  turned(at[k + 2 * step], twiddles[k * stride]),
                  turned(at[k + 3 * step], twiddles[3 * k * stride]), at + k, step);
      }
    }
  }
}

}  // namespace

/// `pairs` has room for 8 rows of `times` and the preamble's half symbols.
void strongest_bins(const PmfFft::Tables& tables, float outer, const float* re, const float* im,
                    std::size_t times, float* HWY_RESTRICT pairs, float* powers,
                    float* frequencies) {
  const Tag d;
  // Two neighbouring symbols have only four sums, which all times and segments share.
  const std::size_t row = times + 4 * tables.signs.size();
  for (const float* part : {re, im}) {
    float* rows = pairs + (part == re ? 0 : 4 * row);
    for (std::size_t next = 0; next < row - 2; next += hn::Lanes(d)) {
      const std::size_t i = HWY_MIN(next, row - 2 - hn::Lanes(d));
      const Floats first = hn::LoadU(d, part + i);
      const Floats second = hn::LoadU(d, part + i + 2);
      hn::StoreU(first + second, d, rows + i);
      hn::StoreU(first - second, d, rows + row + i);
      hn::StoreU(second - first, d, rows + 2 * row + i);
      hn::StoreU(hn::Neg(first + second), d, rows + 3 * row + i);
    }
  }

  const std::size_t segments = tables.signs.size() / 2;
  const float bin_width = 1.0F / (PmfFft::kSegment * tables.size);
  Complex x[PmfFft::kLongestPreamble / PmfFft::kSegment];
  const auto bin = [&](int k) -> const Complex& { return x[k & (tables.size - 1)]; };
  struct Segment {
    std::size_t early, late;
    Complex* sum;
  } parts[PmfFft::kLongestPreamble / PmfFft::kSegment];
  for (std::size_t s = 0; s < segments; ++s) {
    parts[s] = {tables.signs[2 * s] * row + 8 * s, tables.signs[2 * s + 1] * row + 8 * s + 4,
                &x[tables.places[s]]};
  }
  for (std::size_t time = 0; time < times; time += hn::Lanes(d)) {
    const float* real = pairs + time;
    const float* imaginary = real + 4 * row;
    for (std::size_t s = 0; s < segments; ++s) {
      const auto [early, late, sum] = parts[s];
      *sum = {hn::LoadU(d, real + early) + hn::LoadU(d, real + late),
              hn::LoadU(d, imaginary + early) + hn::LoadU(d, imaginary + late)};
    }
    for (std::size_t s = segments; s < tables.size; ++s)
      x[tables.places[s]] = {hn::Zero(d), hn::Zero(d)};
    transform(x, tables.size, tables.twiddles.data());

    Floats best = hn::Zero(d);
    Floats place = hn::Zero(d);
    const auto offer = [&](Floats offered, float at) HWY_ATTR {
      place = hn::IfThenElse(offered > best, hn::Set(d, at), place);
      best = hn::Max(best, offered);
    };
    for (int k = -tables.side; k < tables.side; ++k) {
      const Complex near = minus(bin(k), bin(k + 1));
      const Complex far = minus(bin(k - 1), bin(k + 2));
      const Complex between{near.re + far.re * hn::Set(d, outer),
                            near.im + far.im * hn::Set(d, outer)};
      offer(power(bin(k)), k);
      offer(power(between) * hn::Set(d, tables.between_scale), k + 0.5F);
    }
    offer(power(bin(tables.side)), tables.side);
    hn::StoreU(best, d, powers + time);
    hn::StoreU(place * hn::Set(d, bin_width), d, frequencies + time);
  }
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(strongest_bins);

/// Interbinning: a tone halfway between two bins shows in both with opposite signs, and by about a
/// third as much in the next two. That weighs the segments with two terms of a square wave.
constexpr float kOuterBins = 0.3F;

PmfFft::PmfFft(const std::vector<float>& preamble, double range) {
  Tables& t = tables_;
  const std::size_t segments = preamble.size() / kSegment;
  while (t.size < segments) t.size *= 2;
  for (std::size_t i = 0; i < preamble.size(); i += 2) {
    t.signs.push_back((preamble[i] < 0 ? 2 : 0) + (preamble[i + 1] < 0 ? 1 : 0));
  }
  std::vector<std::uint16_t> reversed(t.size);
  for (std::size_t i = 1; i < t.size; ++i) reversed[i] = (reversed[i / 2] + i % 2 * t.size) / 2;
  double noise = 0;
  for (std::size_t s = 0; s < t.size; ++s) {
    // The segments stand in the middle, where the weights are even.
    const std::size_t i = (s + (t.size - segments + 1) / 2) % t.size;
    t.places.push_back(reversed[i]);
    t.twiddles.emplace_back(phasor(-static_cast<double>(s) / t.size));
    const double angle = kPi * i / t.size;
    if (s < segments)
      noise += std::pow(2 * (std::sin(angle) + kOuterBins * std::sin(3 * angle)), 2);
  }
  t.between_scale = segments / noise;
  t.side = std::ceil(range * kSegment * t.size - 0.25);
}

void PmfFft::strongest(const float* re, const float* im, std::size_t times, float* powers,
                       float* frequencies) {
  pairs_.resize(8 * (times + 4 * tables_.signs.size()));
  HWY_DYNAMIC_DISPATCH(strongest_bins)
  (tables_, kOuterBins, re, im, times, pairs_.data(), powers, frequencies);
}

}  // namespace rmfec::detail
#endif
