// SPDX-License-Identifier: GPL-3.0-or-later
// Linear equations with a symmetric, positive definite band matrix.
#pragma once

#include <cstddef>
#include <vector>

namespace rmfec::detail {

class BandedSystem {
 public:
  /// A matrix of zeros, which may have `width` entries to each side of its diagonal.
  BandedSystem(std::size_t size, std::size_t width);

  /// row(i)[j] is the entry (i, i + j). Those past the last column must stay 0.
  float* row(std::size_t i) { return &rows_[i * stride_]; }

  /// Replaces `values` by the solution, and returns the diagonal of the inverse. No pivot is taken
  /// as less than its value in `least`, which keeps a matrix with small errors solvable. It spoils
  /// the matrix.
  std::vector<float> solve(std::vector<float>& values, const std::vector<float>& least);

 private:
  void factor(const std::vector<float>& least);
  std::vector<float> inverse_diagonal();

  std::size_t size_;
  std::size_t width_;
  std::size_t stride_;
  std::vector<float> rows_;
};

}  // namespace rmfec::detail
