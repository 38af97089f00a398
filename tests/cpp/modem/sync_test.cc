// SPDX-License-Identifier: GPL-3.0-or-later
// The steady carrier, the drift fit and the noise weights, against known truth.
#include "bursts.h"
#include "every_target.h"
#include "sync/carrier_guesses.h"
#include "sync/drift_fit.h"
#include "sync/local_noise.h"

namespace {

using namespace rmfec::detail;
using namespace test;

constexpr std::size_t kCount = 800;
constexpr std::size_t kLeading = 176;

/// The header, and a pilot in every 33 symbols.
SymbolPattern pattern_of(Samples symbols) {
  for (std::size_t i = kLeading; i < symbols.size(); ++i) symbols[i] *= i % 33 == 0 ? 1 : 0;
  return {symbols, bpsk()};
}

/// At -3 dB the header alone would leave a deviation of 2.4e-4, and all symbols known 2.4e-5.
void steady_carrier_uses_the_data(Random& random) {
  constexpr int kTrials = 20;
  double squares = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    Samples symbols = random.bpsk(kCount);
    const SymbolPattern pattern = pattern_of(symbols);
    const double phase = random.uniform(0, 1);
    const double frequency = random.uniform(-3e-4, 3e-4);
    for (std::size_t i = 0; i < kCount; ++i) {
      symbols[i] = Complex(symbols[i]) * rotation(phase + frequency * i) + random.noise(2);
    }
    const SteadyCarrier found =
        CarrierLikelihood(symbols, pattern.known, bpsk(), 0.5).steady(kLeading, kCount)[0];
    squares += std::pow(found.frequency - frequency, 2);
    check_near(std::arg(rotation(found.phase - phase)), 0, 0.3, "the steady phase");
  }
  check_near(std::sqrt(squares / kTrials), 0, 5e-5, "the steady frequency's deviation");
}

void the_likeliest_carrier_comes_first(double wander, Random& random) {
  Samples symbols = random.bpsk(kCount);
  const SymbolPattern pattern = pattern_of(symbols);
  const auto phase = [wander](double i) { return wander * (1 - std::cos(i / 130)); };
  for (std::size_t i = 0; i < kCount; ++i) {
    symbols[i] = Complex(symbols[i]) * rotation(phase(i)) + random.noise(0.3);
  }
  CarrierGuesses guesses(symbols, pattern, 3, kLeading);
  const auto phases = guesses.phases(0);
  check(guesses.is_tracked(0) == (wander != 0), "only a carrier that wanders is tracked first");
  for (std::size_t i = 50; i < kCount; i += 100) {
    check_near(std::arg(rotation(phases[i] - phase(i))), 0, 0.25, "the first guess's phase");
  }
}

/// From a start as far off as the search leaves it.
void drift_is_fitted(double drift, Random& random) {
  const Samples symbols = random.bpsk(kCount);
  Samples samples = hear(symbols, {50, kSps, 0, 0}, random);
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const double time = (i - 50.0) / kSps;
    samples[i] *= rotation(0.02 * time + drift / 2 * time * time);
  }
  constexpr double kError = 4e-5;
  const Sync start{50, kSps, 0.02 - kError * kLeading / 2, 1, drift + kError};
  const Sync fit =
      fit_drift(filter(), SampleBuffer(0, samples), start, pattern_of(symbols), kLeading);
  check(fit.has_drift, "the drift is marked as fitted");
  check_near(fit.drift, drift, 6e-7, "the drift");
  check_near(fit.frequency, 0.02, 3e-4, "the frequency at the start");
}

void only_uneven_noise_is_weighed(Random& random) {
  Samples samples = hear(random.bpsk(kCount), {50, kSps, 0, 0}, random);
  const Sync sync{50, kSps};
  const double end = filter().end_of(50, kCount);
  check(!weigh_by_local_noise(filter(), SampleBuffer(0, samples), sync, end), "even noise");
  for (std::size_t i = 600; i < 800; ++i) samples[i] += random.noise(40);
  const auto weighted = weigh_by_local_noise(filter(), SampleBuffer(0, samples), sync, end);
  check(weighted.has_value(), "a pulse of noise is seen");
  if (!weighted) return;
  const auto weight = [&](std::size_t first) {
    const SampleRange range = weighted->range(first, first + 100);
    double before = 0;
    double after = 0;
    for (std::size_t i = 0; i < 100; ++i) {
      before += std::abs(samples[first + i]);
      after += std::abs(range.samples[i]);
    }
    return after / before;
  };
  check_near(weight(200), 1, 0.05, "the weight beside the pulse");
  // The power in the band rises from 2 to 22.
  check_near(weight(650), 0.13, 0.07, "the weight within it");
}

void run() {
  Random random(1);
  steady_carrier_uses_the_data(random);
  for (const double wander : {0.0, 0.15}) the_likeliest_carrier_comes_first(wander, random);
  for (const double drift : {0.0, -1e-4, 3e-4}) drift_is_fitted(drift, random);
  only_uneven_noise_is_weighed(random);
}

}  // namespace

int main() { return on_every_target(run); }
