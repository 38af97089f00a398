// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/constructions/column_order.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <random>

#include "codes/code_spec.h"
#include "codes/constructions/bch.h"
#include "core/support.h"

namespace rmfec::detail {
namespace {

std::size_t mother_length(std::size_t n) {
  return std::size_t{1} << std::max<std::size_t>(exponent_for(n), 1);
}

/// The polar transform of 64 bits.
std::uint64_t transformed(std::uint64_t bits) {
  std::uint64_t mask = 0xFFFFFFFF;
  for (unsigned half = 32; half > 0; half /= 2, mask ^= mask << half) bits ^= (bits >> half) & mask;
  return bits;
}

/// The orders that suit the usual families: Reed-Muller and polar codes in either bit order, and
/// cyclic codes, whose column j goes to the field's element α^j or α^-j.
std::vector<Placement> usual_placements(std::size_t n) {
  std::vector<Placement> all(1, {std::vector<std::uint32_t>(n)});
  std::iota(all[0].positions.begin(), all[0].positions.end(), 0);
  const std::size_t length = mother_length(n);
  const int m = lowest_bit(length);
  if (n + 1 < length || m < 3) return all;
  if (n == length) {
    all.push_back(all[0]);
    for (std::uint32_t& position : all[1].positions) position = Crc::mirror(position, m);
  }
  std::vector<std::uint32_t> powers = field_powers(m);
  for (int direction = 0; direction < 2; ++direction) {
    std::reverse(powers.begin(), powers.end());
    all.push_back({powers, n < length});
    if (n < length) continue;
    // The parity bit comes last or first.
    all.back().positions.push_back(0);
    all.push_back({{0}});
    all.back().positions.insert(all.back().positions.end(), powers.begin(), powers.end());
  }
  return all;
}

/// For rows of one word. It is the inner loop of improve(), so it does without BitMatrix.
double guesses(const std::vector<std::uint64_t>& words, const std::vector<double>& erased) {
  std::array<std::uint64_t, 64> basis{};
  std::uint64_t pivots = 0;
  for (const std::uint64_t word : words) {
    std::uint64_t input = transformed(word);
    while (basis[lowest_bit(input)] != 0) input ^= basis[lowest_bit(input)];
    basis[lowest_bit(input)] = input;
    pivots |= input & -input;
  }
  double sum = 0;
  for (; pivots != 0; pivots &= pivots - 1) sum += erased[lowest_bit(pivots)];
  return sum;
}

/// A random walk of swaps that never goes uphill, for up to 64 columns.
void improve(const BitMatrix& rows, const std::vector<double>& erased, Placement& best) {
  constexpr int kSwaps = 6000;
  const std::size_t n = rows.columns();
  std::vector<std::uint32_t> positions = best.positions;
  std::vector<std::uint64_t> words(rows.rows());
  for (std::size_t i = 0; i < words.size(); ++i) {
    for (std::size_t j = 0; j < n; ++j) words[i] |= ((*rows.row(i) >> j) & 1U) << positions[j];
  }
  const auto swap = [&](std::uint32_t& a, std::uint32_t& b) {
    for (std::uint64_t& word : words) {
      const std::uint64_t differ = ((word >> a) ^ (word >> b)) & 1U;
      word ^= differ << a | differ << b;
    }
    std::swap(a, b);
  };
  // The standard fixes this generator's numbers, so every machine finds the same order.
  std::minstd_rand random(n);
  double least = guesses(words, erased);
  for (int step = 0; step < kSwaps; ++step) {
    std::uint32_t& a = positions[random() % n];
    std::uint32_t& b = positions[random() % n];
    swap(a, b);
    const double cost = guesses(words, erased);
    if (cost > least) swap(a, b);
    if (cost >= least) continue;
    least = cost;
    best.positions = positions;
  }
}

}  // namespace

std::vector<double> erasure_rates(std::size_t n, std::size_t k) {
  const double spare = static_cast<double>(n - k) / static_cast<double>(n);
  const double deviation = std::sqrt(spare * (1 - spare) / static_cast<double>(n));
  std::vector<double> rates(n, std::max(spare - 2 * deviation, spare / 2));
  rates.resize(mother_length(n));
  for (std::size_t half = rates.size() / 2; half > 0; half /= 2) {
    for (std::size_t i = 0; i < rates.size(); ++i) {
      if ((i & half) != 0) continue;
      const double both = rates[i] * rates[i + half];
      rates[i] += rates[i + half] - both;
      rates[i + half] = both;
    }
  }
  return rates;
}

BitMatrix encoder_inputs(const BitMatrix& rows, const Placement& placement) {
  BitMatrix inputs(rows.rows(), mother_length(rows.columns()));
  for (std::size_t i = 0; i < rows.rows(); ++i) {
    for (std::size_t j = 0; j < rows.columns(); ++j) {
      inputs.add_bit(i, placement.positions[j], rows.at(i, j));
      if (placement.extends) inputs.add_bit(i, 0, rows.at(i, j));
    }
    std::uint64_t* row = inputs.row(i);
    std::transform(row, row + inputs.words(), row, transformed);
    for (std::size_t half = 1; half < inputs.words(); half *= 2) {
      for (std::size_t word = 0; word < inputs.words(); ++word) {
        if ((word & half) == 0) row[word] ^= row[word + half];
      }
    }
  }
  return inputs;
}

Placement choose_placement(const BitMatrix& rows) {
  const std::size_t n = rows.columns();
  const std::vector<double> erased = erasure_rates(n, rows.rows());
  const auto cost_of = [&](const Placement& placement) {
    const std::vector<double> rates =
        placement.extends ? erasure_rates(n + 1, rows.rows()) : erased;
    double sum = 0;
    for (const std::uint32_t pivot : encoder_inputs(rows, placement).reduce()) sum += rates[pivot];
    return sum;
  };
  const std::vector<Placement> placements = usual_placements(n);
  std::vector<double> costs(placements.size());
  std::transform(placements.begin(), placements.end(), costs.begin(), cost_of);
  const auto least = std::min_element(costs.begin(), costs.end());
  Placement usual = placements[least - costs.begin()];
  if (n > 64) return usual;
  Placement improved = usual.extends ? placements.front() : usual;
  improve(rows, erased, improved);
  return cost_of(improved) < *least ? improved : usual;
}

}  // namespace rmfec::detail
