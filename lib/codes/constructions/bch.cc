// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/constructions/bch.h"

#include <array>
#include <string>

#include "codes/constructions/matrix_code.h"
#include "core/support.h"

namespace rmfec::detail {
namespace {

struct Roots {
  /// Of α.
  std::vector<std::size_t> exponents;
  /// The first exponent above 0 that is not among them, which is the BCH bound.
  std::size_t distance = 1;
};

/// Adds one cyclotomic coset after another, until the generator polynomial leaves k message bits.
Roots roots_for(std::size_t length, std::size_t k) {
  Roots roots;
  std::vector<bool> is_root(length + 1);
  std::string dimensions;
  while (roots.distance < length) {
    for (std::size_t e = roots.distance; !is_root[e]; e = 2 * e % length) {
      is_root[e] = true;
      roots.exponents.push_back(e);
    }
    while (is_root[roots.distance]) ++roots.distance;
    const std::size_t dimension = length - roots.exponents.size();
    if (dimension == k) return roots;
    dimensions.append(dimensions.empty() ? "" : ", ").append(std::to_string(dimension));
  }
  refuse("at length ", length + 1, ", k must be one of ", dimensions, ", not ", k);
}

/// The product of x + root over the roots, from the highest power down.
std::vector<std::uint32_t> generator_polynomial(std::size_t m, const Roots& roots) {
  const std::vector<std::uint32_t> powers = field_powers(m);
  std::vector<std::size_t> logarithms(powers.size() + 1);
  for (std::size_t e = 0; e < powers.size(); ++e) logarithms[powers[e]] = e;
  std::vector<std::uint32_t> product = {1};
  for (const std::size_t e : roots.exponents) {
    product.push_back(0);
    for (std::size_t i = product.size() - 1; i > 0; --i) {
      if (product[i - 1] != 0)
        product[i] ^= powers[(logarithms[product[i - 1]] + e) % powers.size()];
    }
  }
  return product;
}

}  // namespace

std::vector<std::uint32_t> field_powers(std::size_t m) {
  constexpr std::array<std::uint32_t, 9> kPrimitive = {07,   013,  023,   045,  0103,
                                                       0211, 0435, 01021, 02011};
  std::vector<std::uint32_t> powers((std::size_t{1} << m) - 1);
  std::uint32_t power = 1;
  for (std::uint32_t& entry : powers) {
    entry = power;
    power <<= 1U;
    if ((power >> m) != 0) power ^= kPrimitive.at(m - 2);
  }
  return powers;
}

CodeSpec extended_bch(std::size_t n, std::size_t k) {
  if (n < 4 || n > kMaxMatrixLength || bit_count(n) != 1) {
    refuse("n must be a power of two from 4 to ", kMaxMatrixLength, ", not ", n,
           "; shorten and puncture give other lengths");
  }
  const Roots roots = roots_for(n - 1, k);
  const std::vector<std::uint32_t> polynomial = generator_polynomial(exponent_for(n), roots);
  BitMatrix rows(k, n);
  for (std::size_t i = 0; i < k; ++i) {
    for (std::size_t j = 0; j < polynomial.size(); ++j) {
      rows.add_bit(i, i + j, polynomial[j] != 0);
      rows.add_bit(i, n - 1, polynomial[j] != 0);
    }
  }
  rows.reduce();
  CodeSpec code = matrix_code(std::move(rows));
  code.designed_distance = roots.distance + 1;
  return code;
}

}  // namespace rmfec::detail
