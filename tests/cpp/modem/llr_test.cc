// SPDX-License-Identifier: GPL-3.0-or-later
// The level estimates against the levels that a signal was made with, and LLRs against Bayes' rule.
#include <array>
#include <cstdint>

#include "dsp/m2m4_estimator.h"
#include "dsp/symbols.h"
#include "every_target.h"
#include "signals.h"

namespace {

using namespace rmfec::detail;
using namespace test;

constexpr std::size_t kCount = 20000;

/// Only every second symbol is known, and all carry what a DC offset becomes without the carrier.
void levels_are_found(double amplitude, double esn0_db, Complex dc, Random& random) {
  constexpr double kFrequency = 0.013;
  const double noise = amplitude * amplitude / from_db(esn0_db);
  Samples known = random.bpsk(kCount);
  Samples symbols(kCount);
  std::vector<double> phases(kCount);
  for (std::size_t i = 0; i < kCount; ++i) {
    if (i % 4 == 0) known[i] *= Sample(0, 1);
    phases[i] = std::sin(i / 500.0);
    symbols[i] = amplitude * Complex(known[i]) + random.noise(noise) +
                 dc * rotation(-phases[i] - kFrequency * i);
    if (i % 2 == 1) known[i] = 0;
  }
  // The tolerances are four standard deviations.
  const Levels levels = estimate_levels(symbols, known, phases, kFrequency);
  check_near(levels.amplitude, amplitude, 4 * std::sqrt(noise / kCount), "the amplitude");
  check_near(levels.noise / noise, 1, 0.04, "the noise over the true one");
}

void silence_gives_finite_llrs(Random& random) {
  const Samples silence(100);
  const Levels levels = estimate_levels(silence, random.bpsk(100), std::vector<double>(100), 0.1);
  check(llrs_of(bpsk(), silence, levels) == std::vector<float>(100), "silence is erased");
}

void llrs_follow_bayes(const rmfec::Modulation& modulation, const Levels& levels, Random& random) {
  const std::size_t width = modulation.bits_per_symbol();
  Samples symbols(100);
  for (auto& symbol : symbols) symbol = random.noise(2);
  const std::vector<float> llrs = llrs_of(modulation, symbols, levels);
  check(llrs.size() == width * symbols.size(), "one LLR a bit");
  for (std::size_t i = 0; i < llrs.size(); ++i) {
    std::array<double, 2> densities{};
    for (std::size_t label = 0; label < modulation.points().size(); ++label) {
      const Complex error =
          Complex(symbols[i / width]) - levels.amplitude * Complex(modulation.points()[label]);
      densities.at(label >> (width - 1 - i % width) & 1) +=
          std::exp(-std::norm(error) / levels.noise);
    }
    check_near(llrs[i], std::log(densities[1] / densities[0]), 2e-5, "an LLR");
  }
}

void blind_levels_are_found(double amplitude, double esn0_db, Random& random) {
  const double noise = amplitude * amplitude / from_db(esn0_db);
  M2m4Estimator estimator(kCount);
  for (const Sample symbol : random.bpsk(2 * kCount)) {
    estimator.llr(amplitude * symbol.real() + random.noise(noise).real());
  }
  check_near(estimator.esn0_db(), esn0_db, 0.3, "the blind Es/N0");
  check_near(estimator.llr(amplitude) / (4 * from_db(esn0_db)), 1, 0.07, "a blind LLR's scale");
}

void run() {
  Random random(1);
  levels_are_found(1, -6, 0, random);
  levels_are_found(0.02, 5, 0, random);
  levels_are_found(3, 30, {1, -2}, random);
  silence_gives_finite_llrs(random);
  check(bpsk().points() == Samples{-1, 1}, "BPSK's points");
  for (const auto& modulation : {bpsk(), qpsk()}) {
    llrs_follow_bayes(modulation, {0.5, 3}, random);
    llrs_follow_bayes(modulation, {1.5, 0.4}, random);
  }
  for (const auto& [name, order] : {std::pair{"bpsk", 2}, {"qpsk", 4}, {"psk8", 8}, {"qam64", 4}}) {
    check(rmfec::Modulation(name).symmetry() == order, std::string("the symmetry of ") + name);
  }
  check(rmfec::Modulation(Samples{0, 1}).symmetry() == 1, "on-off keying has no symmetry");
  blind_levels_are_found(0.01, 0, random);
  blind_levels_are_found(50, 12, random);
}

}  // namespace

int main() { return on_every_target(run); }
