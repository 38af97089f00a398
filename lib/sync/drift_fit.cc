// SPDX-License-Identifier: GPL-3.0-or-later
// A beam search. Each round takes twice as many symbols, which needs a grid four times as fine, and
// tries it only around the drifts that the round before left likely.
#include "sync/drift_fit.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "dsp/tone.h"
#include "sync/drift_grid.h"
#include "sync/steady_carrier.h"

namespace rmfec::detail {
namespace {

/// The first round reaches this many steps to each side, which is twice a search's error.
constexpr int kFirstSteps = 4;
constexpr std::size_t kBeam = 8;
/// A drift that is this many nats behind is the right one less than once in 3000.
constexpr double kBeamNats = 8;
/// For a burst whose level is not measured yet.
constexpr double kWeakEsn0 = 0.3;
/// The carrier tracker follows what is left after this many symbols.
constexpr std::size_t kMostSymbols = 1 << 14;

}  // namespace

Sync fit_drift(const MatchedFilter& filter, const SampleBuffer& samples, const Sync& sync,
               const SymbolPattern& pattern, std::size_t leading) {
  const std::size_t all = std::min(pattern.known.size(), kMostSymbols);
  const double esn0 = sync.esn0 > 0 ? sync.esn0 : kWeakEsn0;
  // The header's frequency is that at its middle, whatever the drift.
  const double middle = leading / 2.0;
  const double at_middle = sync.frequency + sync.drift * middle;
  const auto with_drift = [&](double drift, double more_frequency) {
    Sync fit = sync;
    fit.drift = drift;
    fit.has_drift = true;
    fit.frequency = at_middle - drift * middle + more_frequency;
    return fit;
  };
  const auto step_for = [&](std::size_t count) {
    return 2 * kFineBend / pattern.modulation.symmetry() / std::pow(count, 2);
  };

  // From the likeliest down.
  std::vector<double> beam{sync.drift};
  double reach = kFirstSteps * 2 * kFineBend / std::pow(leading, 2);
  for (std::size_t count = leading;; count = std::min(2 * count, all)) {
    const Sync tuned = with_drift(beam[0], 0);
    const double first = sync.time - filter.delay() - filter.sps();
    Baseband signal(filter, samples.range(first, filter.end_of(sync.time, count - 1)));
    signal.tune(tuned.frequency, tuned.time, tuned.drift);
    const auto symbols = signal.outputs(sync.time, sync.period, count);
    const CarrierLikelihood likelihood(symbols, pattern.known, pattern.modulation, esn0);

    const double step = step_for(count);
    std::map<std::int64_t, SteadyCarrier> tried;
    const auto carrier_at = [&](std::int64_t index) {
      auto [place, is_new] = tried.try_emplace(index);
      if (is_new)
        place->second = likelihood.without_drift(index * step, middle).steady(leading, count)[0];
      return place->second;
    };
    for (const double drift : beam) {
      const auto last = std::llround((drift - beam[0] + reach) / step);
      for (auto i = std::llround((drift - beam[0] - reach) / step); i <= last; ++i) carrier_at(i);
    }
    std::multimap<double, std::int64_t, std::greater<>> ranking;
    for (const auto& [index, carrier] : tried) ranking.emplace(carrier.log_likelihood, index);

    const auto [most, best] = *ranking.begin();
    if (count >= all) {
      const double before = carrier_at(best - 1).log_likelihood;
      const double more =
          step * (best + parabola_peak(before, most, carrier_at(best + 1).log_likelihood));
      return with_drift(tuned.drift + more,
                        likelihood.without_drift(more, middle).steady(leading, count)[0].frequency);
    }
    beam.clear();
    for (const auto& [score, index] : ranking) {
      if (beam.size() < kBeam && score >= most - kBeamNats)
        beam.push_back(tuned.drift + index * step);
    }
    reach = 0.75 * step;
  }
}

}  // namespace rmfec::detail
