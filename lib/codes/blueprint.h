// SPDX-License-Identifier: GPL-3.0-or-later
// The constructions, as operations on a plain description of a code. Each throws
// std::invalid_argument, naming the cause, on arguments that do not fit.
#pragma once

#include <cstddef>
#include <cstdint>
#include <set>
#include <utility>
#include <vector>

#include "codes/structure.h"

namespace rmfec::detail {

constexpr std::size_t kMaxLengthExponent = 16;
constexpr std::size_t kMaxLength = std::size_t{1} << kMaxLengthExponent;

struct Blueprint {
  std::vector<bool> kept;
  /// The (offset, length) of each chain node. Every other node is a Plotkin node.
  std::set<std::pair<std::size_t, std::size_t>> chains;

  std::uint32_t precoder_taps = 0;
  std::uint32_t crc_bits = 0;
  std::uint32_t crc_polynomial = 0;
  bool systematic = false;
  std::size_t shortened = 0;
  std::size_t punctured = 0;

  std::size_t length() const { return kept.size(); }
  std::size_t dimension() const;
};

Blueprint reed_muller(std::size_t r, std::size_t m);
Blueprint dumer_shabunov(std::size_t n, std::size_t k);
Blueprint freeze(Blueprint code, const std::vector<std::size_t>& positions);
Blueprint subcode(Blueprint code, std::size_t k);
Blueprint plotkin(const Blueprint& u, const Blueprint& v);
Blueprint split(const Blueprint& u, const Blueprint& w1, const Blueprint& w2, const Blueprint& v);
Blueprint chain(const Blueprint& u, const Blueprint& w1, const Blueprint& w2, const Blueprint& v);
Blueprint chained(std::size_t r, std::size_t m, std::size_t levels);
Blueprint alternating(std::size_t r, std::size_t m, std::size_t levels);

Blueprint with_crc(Blueprint code, std::size_t bits);
Blueprint with_precoder(Blueprint code, std::size_t polynomial);
Blueprint systematic(Blueprint code);
Blueprint shorten(Blueprint code, std::size_t n);
Blueprint puncture(Blueprint code, std::size_t n);

/// Grows the tree.
Structure build_structure(const Blueprint& code);

}  // namespace rmfec::detail
