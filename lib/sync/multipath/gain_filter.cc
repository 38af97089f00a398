// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/multipath/gain_filter.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "dsp/tone.h"

namespace rmfec::detail {
namespace {

/// As many as one Fft takes at once. Weaker tracks tell little of the spectrum.
constexpr std::size_t kFittedTracks = 4;
/// The steps that are summed before the periodogram.
constexpr std::size_t kStride = 2;
/// The least width, in cycles over the whole track.
constexpr double kLeastWidth = 0.02;
constexpr double kSteadyWidth = 0.1;
/// The widths are tried from the top, until the likelihood has fallen by this many nats.
constexpr double kFall = 6;
/// Steps are joined for as long as the width stays below this many cycles a step.
constexpr double kWidthAStep = 0.02;

Phasor times(Phasor a, Phasor b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// The state is the gain and its slope, in units that give both the same power.
class Kalman {
 public:
  Kalman(double power, const Doppler& doppler)
      : turn_(phasor(doppler.centre)), p00_(power), p11_(power) {
    const double angle = std::sqrt(2.0) * kPi * doppler.width;
    const double cosine = std::exp(-angle) * std::cos(angle);
    const double sine = std::exp(-angle) * std::sin(angle);
    f00_ = cosine + sine, f01_ = std::sqrt(2.0) * sine, f11_ = cosine - sine;
    q00_ = power * (1 - f00_ * f00_ - f01_ * f01_);
    q01_ = power * f01_ * (f00_ - f11_);
    q11_ = power * (1 - f01_ * f01_ - f11_ * f11_);
  }

  /// The prediction before a measurement, and what that measurement added.
  struct Step {
    Phasor gain;
    double p00, p01;
    /// The innovation, and the inverse of its variance.
    Phasor surprise;
    double precision;
  };

  Step take(Sample value, double weight) {
    const Step step{gain_, p00_, p01_, Phasor(value) - gain_, weight / (1 + weight * p00_)};
    const double k0 = p00_ * step.precision;
    const double k1 = p01_ * step.precision;
    const Phasor gain = times(gain_ + k0 * step.surprise, turn_);
    const Phasor slope = times(slope_ + k1 * step.surprise, turn_);
    const double a = p00_ - k0 * p00_;
    const double b = p01_ - k0 * p01_;
    const double c = p11_ - k1 * p01_;
    gain_ = f00_ * gain + f01_ * slope;
    slope_ = f11_ * slope - f01_ * gain;
    const double a0 = f00_ * a + f01_ * b;
    const double b0 = f00_ * b + f01_ * c;
    p00_ = a0 * f00_ + b0 * f01_ + q00_;
    p01_ = b0 * f11_ - a0 * f01_ + q01_;
    p11_ = f01_ * (f01_ * a - 2 * f11_ * b) + f11_ * f11_ * c + q11_;
    return step;
  }

  /// Bryson and Frazier's backward pass, which needs no inverse.
  std::vector<Sample> smooth(const std::vector<Step>& steps) const {
    std::vector<Sample> gains(steps.size());
    Phasor first;
    Phasor second;
    for (std::size_t i = steps.size(); i-- > 0;) {
      const Step& step = steps[i];
      const Phasor back = times(f00_ * first - f01_ * second, std::conj(turn_));
      second = times(f01_ * first + f11_ * second, std::conj(turn_));
      first = back + step.precision * (step.surprise - step.p00 * back - step.p01 * second);
      const Phasor gain = step.gain + step.p00 * first + step.p01 * second;
      // In a long gap it would decay to denormal numbers, which are slow.
      if (std::norm(gain) > 1e-10) gains[i] = Sample(gain);
    }
    return gains;
  }

 private:
  Phasor turn_;
  /// The transition is (f00 f01; -f01 f11), and q the covariance of its noise.
  double f00_, f01_, f11_;
  double q00_, q01_, q11_;
  Phasor gain_, slope_;
  double p00_, p01_ = 0, p11_;
};

/// Against a gain of 0, so that tracks with longer steps can be compared.
double log_likelihood(const GainTrack& track, const Doppler& doppler) {
  Kalman kalman(track.power, doppler);
  double sum = 0;
  double product = 1;
  for (std::size_t i = 0; i < track.values.size(); ++i) {
    const Kalman::Step step = kalman.take(track.values[i], track.weights[i]);
    sum += std::norm(step.surprise) * step.precision -
           std::norm(Phasor(track.values[i])) * track.weights[i];
    product *= 1 + track.weights[i] * step.p00;
    if (product > 1e200) sum += std::log(product), product = 1;
  }
  return -sum - std::log(product);
}

/// Joins each two steps into one, between which the gain turns by `cycles`.
void halve(GainTrack& track, double cycles) {
  const Sample turn(phasor(cycles));
  const std::size_t size = (track.values.size() + 1) / 2;
  track.values.resize(2 * size);
  track.weights.resize(2 * size);
  for (std::size_t i = 0; i < size; ++i) {
    const float early = track.weights[2 * i];
    const float late = track.weights[2 * i + 1];
    const Sample sum =
        early * track.values[2 * i] + late * times_conjugate(track.values[2 * i + 1], turn);
    track.values[i] = sum * (1 / (early + late + 1e-20F));
    track.weights[i] = early + late;
  }
  track.values.resize(size);
  track.weights.resize(size);
}

/// Sums over `reach` values to each side.
void box_sums(std::vector<double>& values, std::size_t reach) {
  std::vector<double> before(values.size() + 1);
  for (std::size_t i = 0; i < values.size(); ++i) before[i + 1] = before[i] + values[i];
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = before[std::min(values.size(), i + reach + 1)] - before[i - std::min(i, reach)];
  }
}

}  // namespace

GainFilter::GainFilter(std::size_t steps, double range)
    : steps_(steps), range_(range), fft_(std::size_t{4} << highest_bit(steps / kStride + 4)) {}

bool GainFilter::is_steady(const Doppler& doppler) const {
  return doppler.width * steps_ < kSteadyWidth;
}

/// Frequency 0 is in the middle.
std::vector<double> GainFilter::periodogram(const std::vector<GainTrack>& tracks) {
  for (std::size_t i = 0; i < fft_.size(); ++i) fft_.input(i) = Complex4{};
  for (std::size_t lane = 0; lane < std::min(kFittedTracks, tracks.size()); ++lane) {
    for (std::size_t i = 0; i < steps_; ++i) {
      const Sample value = tracks[lane].values[i] * tracks[lane].weights[i];
      fft_.input(i / kStride).re[lane] += value.real();
      fft_.input(i / kStride).im[lane] += value.imag();
    }
  }
  fft_.transform();
  const auto side = static_cast<std::ptrdiff_t>(range_ * kStride * fft_.size());
  std::vector<double> powers;
  for (std::ptrdiff_t k = -side; k <= side; ++k) {
    const Float4 power = fft_.bin(k).re * fft_.bin(k).re + fft_.bin(k).im * fft_.bin(k).im;
    powers.push_back(power[0] + power[1] + power[2] + power[3]);
  }
  return powers;
}

Doppler GainFilter::fit(const std::vector<GainTrack>& tracks, double widest) {
  const std::vector<double> powers = periodogram(tracks);
  const double bins = kStride * fft_.size();
  std::vector<GainTrack> coarse(tracks.begin(),
                                tracks.begin() + std::min(kFittedTracks, tracks.size()));
  double step = 1;
  Doppler best;
  double highest = std::numeric_limits<double>::lowest();
  for (int halvings = 0; std::ldexp(range_, -halvings) * steps_ > kLeastWidth; ++halvings) {
    // The centre is where a bell of this width gathers the most power.
    Doppler doppler{0, std::ldexp(range_, -halvings)};
    if (doppler.width > widest) continue;
    auto bell = powers;
    for (int pass = 0; pass < 2; ++pass) {
      box_sums(bell, std::min<std::size_t>(2 * doppler.width * bins, bell.size() / 4));
    }
    const std::size_t peak = std::max_element(bell.begin() + 1, bell.end() - 1) - bell.begin();
    const double place = peak + parabola_peak(bell[peak - 1], bell[peak], bell[peak + 1]);
    doppler.centre = (place - (bell.size() - 1) / 2.0) / bins;

    for (; 2 * step * doppler.width < kWidthAStep; step *= 2) {
      for (GainTrack& track : coarse) halve(track, doppler.centre * step);
    }
    double sum = 0;
    for (const GainTrack& track : coarse)
      sum += log_likelihood(track, {doppler.centre * step, doppler.width * step});
    if (sum < highest - kFall) break;
    if (sum > highest) highest = sum, best = doppler;
  }
  return best;
}

std::vector<Sample> GainFilter::smooth(const GainTrack& track, const Doppler& doppler) {
  Kalman kalman(track.power, doppler);
  std::vector<Kalman::Step> steps(track.values.size());
  for (std::size_t i = 0; i < steps.size(); ++i) {
    steps[i] = kalman.take(track.values[i], track.weights[i]);
  }
  return kalman.smooth(steps);
}

}  // namespace rmfec::detail
