// SPDX-License-Identifier: GPL-3.0-or-later
// Complex numbers across up to kMostLanes vector lanes, with the two parts in vectors of their own.

#if defined(RMFEC_DSP_COMPLEX_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RMFEC_DSP_COMPLEX_INL_H_
#undef RMFEC_DSP_COMPLEX_INL_H_
#else
#define RMFEC_DSP_COMPLEX_INL_H_
#endif

#include <hwy/highway.h>

#include <cstddef>

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {

template <std::size_t kMostLanes>
struct ComplexLanes {
  hwy::HWY_NAMESPACE::Vec<hwy::HWY_NAMESPACE::CappedTag<float, kMostLanes>> re, im;
};

template <std::size_t N>
HWY_INLINE ComplexLanes<N> plus(const ComplexLanes<N>& a, const ComplexLanes<N>& b) {
  return {a.re + b.re, a.im + b.im};
}

template <std::size_t N>
HWY_INLINE ComplexLanes<N> minus(const ComplexLanes<N>& a, const ComplexLanes<N>& b) {
  return {a.re - b.re, a.im - b.im};
}

template <std::size_t N>
HWY_INLINE ComplexLanes<N> times(const ComplexLanes<N>& a, const ComplexLanes<N>& b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

template <std::size_t N>
HWY_INLINE auto power(const ComplexLanes<N>& a) {
  return a.re * a.re + a.im * a.im;
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
