// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/multipath/banded_system.h"

#include <algorithm>

#include "sync/multipath/fingers.h"

namespace rmfec::detail {

// Zeros follow each row and the last, so that no loop needs an end of its own.
BandedSystem::BandedSystem(std::size_t size, std::size_t width)
    : size_(size), width_(width), stride_(width / 4 * 4 + 8), rows_((size + width + 1) * stride_) {}

/// Cholesky's method without roots. A row becomes the inverse of its pivot, and the row over that.
void BandedSystem::factor(const std::vector<float>& least) {
  for (std::size_t i = 0; i < size_; ++i) {
    float* pivot = row(i);
    const float inverse = 1 / std::max(least[i], pivot[0]);
    for (std::size_t j = 1; j <= width_; ++j) {
      const float share = pivot[j] * inverse;
      float* later = row(i + j);
      for (std::size_t t = 0; t + j <= width_; t += 4) {
        store_float4(later + t, load_float4(later + t) - share * load_float4(pivot + j + t));
      }
    }
    for (std::size_t t = 0; t <= width_; t += 4)
      store_float4(pivot + t, inverse * load_float4(pivot + t));
    pivot[0] = inverse;
  }
}

/// Takahashi's recursion, which needs only the inverse's entries within the band.
std::vector<float> BandedSystem::inverse_diagonal() {
  // The latest rows of the inverse, each with both sides of its diagonal.
  const std::size_t kept = std::size_t{2} << highest_bit(width_ + 1);
  const std::size_t length = 2 * width_ + 8;
  std::vector<float> band(kept * length);
  const auto middle = [&](std::size_t i) { return &band[(i & (kept - 1)) * length + width_]; };
  std::vector<float> diagonal(size_);
  for (std::size_t i = size_; i-- > 0;) {
    const float* shares = row(i);
    float* own = middle(i);
    for (std::size_t j = 1; j <= width_; j += 4) {
      Float4 sum{};
      // The rows that were written last come last, when their stores have landed.
      for (std::size_t t = width_; t > 0; --t)
        sum -= shares[t] * load_float4(middle(i + t) + j - t);
      store_float4(own + j, sum);
    }
    float sum = shares[0];
    for (std::size_t j = 1; j <= width_; ++j) {
      sum -= shares[j] * own[j];
      *(middle(i + j) - j) = own[j];
    }
    diagonal[i] = own[0] = sum;
  }
  return diagonal;
}

std::vector<float> BandedSystem::solve(std::vector<float>& values,
                                       const std::vector<float>& least) {
  factor(least);
  values.resize(size_ + width_);
  for (std::size_t i = 0; i < size_; ++i) {
    const float* shares = row(i);
    const float value = values[i];
    for (std::size_t j = 1; j <= width_; ++j) values[i + j] -= shares[j] * value;
  }
  for (std::size_t i = size_; i-- > 0;) {
    const float* shares = row(i);
    float value = values[i] * shares[0];
    for (std::size_t j = width_; j > 0; --j) value -= shares[j] * values[i + j];
    values[i] = value;
  }
  values.resize(size_);
  return inverse_diagonal();
}

}  // namespace rmfec::detail
