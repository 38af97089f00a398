// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "codes/code_tree.h"
#include "core/bit_matrix.h"

namespace rmfec::detail {

/// The mother code in systematic form on a frame's most reliable independent bits. It leaves out
/// the shortened tail.
class ReliableBasis {
 public:
  explicit ReliableBasis(const CodeTree& code);

  /// Starts from the same form each time, so that a frame's result depends on no other frame.
  void load(const float* llr);

  /// The size of a bit's LLR, which is the cost of going against it.
  double cost(std::size_t position) const { return costs_[position]; }
  /// The basis, the least reliable first, as indices of rows.
  const std::vector<std::uint32_t>& rows() const { return rows_; }
  std::uint32_t position_of_row(std::size_t row) const { return form_.basis[row]; }
  /// The other bits.
  const std::vector<std::uint32_t>& checks() const { return form_.checks; }

  /// Which checks change with a row's bit, in words() words.
  const std::uint64_t* parity(std::size_t row) const { return form_.parity.row(row); }
  /// Which checks go against their LLRs if the basis follows its own.
  const std::uint64_t* syndrome() const { return form_.parity.row(form_.basis.size()); }
  std::size_t words() const { return form_.parity.words(); }

 private:
  struct Form {
    std::vector<std::uint32_t> basis;
    std::vector<std::uint32_t> checks;
    /// A row for each bit of the basis, and one for the syndrome.
    BitMatrix parity;
    /// Each position's index in the basis, or the dimension plus its index in the checks.
    std::vector<std::uint32_t> places;
  };

  static Form systematic_form(const CodeTree& code);
  /// Whether the row's bit has left the basis, in exchange for a check that is not yet settled.
  bool exchange(std::size_t row);

  Form start_;
  Form form_;
  std::vector<double> costs_;
  std::vector<std::uint64_t> order_;
  std::vector<std::uint32_t> rows_;
  BitMatrix unsettled_;
};

}  // namespace rmfec::detail
