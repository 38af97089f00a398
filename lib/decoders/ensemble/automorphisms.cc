// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/ensemble/automorphisms.h"

#include <algorithm>
#include <array>
#include <random>
#include <unordered_set>

#include "codes/code_spec.h"
#include "core/aligned.h"
#include "core/support.h"

namespace rmfec::detail {
namespace {

/// Element j is where a map sends position 2^j.
using Images = std::array<std::uint16_t, kMaxLengthExponent>;

/// Subtrees of length 2^3 are decoded by maximum likelihood, in whatever order they come.
constexpr std::size_t kBitsWithinLeaves = 3;

/// Whether the code is closed under swapping this position bit with the next, and under setting
/// either. Together these generate all invertible maps of a run.
bool bits_are_alike(const std::vector<bool>& kept, std::size_t bit) {
  const std::size_t both = std::size_t{3} << bit;
  for (std::size_t position = 0; position < kept.size(); ++position) {
    if (!kept[position]) continue;
    if (!kept[position | both] || !kept[position | (1U << bit)]) return false;
    if (bit_count(position & both) == 1 && !kept[position ^ both]) return false;
  }
  return true;
}

/// Decoding pairs positions along the highest bit's image first, then along the next, and so on,
/// and depends only on the spaces that these span in turn. So each image is drawn as the least of
/// its coset modulo those before it, which makes maps that decode alike equal.
Images draw_map(const std::vector<std::size_t>& runs, std::size_t bits, std::mt19937& random) {
  Images images{};
  std::size_t bit = bits;
  for (const std::size_t run : runs) {
    const std::size_t lowest = bit - run;
    std::uint32_t unused = ((1U << run) - 1) << lowest;  // bits that lead no image yet
    while (bit > lowest) {
      const std::uint32_t image = random() & unused;
      if (image == 0) continue;
      images[--bit] = static_cast<std::uint16_t>(image);
      unused &= ~(1U << highest_bit(image));
    }
  }
  return images;
}

}  // namespace

std::vector<std::size_t> block_profile(const CodeTree& code) {
  return block_profile(code, code.root());
}

std::vector<std::size_t> block_profile(const CodeTree& code, const Node& node) {
  std::vector<bool> kept(node.length);
  for (std::size_t j = 0; j < node.dimension; ++j) {
    kept[code.information_set[node.information_before + j] - node.offset] = true;
  }
  const bool plain = !code.has_chain && !code.precoder;
  std::vector<std::size_t> runs = {1};
  for (std::size_t bit = lowest_bit(node.length) - 1; bit-- > 0;) {
    if (plain && bits_are_alike(kept, bit)) {
      ++runs.back();
    } else {
      runs.push_back(1);
    }
  }
  return runs;
}

Automorphisms::Automorphisms(const CodeTree& code, std::size_t most)
    : images_(lowest_bit(code.length())) {
  constexpr std::size_t kMostFailures = 500;
  const std::size_t bits = images_.size();
  const std::vector<std::size_t> runs = block_profile(code);
  // The standard fixes this generator's output, so every machine has the same maps.
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)

  // The first pairing matters most, so it does not come again until half of all have had a turn.
  const std::size_t rest = (std::size_t{1} << (runs.front() - 1)) - 1;
  std::vector<std::size_t> free_from(code.length());
  std::unordered_set<std::uint64_t> seen;
  seen.reserve(most);
  Images images{};
  for (std::size_t bit = 0; bit < bits; ++bit) images[bit] = static_cast<std::uint16_t>(1U << bit);
  for (std::size_t failures = 0; size_ < most && failures < kMostFailures;
       images = draw_map(runs, bits, random)) {
    std::uint64_t form = 0;  // A collision would only pass over one map.
    for (std::size_t bit = kBitsWithinLeaves; bit < bits; ++bit)
      form = form * 1000003 + images[bit];
    if (size_ < free_from[images[bits - 1]] || !seen.insert(form).second) {
      ++failures;
      continue;
    }
    failures = 0;
    free_from[images[bits - 1]] = ++size_ + rest;
    for (std::size_t bit = 0; bit < bits; ++bit) images_[bit].push_back(images[bit]);
  }
  for (auto& of_bit : images_) of_bit.resize(size_ + kMaxVectorBytes);
}

void Automorphisms::list_places(std::size_t map, std::uint16_t* places) const {
  places[0] = 0;
  std::size_t step = 1;
  for (const auto& of_bit : images_) {
    const std::uint16_t image = of_bit[map];
    for (std::size_t i = 0; i < step; ++i) places[step + i] = places[i] ^ image;
    step *= 2;
  }
}

}  // namespace rmfec::detail
