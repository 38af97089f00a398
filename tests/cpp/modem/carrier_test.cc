// SPDX-License-Identifier: GPL-3.0-or-later
// The carrier phase against the one that the symbols were sent with.
#include "sync/carrier.h"

#include <functional>
#include <string>

#include "every_target.h"
#include "signals.h"

namespace {

using namespace rmfec::detail;
using namespace test;

using rmfec::Modulation;

constexpr std::size_t kCount = 6000;
/// The channel's gain at each symbol.
using Gain = std::function<Complex(double)>;

/// The error in radians rms, where the signal is present. The first 256 symbols are known, and
/// every 33rd after them.
double phase_error(const Modulation& modulation, double esn0_db, const Gain& gain, Random& random) {
  std::vector<std::uint8_t> bits(kCount * modulation.bits_per_symbol());
  for (auto& bit : bits) bit = random.uniform(0, 1) < 0.5;
  Samples known = symbols_of(modulation, bits);
  Samples symbols(kCount);
  for (std::size_t i = 0; i < kCount; ++i) {
    symbols[i] = Complex(known[i]) * gain(i) + random.noise(1 / from_db(esn0_db));
    if (i >= 256 && i % 33 != 0) known[i] = 0;
  }
  const auto phases = track_carrier(symbols, known, modulation, from_db(esn0_db));
  double squares = 0;
  for (std::size_t i = 0; i < kCount; ++i) {
    if (gain(i) != 0.0) squares += std::pow(std::arg(gain(i) * rotation(-phases[i])), 2);
  }
  return std::sqrt(squares / kCount);
}

/// An error of 0.15 rad costs BPSK 0.1 dB. One wrong choice of the ambiguity is far above it.
void follows(const std::string& name, const Modulation& modulation, double esn0_db) {
  Random random(1);
  const auto expect = [&](const char* what, double most, const Gain& gain) {
    check_near(phase_error(modulation, esn0_db, gain, random), 0, most, name + ", " + what);
  };
  for (const double phase : {0.0, 0.2, 0.45, 0.7}) {
    expect("a steady carrier", 0.15, [=](double i) { return rotation(phase + 1e-4 * i); });
  }
  expect("drift", 0.15, [](double i) { return rotation(0.6 + 5e-7 * i * i / 2); });
  expect("a slow wobble", 0.2, [](double i) { return rotation(0.1 * std::sin(i / 300)); });
}

/// After the gap the M-th power is as before, so only the pilots can tell.
void fixes_a_slip(const std::string& name, const Modulation& modulation) {
  Random random(2);
  const Gain gain = [&](double i) {
    if (i >= 3000 && i < 3300) return Complex();
    return rotation(i < 3000 ? 0.1 : 0.1 + 1.0 / modulation.symmetry());
  };
  check_near(phase_error(modulation, 10, gain, random), 0, 0.15, name + ", a slip in a gap");
}

void run() {
  follows("BPSK", bpsk(), -4);
  follows("four points", Modulation("qpsk"), 4);
  fixes_a_slip("BPSK", bpsk());
  fixes_a_slip("four points", Modulation("qpsk"));
}

}  // namespace

int main() { return on_every_target(run); }
