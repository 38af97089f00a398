// SPDX-License-Identifier: GPL-3.0-or-later
// An LLR's certainty, -ln(1 - E tanh(LLR/2)), is nearly linear in its mean: the slope goes from
// 1/2 to 1/4. So straight pieces fit it closely, and the same pieces give the exact inverse.
#include "codes/gaussian_approximation.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>
#include <vector>

namespace rmfec::detail {
namespace {

/// 1 - E tanh(LLR/2) = exp(-mean/4) E sech(X/2), where X is the LLR less its mean.
/// The trapezoidal rule converges fast on it, as it is smooth and its tails vanish.
double exact_certainty(double mean) {
  const double deviation = std::sqrt(2 * mean);
  const double step = std::min(deviation / 2, 1.5);
  double sum = 1;
  for (int i = 1; i < 20; ++i) {
    const double x = i * step;
    sum += 2 * std::exp(-x * x / (4 * mean)) / std::cosh(x / 2);
  }
  return mean / 4 - std::log(sum * step / (deviation * std::sqrt(2 * M_PI)));
}

/// Straight pieces through rising points. The first is (0, 0), and the last piece has no end.
class Polyline {
 public:
  Polyline(const std::vector<double>& x, const std::vector<double>& y) : lowest_(bin(x[1]) - 1) {
    for (std::size_t i = 0; i + 1 < x.size(); ++i) {
      pieces_.push_back({x[i], y[i], (y[i + 1] - y[i]) / (x[i + 1] - x[i])});
      piece_at_.resize(bin(x[i + 1]) + 1 - lowest_, i);
    }
    pieces_.push_back({x.back(), y.back(), pieces_.back().slope});
  }

  double operator()(double x) const {
    std::size_t i = piece_at_[std::min(std::max(bin(x), lowest_) - lowest_, piece_at_.size() - 1)];
    i += static_cast<std::size_t>(x >= pieces_[i + 1].x);
    return pieces_[i].y + (x - pieces_[i].x) * pieces_[i].slope;
  }

 private:
  struct Piece {
    double x, y, slope;
  };

  /// The exponent and 5 more bits. A bin is at most 3.2% wide, so it holds at most one point.
  static std::size_t bin(double x) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &x, sizeof bits);
    return (bits >> 47U) & 0xFFFFU;
  }

  std::size_t lowest_;
  std::vector<Piece> pieces_;
  /// The piece in which each bin begins, which saves a search.
  std::vector<std::size_t> piece_at_;
};

/// The certainty by the mean, and the mean by the certainty.
std::pair<Polyline, Polyline> make_curves() {
  constexpr int kPointsPerOctave = 16;
  std::vector<double> means{0};
  std::vector<double> certainties{0};
  for (int i = -14 * kPointsPerOctave; i <= 14 * kPointsPerOctave; ++i) {
    means.push_back(std::exp2(static_cast<double>(i) / kPointsPerOctave));
    certainties.push_back(exact_certainty(means.back()));
  }
  return {{means, certainties}, {certainties, means}};
}

}  // namespace

double mean_of_f(double a, double b) {
  // Never destroyed, as another thread may still be here while the program exits.
  static const auto& curves = *new auto(make_curves());
  const auto& [certainty, mean] = curves;
  const double weak = certainty(std::min(a, b));
  const double strong = certainty(std::max(a, b));
  // Two forms of one formula: the first keeps its precision near 0, and the second far from it.
  return mean(weak < 1e-3 ? -std::log1p(-std::expm1(-weak) * std::expm1(-strong))
                          : weak - std::log(1 + std::exp(weak - strong) - std::exp(-strong)));
}

}  // namespace rmfec::detail
