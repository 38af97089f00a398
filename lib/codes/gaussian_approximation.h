// SPDX-License-Identifier: GPL-3.0-or-later
// The Gaussian approximation of density evolution (Chung, Richardson and Urbanke): every LLR is
// taken for normal, with a variance of twice its mean, so that the mean describes it.
#pragma once

namespace rmfec::detail {

/// The mean of f's result, for which the expected values of tanh(LLR/2) multiply. The means must
/// be finite and not negative. It is accurate to 0.05%.
double mean_of_f(double a, double b);

}  // namespace rmfec::detail
