// SPDX-License-Identifier: GPL-3.0-or-later
// Exponentials and logarithms of LLRs, from sums and products that every target rounds alike.

#if defined(RMFEC_DECODERS_FLOAT_MATH_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RMFEC_DECODERS_FLOAT_MATH_INL_H_
#undef RMFEC_DECODERS_FLOAT_MATH_INL_H_
#else
#define RMFEC_DECODERS_FLOAT_MATH_INL_H_
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using FloatVector = hn::Vec<hn::ScalableTag<float>>;

/// e^-x for x ≥ 0, within 4e-6: the 32nd power of a short series.
HWY_INLINE FloatVector exp_of_minus(FloatVector x) {
  const hn::ScalableTag<float> d;
  const FloatVector t = hn::Min(x, hn::Set(d, 48)) * hn::Set(d, -1.0F / 32);
  FloatVector power = hn::Set(d, 1.0F / 720);
  for (const float term : {1.0F / 120, 1.0F / 24, 1.0F / 6, 0.5F, 1.0F, 1.0F})
    power = power * t + hn::Set(d, term);
  for (int i = 0; i < 5; ++i) power = power * power;
  return power;
}

/// ln(above / below) for a quotient from 1/2 to 2, by the series of 2 artanh.
HWY_INLINE FloatVector log_of_quotient(FloatVector difference, FloatVector sum) {
  const hn::ScalableTag<float> d;
  const FloatVector z = difference / sum;
  const FloatVector square = z * z;
  FloatVector series = hn::Set(d, 2.0F / 9);
  for (const float term : {2.0F / 7, 2.0F / 5, 2.0F / 3, 2.0F})
    series = series * square + hn::Set(d, term);
  return series * z;
}

/// -ln P(the sign is right).
HWY_INLINE FloatVector cost_of_sign(FloatVector llr) {
  const hn::ScalableTag<float> d;
  const FloatVector odds = exp_of_minus(hn::Abs(llr));
  return log_of_quotient(odds, odds + hn::Set(d, 2));
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
