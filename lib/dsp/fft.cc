// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"

namespace rmfec::detail {
namespace {

void butterfly(Complex4& low, Complex4& high, const Complex4& twiddle) {
  const Complex4 product{high.re * twiddle.re - high.im * twiddle.im,
                         high.re * twiddle.im + high.im * twiddle.re};
  high = {low.re - product.re, low.im - product.im};
  low = {low.re + product.re, low.im + product.im};
}

}  // namespace

Fft::Fft(std::size_t size) : bit_reversed_(size), twiddles_(size / 2), values_(size) {
  for (std::size_t i = 1; i < size; ++i) {
    bit_reversed_[i] = (bit_reversed_[i / 2] + i % 2 * size) / 2;
  }
  for (std::size_t i = 0; i < twiddles_.size(); ++i) {
    const Sample twiddle(phasor(-static_cast<double>(i) / size));
    twiddles_[i] = {Float4{} + twiddle.real(), Float4{} + twiddle.imag()};
  }
}

void Fft::transform() {
  Complex4* const x = values_.data();
  const std::size_t size = values_.size();
  // Two stages in a pass halve the memory traffic.
  std::size_t half = 1;
  for (std::size_t stride = size / 4; stride > 0; half *= 4, stride /= 4) {
    for (std::size_t offset = 0; offset < half; ++offset) {
      const Complex4 first = twiddles_[2 * offset * stride];
      const Complex4 second = twiddles_[offset * stride];
      const Complex4 third = twiddles_[(offset + half) * stride];
      for (std::size_t i = offset; i < size; i += 4 * half) {
        Complex4 a = x[i], b = x[i + half], c = x[i + 2 * half], d = x[i + 3 * half];
        butterfly(a, b, first);
        butterfly(c, d, first);
        butterfly(a, c, second);
        butterfly(b, d, third);
        x[i] = a, x[i + half] = b, x[i + 2 * half] = c, x[i + 3 * half] = d;
      }
    }
  }
  // An odd number of stages leaves one.
  for (std::size_t i = 0; i + half < size; ++i) butterfly(x[i], x[i + half], twiddles_[i]);
}

SingleFft::SingleFft(std::size_t size) : quarters_(size / 4), twiddles_(size / 4) {
  for (std::size_t k = 0; k < twiddles_.size(); ++k) {
    for (std::size_t part = 0; part < 4; ++part) {
      const Sample twiddle(phasor(-static_cast<double>(k * part) / size));
      twiddles_[k].re[part] = twiddle.real();
      twiddles_[k].im[part] = twiddle.imag();
    }
  }
}

void SingleFft::transform(std::vector<Sample>& values) {
  const std::size_t quarter = quarters_.size();
  for (std::size_t i = 0; i < quarter; ++i) {
    const Float4 low = load_float4(&values[4 * i]);
    const Float4 high = load_float4(&values[4 * i + 2]);
    quarters_.input(i) = {Float4{low[0], low[2], high[0], high[2]},
                          Float4{low[1], low[3], high[1], high[3]}};
  }
  quarters_.transform();
  for (std::size_t k = 0; k < quarter; ++k) {
    const Complex4& bin = quarters_.bin(k);
    const Float4 re = bin.re * twiddles_[k].re - bin.im * twiddles_[k].im;
    const Float4 im = bin.re * twiddles_[k].im + bin.im * twiddles_[k].re;
    const Sample even(re[0] + re[2], im[0] + im[2]), odd(re[1] + re[3], im[1] + im[3]);
    const Sample near(re[0] - re[2], im[0] - im[2]), turned(im[1] - im[3], re[3] - re[1]);
    values[k] = even + odd;
    values[k + quarter] = near + turned;
    values[k + 2 * quarter] = even - odd;
    values[k + 3 * quarter] = near - turned;
  }
}

}  // namespace rmfec::detail
