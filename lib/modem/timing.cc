// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/timing.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace rmfec::detail {
namespace {

constexpr std::size_t kSegment = 16;
/// The clock errors that are searched, and those that are expected where a burst tells little.
constexpr double kMaxClockError = 250e-6;
constexpr double kUsualClockError = 60e-6;
/// The pulse's mean square bandwidth, in cycles a symbol, squared.
constexpr double kSquareBandwidth = 0.089;
/// The full range of clock errors is searched on this many blocks. Longer bursts only refine it.
constexpr std::size_t kFirstClockBlocks = 512;

/// The correlation with the known symbols, in segments.
std::vector<Phasor> correlate(const std::vector<Sample>& symbols, const std::vector<float>& known) {
  std::vector<Phasor> sums(known.size() / kSegment);
  for (std::size_t i = 0; i < known.size(); ++i) sums[i / kSegment] += symbols[i] * known[i];
  return sums;
}

}  // namespace

Sync fit_known_symbols(Baseband& baseband, const Sync& sync, const std::vector<float>& known) {
  Sync fit = sync;
  const auto symbols = baseband.outputs(fit.time, fit.period, known.size());
  const auto sums = correlate(symbols, known);
  const double tone = strongest_tone(sums.data(), sums.size(), 0, 1.0 / sums.size());
  fit.frequency += tone / kSegment;
  baseband.tune(fit.frequency, fit.time);

  const auto match = [&](double time) {
    const auto parts = correlate(baseband.outputs(time, fit.period, known.size()), known);
    return std::abs(tone_sum(parts.data(), parts.size(), 0));
  };
  const double step = fit.period / 4;
  const double peak = match(fit.time);
  fit.time += step * parabola_peak(match(fit.time - step), peak, match(fit.time + step));

  double energy = 0;
  for (const Sample symbol : symbols) energy += std::norm(symbol);
  const double signal = peak * peak / known.size();
  fit.esn0 = std::clamp(signal / std::max(energy - signal, 1e-30), 0.02, 10.0);
  return fit;
}

Sync fit_clock(const Baseband& baseband, const Sync& sync, std::size_t known, std::size_t count) {
  // The power peaks once a symbol, and three outputs a symbol show that tone without aliases.
  const std::array<Phasor, 3> thirds{turn(0), turn(-1.0 / 3), turn(-2.0 / 3)};
  const std::size_t block = known / 3;
  std::vector<Phasor> ripple(count / block);
  double energy = 0;
  for (std::size_t b = 0; b < ripple.size(); ++b) {
    const auto outputs =
        baseband.outputs(sync.time + b * block * sync.period, sync.period / 3, 3 * block);
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      const double power = std::norm(outputs[i]) / 3;
      ripple[b] += thirds[i % 3] * power;
      energy += power;
    }
  }
  if (energy == 0) return sync;

  // Scaled to a log-likelihood, the ripple can be weighed against the other two things we know:
  // the timing in the middle of the known symbols, and that clock errors are small.
  const double mean_power = energy / (ripple.size() * block);
  for (Phasor& value : ripple) value *= 2 * sync.esn0 / (1 + sync.esn0) / mean_power;
  ripple[1] += 2 * sync.esn0 * known * kSquareBandwidth;
  const double penalty = 0.5 / std::pow(kUsualClockError * block, 2);

  std::size_t used = std::min(kFirstClockBlocks, ripple.size());
  double tone = strongest_tone(ripple.data(), used, 0, kMaxClockError * block, penalty);
  while (used < ripple.size()) {
    const double reach = 1.0 / used;
    used = std::min(4 * used, ripple.size());
    tone = strongest_tone(ripple.data(), used, tone, reach, penalty);
  }

  const double clock_error = -tone / block;
  const double first_block_delay = -cycles_of(tone_sum(ripple.data(), used, tone));
  Sync fit = sync;
  fit.time += (first_block_delay - clock_error * block / 2) * sync.period;
  fit.period *= 1 + clock_error;
  return fit;
}

}  // namespace rmfec::detail
