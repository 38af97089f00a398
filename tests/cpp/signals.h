// SPDX-License-Identifier: GPL-3.0-or-later
// Test signals, made without the modem's code.
#pragma once

#include <cmath>
#include <complex>
#include <cstddef>
#include <random>
#include <vector>

namespace test {

using Complex = std::complex<double>;
using Samples = std::vector<std::complex<float>>;

constexpr double kTwoPi = 6.283185307179586;

inline Complex rotation(double cycles) { return std::exp(Complex(0, kTwoPi * cycles)); }
inline double from_db(double db) { return std::pow(10, db / 10); }

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  double uniform(double least, double most) {
    return least + (most - least) * (engine_() + 0.5) / 0x1p32;
  }
  Complex noise(double power) {
    const double radius = std::sqrt(-power * std::log(uniform(0, 1)));
    return radius * rotation(uniform(0, 1));
  }
  Samples bpsk(std::size_t count) {
    Samples symbols(count);
    for (auto& symbol : symbols) symbol = engine_() % 2 == 0 ? -1 : 1;
    return symbols;
  }

 private:
  std::mt19937 engine_;
};

/// The pulse of roll-off 0.35, by integrating its spectrum.
inline double pulse_from_spectrum(double time) {
  constexpr int kSteps = 270;
  constexpr double kFlat = 0.325;
  constexpr double kStep = 0.675 / kSteps;
  double sum = 0;
  for (int i = 0; i < kSteps; ++i) {
    const double frequency = (i + 0.5) * kStep;
    const double height = frequency < kFlat ? 1 : std::cos(kTwoPi / 4 * (frequency - kFlat) / 0.35);
    sum += 2 * kStep * height * std::cos(kTwoPi * frequency * time);
  }
  return sum;
}

/// The same, interpolated from a table, and cut off after 6 symbols.
inline double pulse(double time) {
  constexpr int kSteps = 128;
  static const std::vector<double> kTable = [] {
    std::vector<double> table(6 * kSteps + 2);
    for (std::size_t i = 0; i < table.size(); ++i) table[i] = pulse_from_spectrum(1.0 * i / kSteps);
    return table;
  }();
  const double place = std::abs(time) * kSteps;
  if (place > 6 * kSteps) return 0;
  const auto index = static_cast<std::size_t>(place);
  return kTable[index] + (kTable[index + 1] - kTable[index]) * (place - index);
}

struct Path {
  /// The first symbol's centre and the time between symbols, in samples.
  double time;
  double period;
  /// In cycles a sample.
  double frequency;
  double esn0_db;
};

/// The symbols as a receiver hears them, with noise for 300 symbols after the last.
inline Samples hear(const Samples& symbols, const Path& path, Random& random) {
  Samples samples(static_cast<std::size_t>(path.time + (symbols.size() + 300) * path.period));
  const double phase = random.uniform(0, 1);
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const double now = (i - path.time) / path.period;
    Complex sum;
    for (long j = std::lround(now) - 6; j <= std::lround(now) + 6; ++j) {
      if (j < 0 || j >= static_cast<long>(symbols.size())) continue;
      sum += Complex(symbols[j]) * pulse(now - j);
    }
    samples[i] = sum * rotation(phase + path.frequency * i) +
                 random.noise(path.period / from_db(path.esn0_db));
  }
  return samples;
}

}  // namespace test
