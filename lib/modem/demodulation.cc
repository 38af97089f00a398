// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/demodulation.h"

#include <algorithm>
#include <cmath>

#include "modem/carrier.h"
#include "modem/format.h"

namespace rmfec::detail {
namespace {

/// The pulse's own leakage is above this share of the signal, so less noise is only rounding.
constexpr double kLeastNoise = 1e-6;
constexpr double kTiny = 1e-15;
/// The phase at the start of a burst is taken from this many symbols.
constexpr std::size_t kPhaseSymbols = 512;

Sample quick_turn(double cycles) {
  return std::polar(1.0F, static_cast<float>(2 * kPi * (cycles - std::floor(cycles))));
}

struct Line {
  double start;
  double slope;
};

/// The least-squares line through the first `count` values.
Line fit_line(const std::vector<double>& values, std::size_t count) {
  const double size = count;
  const double middle = (size - 1) / 2;
  double sum = 0;
  double moment = 0;
  for (std::size_t i = 0; i < count; ++i) {
    sum += values[i];
    moment += values[i] * (i - middle);
  }
  const double slope = 12 * moment / (size * (size * size - 1));
  return {sum / size - slope * middle, slope};
}

}  // namespace

Demodulation::Demodulation(const Baseband& baseband, const Sync& sync,
                           const std::vector<float>& known)
    : sync_(sync),
      sps_(baseband.sps()),
      scale_(baseband.scale()),
      symbols_(baseband.outputs(sync.time, sync.period, known.size())),
      phases_(track_carrier(symbols_, known, sync.esn0)) {
  for (std::size_t i = 0; i < symbols_.size(); ++i) symbols_[i] *= quick_turn(-phases_[i]);
  measure(known);
}

void Demodulation::measure(const std::vector<float>& known) {
  // Removing the mean also took out the burst's own, which left a tone that is not noise. So the
  // known symbols and that tone are fitted together, and the noise is what remains.
  double count = 0;
  double energy = 0;
  double match = 0;
  Phasor mean;
  Phasor own_mean;
  const double cycles_a_symbol = sync_.frequency * sync_.period / sps_;
  for (std::size_t i = 0; i < symbols_.size(); ++i) {
    if (known[i] == 0) continue;
    const Sample carrier = quick_turn(phases_[i] + cycles_a_symbol * i);
    ++count;
    energy += std::norm(symbols_[i]);
    match += symbols_[i].real() * known[i];
    mean += symbols_[i] * carrier;
    own_mean += known[i] * carrier;
  }
  energy -= std::norm(mean) / count;
  match -= (mean * std::conj(own_mean)).real() / count;
  amplitude_ = std::max(match / (count - std::norm(own_mean) / count), kTiny);
  noise_ = std::max((energy - amplitude_ * match) / count, kLeastNoise * amplitude_ * amplitude_);
}

std::vector<float> Demodulation::llrs(const std::vector<std::uint32_t>& places,
                                      const std::vector<float>& scrambler) const {
  const float factor = -4 * amplitude_ / noise_;
  std::vector<float> result(places.size());
  for (std::size_t i = 0; i < places.size(); ++i) {
    result[i] = factor * scrambler[places[i]] * symbols_[places[i]].real();
  }
  return result;
}

BurstEstimates Demodulation::estimates() const {
  BurstEstimates result;
  result.start = sync_.time - kLeadSymbols * sync_.period;
  result.frequency_offset = sync_.frequency + fit_line(phases_, phases_.size()).slope;
  const Line early = fit_line(phases_, std::min(kPhaseSymbols, phases_.size()));
  result.phase = std::arg(turn(early.start - kLeadSymbols * (sync_.frequency + early.slope)));
  result.gain = scale_ > 0 ? amplitude_ / scale_ / kAmplitude : 0;
  result.esn0_db = 10 * std::log10(amplitude_ * amplitude_ / noise_);
  result.clock_ppm = (sync_.period / sps_ - 1) * 1e6;
  return result;
}

}  // namespace rmfec::detail
