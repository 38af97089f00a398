// SPDX-License-Identifier: GPL-3.0-or-later
// The maximum-likelihood estimate of a carrier that keeps its frequency, from known symbols and
// data together. With only two numbers to find, it works deeper in the noise than a tracker.
#pragma once

#include <cstddef>
#include <vector>

#include "dsp/symbols.h"

namespace rmfec::detail {

struct SteadyCarrier {
  /// At symbol 0 in cycles, and in cycles a symbol.
  double phase = 0;
  double frequency = 0;
  double log_likelihood = 0;

  /// The phase of each of `count` symbols.
  std::vector<double> phases(std::size_t count) const;
};

/// The log-likelihood of a carrier phase, block by block. Known symbols enter by their correlation,
/// and data by their M-th power, which is taken for Gaussian.
class CarrierLikelihood {
 public:
  /// known[i] is the symbol that was sent, or 0 for data. `esn0` is a rough ratio.
  CarrierLikelihood(const std::vector<Sample>& symbols, const std::vector<Sample>& known,
                    const Modulation& modulation, double esn0);

  /// For the symbols without a slight drift, whose frequency is 0 at the symbol `middle`.
  CarrierLikelihood without_drift(double drift, double middle) const;

  /// The likeliest carriers for the first `count` symbols, best first: one, and a second if it
  /// comes near. The first `leading` symbols are known, and have put the frequency near 0.
  std::vector<SteadyCarrier> steady(std::size_t leading, std::size_t count) const;
  /// The log-likelihood of any phases, one for each symbol.
  double of(const std::vector<double>& phases) const;
  /// How surely the data are of the modulation, with these phases. It is on the scale of
  /// match_score(), and near 0 for noise.
  double data_score(const std::vector<double>& phases) const;

 private:
  SteadyCarrier at(double frequency, std::size_t blocks) const;
  std::vector<SteadyCarrier> peaks(double centre, double range, std::size_t blocks) const;
  /// The real part of the sum of the terms, each turned back by `order` times its phase.
  static double turned_sum(const std::vector<Phasor>& terms, const std::vector<double>& phases,
                           int order);

  int order_;
  std::vector<Phasor> matches_;
  std::vector<Phasor> powers_;
  /// The sum of the squared magnitudes that went into powers_.
  double power_energy_ = 1e-300;
};

}  // namespace rmfec::detail
