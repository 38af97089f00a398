// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/multipath/fingers.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include "core/turn.h"

namespace rmfec::detail {
namespace {

/// Delays are tried in eighths of a symbol. A path between two of them leaves at most -19 dB.
constexpr std::size_t kPhases = 4;
/// The delays that are tried begin at this tap, and have kPhases for each of kPlaces taps.
constexpr std::size_t kFirstPlace = kMiddleTap - 2 * kEchoReach;
constexpr std::size_t kPlaces = 4 * kEchoReach;
constexpr std::size_t kDelays = kPhases * kPlaces;
/// A delay between two taps is interpolated from this many.
constexpr std::size_t kSincTaps = 8;
constexpr std::size_t kMostFingers = 12;
/// A delay that the fingers so far explain up to this share would only amplify errors.
constexpr float kLeastNew = 0.08F;

/// Taps 22 dB below the strongest are left out of a delay spread, which far ones would dominate.
constexpr float kLeastTap = 0.006F;

std::size_t first_tap(std::size_t delay) {
  return kFirstPlace + delay % kPlaces + 1 - kSincTaps / 2;
}

/// The finger of a single path at each delay. Delay i is phase i / kPlaces of place i % kPlaces.
std::vector<Finger> make_paths(const Pulse& pulse) {
  std::vector<double> response;
  for (std::size_t lag = 0; lag < kTaps; ++lag)
    response.push_back(pulse.autocorrelation(lag / 2.0));
  std::vector<Finger> paths(kDelays);
  for (std::size_t delay = 0; delay < kDelays; ++delay) {
    Finger& path = paths[delay];
    const std::size_t phase = delay / kPlaces;
    for (std::size_t i = 0; i < kSincTaps; ++i) {
      const double x = i + 1 - kSincTaps / 2.0 - static_cast<double>(phase) / kPhases;
      const double window = std::pow(std::cos(kPi * x / (kSincTaps + 2)), 2);
      const std::size_t tap = first_tap(delay) + i;
      path.filter[tap] = x == 0 ? 1 : window * std::sin(kPi * x) / (kPi * x);
      for (std::size_t d = 0; d < kTaps; ++d) {
        path.response[d] += path.filter[tap] * response[std::max(d, tap) - std::min(d, tap)];
      }
    }
    double gain = 0;
    for (std::size_t d = 0; d < kTaps; ++d) gain += path.filter[d] * path.response[d];
    for (float& tap : path.filter) tap /= std::sqrt(gain);
    for (float& tap : path.response) tap /= std::sqrt(gain);
  }
  return paths;
}

const std::vector<Finger>& paths_of(const Pulse& pulse) {
  static std::map<const Pulse*, std::vector<Finger>> known;
  const std::lock_guard<std::mutex> lock(cache_mutex());
  auto& paths = known[&pulse];
  if (paths.empty()) paths = make_paths(pulse);
  return paths;
}

using Outputs = std::array<Sample, kDelays>;

/// What each path's filter gives.
Outputs outputs_of(const std::vector<Finger>& paths, const Taps& taps) {
  Outputs outputs{};
  for (std::size_t delay = 0; delay < kDelays; delay += kPlaces) {
    const RealTaps& filter = paths[delay].filter;
    for (std::size_t tap = first_tap(0); tap < first_tap(0) + kSincTaps; ++tap) {
      if (std::abs(filter[tap]) > 1e-6F)
        add_scaled(&outputs[delay], &taps[tap], filter[tap], kPlaces);
    }
  }
  return outputs;
}

/// Gram and Schmidt's step.
Finger new_part(Finger path, const std::vector<Finger>& fingers) {
  const auto overlap = [&path](const Finger& other) {
    float sum = 0;
    for (std::size_t d = 0; d < kTaps; ++d) sum += path.filter[d] * other.response[d];
    return sum;
  };
  for (const Finger& finger : fingers) {
    const float share = overlap(finger);
    for (std::size_t d = 0; d < kTaps; ++d) {
      path.filter[d] -= share * finger.filter[d];
      path.response[d] -= share * finger.response[d];
    }
  }
  const float scale = 1 / std::sqrt(overlap(path));
  for (float& tap : path.filter) tap *= scale;
  for (float& tap : path.response) tap *= scale;
  return path;
}

}  // namespace

Sample Finger::output(const Taps& taps) const {
  Float4 sum{};
  for (std::size_t d = 0; d < kTaps; d += 2) {
    sum += load_float4(&taps[d]) * Float4{filter[d], filter[d], filter[d + 1], filter[d + 1]};
  }
  return {sum[0] + sum[2], sum[1] + sum[3]};
}

std::vector<Finger> find_fingers(const Pulse& pulse, const std::vector<Taps>& measurements) {
  const auto& paths = paths_of(pulse);
  std::vector<Outputs> rest;
  rest.reserve(measurements.size());
  for (const Taps& taps : measurements) rest.push_back(outputs_of(paths, taps));
  // The energy of noise has a gamma distribution, and passes this about once in 10^4 delays.
  const double count = measurements.size();
  const double threshold = count + 3.7 * std::sqrt(count) + 4.5;

  std::vector<Finger> fingers;
  std::array<float, kDelays> is_new;
  is_new.fill(1);
  while (fingers.size() < kMostFingers) {
    std::array<float, kDelays> energies{};
    for (const Outputs& outputs : rest) {
      for (std::size_t i = 0; i < kDelays; ++i) energies[i] += std::norm(outputs[i]);
    }
    for (std::size_t i = 0; i < kDelays; ++i) {
      energies[i] = is_new[i] > kLeastNew ? energies[i] / is_new[i] : 0;
    }
    const std::size_t best = std::max_element(energies.begin(), energies.end()) - energies.begin();
    if (!fingers.empty() && energies[best] < threshold) break;

    Finger& finger = fingers.emplace_back(new_part(paths[best], fingers));
    finger.energy = std::max(energies[best] - count, 1.0);
    Taps response;
    std::copy(finger.response.begin(), finger.response.end(), response.begin());
    const Outputs overlaps = outputs_of(paths, response);
    for (Outputs& outputs : rest) {
      add_scaled(outputs.data(), overlaps.data(), -outputs[best] / overlaps[best].real(), kDelays);
    }
    for (std::size_t i = 0; i < kDelays; ++i) is_new[i] -= std::norm(overlaps[i]);
  }
  return fingers;
}

DelayProfile delay_profile(const Pulse& pulse, const RealTaps& powers) {
  const auto moments = [](const RealTaps& weights) {
    std::array<double, 3> sums{1e-30, 0, 0};
    const float least = kLeastTap * *std::max_element(weights.begin(), weights.end());
    for (std::size_t d = 0; d < kTaps; ++d) {
      if (weights[d] < least) continue;
      const double delay = d / 2.0 - kMiddleTap / 2.0;
      sums = {sums[0] + weights[d], sums[1] + weights[d] * delay,
              sums[2] + weights[d] * delay * delay};
    }
    const double mean = sums[1] / sums[0];
    return std::pair(mean, sums[2] / sums[0] - mean * mean);
  };
  RealTaps single = paths_of(pulse)[kPlaces / 2].response;
  for (float& tap : single) tap *= tap;
  const auto [mean, variance] = moments(powers);
  return {mean, std::sqrt(std::max(variance - moments(single).second, 0.0))};
}

}  // namespace rmfec::detail
