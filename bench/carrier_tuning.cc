// SPDX-License-Identifier: GPL-3.0-or-later
// Halves and doubles each constant of the carrier recovery, and prints what that costs.
//
// A cell is the loss against the true carrier, in dB of Es/N0, averaged over the bursts. A cycle
// slip counts as at most 3 dB. Every row sees the same bursts. scripts/test builds this program:
//   build-venv/tests/cpp/carrier_tuning [BURSTS]
#include <algorithm>
#include <cstdio>
#include <string>

#include "signals.h"
#include "sync/carrier.h"

namespace {

using namespace rmfec::detail;
using namespace test;

constexpr std::size_t kHead = 512;
constexpr std::size_t kSymbols = 5000;
constexpr std::size_t kEventSymbols = 200;

/// What happens for kEventSymbols somewhere in the payload.
enum class Event { none, gap, blast };

struct Scene {
  const char* name;
  double esn0_db;
  /// In cycles a symbol per symbol, and in radians rms after one symbol.
  double drift;
  double phase_noise;
  Event event;
};

constexpr Scene kScenes[] = {
    {"weak", -5, 0, 0, Event::none},      {"drift", -4, 1e-6, 0, Event::none},
    {"wander", -4, 0, 0.02, Event::none}, {"fast", 10, 4e-6, 0.1, Event::none},
    {"gap", -2, 0, 0, Event::gap},        {"blast", 5, 0, 0, Event::blast},
};

/// A gap has no signal, and a new phase follows it. A blast is noise 10 dB above the signal.
double loss_db(const Scene& scene, const CarrierTuning& tuning, Random& random) {
  Samples known = random.bpsk(kSymbols);
  Samples symbols(kSymbols);
  std::vector<Complex> gains(kSymbols);
  const auto event = static_cast<std::size_t>(random.uniform(kHead, kSymbols - kEventSymbols));
  // As far off as the fit to the header leaves it.
  const double frequency = random.uniform(-1e-4, 1e-4);
  double phase = random.uniform(0, 1);
  for (std::size_t i = 0; i < kSymbols; ++i) {
    const Event now = i >= event && i < event + kEventSymbols ? scene.event : Event::none;
    phase += frequency + scene.drift * (i - kHead / 2.0) +
             random.noise(2).real() * scene.phase_noise / kTwoPi;
    if (now == Event::gap) phase = random.uniform(0, 1);
    symbols[i] = (now == Event::gap ? 0 : rotation(phase) * Complex(known[i])) +
                 random.noise(now == Event::blast ? 10 : 1 / from_db(scene.esn0_db));
    if (i < kHead) continue;
    if (now == Event::none) gains[i] = rotation(phase);
    if ((i - kHead) % 33 != 32) known[i] = 0;
  }

  const auto phases = track_carrier(symbols, known, bpsk(), from_db(scene.esn0_db), tuning);
  double kept = 0;
  double all = 0;
  for (std::size_t i = 0; i < kSymbols; ++i) {
    kept += (gains[i] * rotation(-phases[i])).real();
    all += std::norm(gains[i]);
  }
  return std::min(3.0, -20 * std::log10(std::max(kept / all, 1e-3)));
}

void print_row(const std::string& title, const CarrierTuning& tuning, int bursts) {
  std::printf("%-22s", title.c_str());
  double total = 0;
  for (const Scene& scene : kScenes) {
    Random random(1);
    double mean = 0;
    for (int burst = 0; burst < bursts; ++burst) mean += loss_db(scene, tuning, random) / bursts;
    std::printf("%8.3f", mean);
    total += mean;
  }
  std::printf("%8.3f\n", total / std::size(kScenes));
}

template <typename Number>
void vary(const std::string& name, Number CarrierTuning::*constant, int bursts) {
  for (const double factor : {0.5, 2.0}) {
    CarrierTuning tuning;
    tuning.*constant *= factor;
    print_row(name + " = " + std::to_string(std::lround(tuning.*constant)), tuning, bursts);
  }
}

}  // namespace

int main(int argc, char** argv) {
  const int bursts = argc > 1 ? std::stoi(argv[1]) : 500;
  std::printf("%22s", "");
  for (const Scene& scene : kScenes) std::printf("%8s", scene.name);
  std::printf("%8s\n", "mean");
  print_row("as built", {}, bursts);
  vary("block", &CarrierTuning::block, bursts);
  vary("window_snr", &CarrierTuning::window_snr, bursts);
  vary("min_window", &CarrierTuning::min_window, bursts);
  vary("max_shrink", &CarrierTuning::max_shrink, bursts);
  vary("max_evidence", &CarrierTuning::max_evidence, bursts);
  vary("slip_in_gap", &CarrierTuning::slip_in_gap, bursts);
  vary("slip_in_signal", &CarrierTuning::slip_in_signal, bursts);
}
