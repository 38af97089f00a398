// SPDX-License-Identifier: GPL-3.0-or-later
#include "markers/pilot_search.h"

#include <algorithm>
#include <cmath>

namespace rmfec::detail {
namespace {

using Complex = PilotModel::Complex;

/// The evidence for a lock. The offsets, the run's ends and the fitted channel are about 10^5
/// tries for each symbol, which leaves one false lock in 10^12 symbols at most.
constexpr double kLockEvidence = 40;
/// The squared correlation, in units of its mean on noise, from which an offset is tested. Noise
/// reaches about 9, and a run with kLockEvidence over 25.
constexpr float kWorthTesting = 16;
/// A symbol with this many times the usual power is an impulse, and is left out.
constexpr double kImpulse = 12;

std::size_t transform_size(const MarkerFormat& format) {
  std::size_t size = 1;
  while (size < format.period + format.window - 1) size *= 2;
  return size;
}

}  // namespace

PilotSearch::PilotSearch(const MarkerFormat& format, const PilotModel& model)
    : format_(format), model_(model), forward_(transform_size(format)), back_(forward_) {
  const auto scale = static_cast<float>(1 / std::sqrt(model.energy()) / forward_.size());
  for (std::size_t i = 0; i < forward_.size(); ++i) {
    const Symbol pilot = format.pilots[i % format.period] * scale;
    forward_.input(i) = {Float4{} + pilot.real(), Float4{pilot.imag(), -pilot.imag(), 0, 0}};
  }
  forward_.transform();
  for (std::size_t side = 0; side < 2; ++side) {
    for (std::size_t k = 0; k < forward_.size(); ++k) {
      spectra_[side].emplace_back(forward_.bin(k).re[side], -forward_.bin(k).im[side]);
    }
  }
}

std::optional<PilotRun> PilotSearch::find(const Symbol* symbols, std::size_t groups) {
  const std::optional<PilotRun> run = correlate(symbols, groups);
  return run ? verify(symbols, *run) : run;
}

/// The upper quartile, which neither impulses nor half a window of silence move far.
double PilotSearch::usual_power(const Symbol* symbols, std::size_t count, std::size_t stride) {
  powers_.clear();
  for (std::size_t i = 0; i < count; ++i) {
    const Complex symbol = symbols[i * stride];
    if (PilotModel::is_present(symbol)) powers_.push_back(PilotModel::power(symbol));
  }
  if (powers_.empty()) return 0;
  const auto quartile = powers_.begin() + static_cast<std::ptrdiff_t>(3 * powers_.size() / 4);
  std::nth_element(powers_.begin(), quartile, powers_.end());
  return *quartile;
}

std::optional<PilotRun> PilotSearch::correlate(const Symbol* symbols, std::size_t groups) {
  constexpr std::size_t kGroup = MarkerFormat::kGroup;
  const double usual = usual_power(symbols, groups, kGroup - 1);
  if (usual == 0) return std::nullopt;
  const double scale = 1 / std::sqrt(usual);
  std::optional<PilotRun> best;
  float best_score = kWorthTesting;
  // Each lane of the transforms tries one place in the group for the pilot.
  for (std::size_t first = 0; first < kGroup; first += 4) {
    Float4 energy = Float4{} + 1e-9F;
    for (std::size_t i = 0; i < forward_.size(); ++i) {
      Complex4 row{};
      for (std::size_t lane = 0; i < groups && lane < 4 && first + lane < kGroup; ++lane) {
        const Complex symbol = Complex(symbols[i * kGroup + first + lane]) * scale;
        if (!(PilotModel::power(symbol) < kImpulse)) continue;
        row.re[lane] = static_cast<float>(symbol.real());
        row.im[lane] = static_cast<float>(symbol.imag());
      }
      energy += row.re * row.re + row.im * row.im;
      forward_.input(i) = row;
    }
    forward_.transform();
    for (std::size_t side = 0; side < (model_.is_flat() ? 1 : 2); ++side) {
      for (std::size_t k = 0; k < back_.size(); ++k) {
        const Complex4& bin = forward_.bin(k);
        const float re = spectra_[side][k].real();
        const float im = spectra_[side][k].imag();
        back_.input(k) = {bin.re * re - bin.im * im, bin.re * im + bin.im * re};
      }
      back_.transform();
      for (std::size_t pilot = 0; pilot < format_.period; ++pilot) {
        const Complex4& sum = back_.bin(pilot);
        const Float4 score = (sum.re * sum.re + sum.im * sum.im) / energy;
        for (std::size_t lane = 0; lane < 4; ++lane) {
          if (score[lane] <= best_score) continue;
          best_score = score[lane];
          best = PilotRun{first + lane, pilot, groups, side == 1, {}};
        }
      }
    }
  }
  return best;
}

/// The signal may fill only a part of the window. So this fits the channel and picks the run of
/// pilots with the most evidence, in turns.
std::optional<PilotRun> PilotSearch::verify(const Symbol* symbols, PilotRun run) {
  const double usual = usual_power(symbols + run.symbol, run.count, MarkerFormat::kGroup);
  const auto received = [&](std::size_t i) {
    const Complex symbol = symbols[run.symbol + i * MarkerFormat::kGroup];
    if (!(PilotModel::power(symbol) < kImpulse * usual)) return Complex();
    return run.mirrored ? std::conj(symbol) : symbol;
  };
  const auto pilot = [&](std::size_t i) {
    return Complex(format_.pilots[(run.pilot + i) % format_.period]);
  };
  const auto gain_of = [&](std::size_t first, std::size_t end) {
    Complex sum;
    double energy = 1e-300;
    for (std::size_t i = first; i < end; ++i) {
      sum += received(i) * std::conj(pilot(i));
      if (received(i) != 0.0) energy += PilotModel::power(pilot(i));
    }
    return sum / energy;
  };

  std::size_t first = 0;
  std::size_t end = run.count;
  double most = 0;
  for (int turn = 0; turn < 4; ++turn) {
    const Complex gain = gain_of(first, end);
    if (gain == 0.0) return std::nullopt;
    double noise = 0;
    double count = 0;
    for (std::size_t i = first; i < end; ++i) {
      if (received(i) == 0.0) continue;
      noise += model_.noise_in(received(i) - gain * pilot(i), gain);
      ++count;
    }
    run.channel = model_.channel(gain, noise / std::max(count - 1, 1.0));
    most = 0;
    double sum = 0;
    for (std::size_t i = 0, from = 0; i < run.count; ++i) {
      sum += model_.evidence(received(i), pilot(i), run.channel)[0];
      if (sum <= 0) sum = 0, from = i + 1;
      if (sum > most) most = sum, first = from, end = i + 1;
    }
  }
  if (most < kLockEvidence) return std::nullopt;

  // A slip within the run would leave a phase that suits neither side. The halves of a run without
  // one differ by this much once in exp(6) times, and the least slip moves them by 0.77.
  const std::size_t middle = (first + end) / 2;
  const double by_noise = 24 * run.channel.noise / (model_.energy() * (end - first));
  if (PilotModel::power(gain_of(first, middle) - gain_of(middle, end)) >
      std::max(by_noise, 0.1 * PilotModel::power(run.channel.gain))) {
    return std::nullopt;
  }
  run.symbol += first * MarkerFormat::kGroup;
  run.pilot = (run.pilot + first) % format_.period;
  run.count = end - first;
  return run;
}

}  // namespace rmfec::detail
