// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/ordered/reliable_basis.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>

#include "codes/encoder.h"
#include "core/support.h"

namespace rmfec::detail {

ReliableBasis::Form ReliableBasis::systematic_form(const CodeTree& code) {
  CodeTree mother = code;
  mother.crc = {0, 0};
  mother.bit_selection.clear();
  mother.rate_matching.resize(code.length() - code.shortened);
  std::iota(mother.rate_matching.begin(), mother.rate_matching.end(), 0);
  BitMatrix rows = generator_matrix(mother);

  const std::size_t n = rows.columns();
  const std::size_t k = rows.rows();
  Form form{rows.reduce(), {}, BitMatrix(k + 1, n - k), std::vector<std::uint32_t>(n)};
  for (std::uint32_t position = 0, row = 0; position < n; ++position) {
    if (row < k && form.basis[row] == position) {
      form.places[position] = row++;
      continue;
    }
    for (std::size_t i = 0; i < k; ++i)
      form.parity.add_bit(i, form.checks.size(), rows.at(i, position));
    form.places[position] = k + form.checks.size();
    form.checks.push_back(position);
  }
  return form;
}

ReliableBasis::ReliableBasis(const CodeTree& code)
    : start_(systematic_form(code)),
      form_(start_),
      costs_(start_.places.size()),
      order_(costs_.size()),
      unsettled_(1, start_.checks.size()) {
  rows_.reserve(start_.basis.size());
}

void ReliableBasis::load(const float* llr) {
  form_ = start_;
  const std::size_t k = form_.basis.size();
  for (std::size_t i = 0; i < costs_.size(); ++i) {
    const float size =
        std::isnan(llr[i]) ? 0.0F : std::min(std::abs(llr[i]), std::numeric_limits<float>::max());
    std::uint32_t bits = 0;  // They rise with the value.
    std::memcpy(&bits, &size, sizeof bits);
    costs_[i] = size;
    order_[i] = std::uint64_t{bits} << 32U | i;
    if (!(llr[i] > 0)) continue;
    if (form_.places[i] < k) {
      form_.parity.add_row(k, parity(form_.places[i]));
    } else {
      form_.parity.add_bit(k, form_.places[i] - k);
    }
  }
  std::sort(order_.begin(), order_.end());

  // The checks are the least reliable set that the others determine, so they are settled greedily.
  std::fill_n(unsettled_.row(0), words(), ~std::uint64_t{0});
  rows_.clear();
  for (const std::uint64_t key : order_) {
    const std::uint32_t place = form_.places[static_cast<std::uint32_t>(key)];
    if (place >= k) {
      unsettled_.add_bit(0, place - k);
    } else if (!exchange(place)) {
      rows_.push_back(place);
    }
  }
}

bool ReliableBasis::exchange(std::size_t row) {
  BitMatrix& parity = form_.parity;
  std::size_t word = 0;
  while (word < words() && (parity.row(row)[word] & unsettled_.row(0)[word]) == 0) ++word;
  if (word == words()) return false;
  const std::size_t check = 64 * word + lowest_bit(parity.row(row)[word] & unsettled_.row(0)[word]);

  parity.add_bit(row, check);
  const std::uint64_t* pivot = parity.row(row);
  for (std::size_t i = 0, rows = parity.rows(), count = words(); i < rows; ++i) {
    std::uint64_t* other = parity.row(i);
    const std::uint64_t all = -((other[word] >> (check % 64)) & 1U);
    for (std::size_t j = 0; j < count; ++j) other[j] ^= pivot[j] & all;
  }
  parity.add_bit(row, check);
  std::swap(form_.places[form_.basis[row]], form_.places[form_.checks[check]]);
  std::swap(form_.basis[row], form_.checks[check]);
  unsettled_.add_bit(0, check);
  return true;
}

}  // namespace rmfec::detail
