// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/hard/hard_decision.h"

#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <utility>

#include "codes/distance.h"
#include "core/support.h"

namespace rmfec::detail {
namespace {

/// +1 for bit 0, -1 for bit 1 and 0 for an erasure, so that adding bits is multiplying signs.
std::int8_t sign_of(float llr) {
  if (llr > 0) return -1;
  return llr < 0 ? 1 : 0;
}

/// The same for the mother code. A punctured bit is an erasure, and a shortened one is 0.
template <typename Sign>
void mother_signs(const CodeTree& code, const float* llr, Sign* signs) {
  std::fill_n(std::fill_n(signs, code.length() - code.shortened, 0), code.shortened, 1);
  for (const std::uint32_t position : code.also_shortened) signs[position] = 1;
  for (const std::uint32_t position : code.rate_matching) signs[position] = sign_of(*llr++);
}

// Position i adds its bit to the code bits j whose set bits are among those of i. Summing the word
// over every index bit that i lacks leaves 2^popcount(i) disjoint checks on it, once the positions
// before it have been taken out. That holds for any set of information positions.
class Majority final : public FrameEngine {
 public:
  explicit Majority(Workspace& workspace)
      : FrameEngine(workspace), residue_(code_.length()), checks_(code_.length()) {}

 private:
  bool decode_frame(const Batch& batch, std::size_t frame, std::uint8_t* word) override {
    mother_signs(code_, batch.llr + frame * code_.n(), residue_.data());
    std::fill_n(word, code_.length(), 0);
    for (const std::uint32_t position : code_.information_set) {
      if (vote(position) < 0) take_out(position, word);
      workspace_.spend(code_.length() / 16);
    }
    return true;
  }

  int vote(std::uint32_t position) {
    const std::int8_t* from = residue_.data();
    std::size_t count = code_.length();
    for (std::size_t bit = count / 2; bit > 0; bit /= 2) {
      if ((position & bit) != 0) continue;
      std::int8_t* to = checks_.data();
      for (std::size_t start = 0; start < count; start += 2 * bit) {
        for (std::size_t i = start; i < start + bit; ++i) {
          *to++ = static_cast<std::int8_t>(from[i] * from[i + bit]);
        }
      }
      from = checks_.data();
      count /= 2;
    }
    return std::accumulate(from, from + count, 0);
  }

  void take_out(std::uint32_t position, std::uint8_t* word) {
    for (std::uint32_t j = position;; j = (j - 1) & position) {
      residue_[j] = static_cast<std::int8_t>(-residue_[j]);
      word[j] ^= 1U;
      if (j == 0) break;
    }
  }

  std::vector<std::int8_t> residue_;
  std::vector<std::int8_t> checks_;
};

// Each symbol is a count of agreeing looks at one bit. Call its shortfall from the largest possible
// count its damage: 2 for an error, 1 for an erasure. Neither step below adds to the total damage,
// while the last child's counts are `parts` times as large. So every leaf decides rightly as long
// as the frame's damage is below tree_distance().
class BoundedDistance final : public FrameEngine {
 public:
  explicit BoundedDistance(Workspace& workspace)
      : FrameEngine(workspace), counts_(2 * code_.length()) {}

 private:
  bool decode_frame(const Batch& batch, std::size_t frame, std::uint8_t* word) override {
    mother_signs(code_, batch.llr + frame * code_.n(), counts_.data());
    decode_node(code_.root(), counts_.data(), word, counts_.data() + code_.length());
    return true;
  }

  /// Overwrites `counts`. `spare` has room for all descendants.
  void decode_node(const Node& node, int* counts, std::uint8_t* word, int* spare) const {
    if (node.shape == Shape::frozen) {
      std::fill_n(word, node.length, 0);
    } else if (node.shape == Shape::repetition) {
      std::fill_n(word, node.length, std::accumulate(counts, counts + node.length, 0) < 0 ? 1 : 0);
    } else if (node.shape == Shape::full) {
      std::transform(counts, counts + node.length, word, [](int x) { return x < 0 ? 1 : 0; });
    } else {
      split(node, counts, word, spare);
    }
  }

  void split(const Node& node, int* counts, std::uint8_t* word, int* spare) const {
    const std::size_t size = node.length / node.parts;
    const std::size_t last = node.parts - 1U;
    for (std::size_t j = 0; j < last; ++j) {
      const int* carry = counts + j * size;
      int* next = counts + (j + 1) * size;
      std::uint8_t* decided = word + j * size;
      for (std::size_t i = 0; i < size; ++i) {
        const int weaker = std::min(std::abs(carry[i]), std::abs(next[i]));
        spare[i] = (carry[i] < 0) == (next[i] < 0) ? weaker : -weaker;
      }
      decode_node(code_.child(node, j), spare, decided, spare + size);
      for (std::size_t i = 0; i < size; ++i) next[i] += decided[i] != 0 ? -carry[i] : carry[i];
    }
    decode_node(code_.child(node, last), counts + last * size, word + last * size, spare);
    for (std::size_t i = last * size; i-- > 0;) word[i] ^= word[i + size];
  }

  std::vector<int> counts_;
};

template <class... Parts>
[[noreturn]] void does_not_fit(const char* method, const Parts&... cause) {
  refuse("method '", method, "' does not fit this code: ", cause...,
         "; method 'list' decodes every code");
}

template <class Baseline>
Plan plan_of(const char* description) {
  Plan plan;
  plan.stages.emplace_back(
      [](Workspace& workspace) { return std::make_unique<Baseline>(workspace); });
  plan.description = description;
  plan.is_reference = true;
  return plan;
}

}  // namespace

Plan plan_majority(const CodeTree& code, const Settings& /*settings*/) {
  if (code.precoder) does_not_fit("majority", "a precoder mixes the checks that vote");
  if (code.has_chain) {
    does_not_fit("majority", "it needs a Reed-Muller code or a subcode of one, not a chain");
  }
  return plan_of<Majority>("majority logic");
}

Plan plan_bounded_distance(const CodeTree& code, const Settings& /*settings*/) {
  if (code.precoder) does_not_fit("bounded", "a precoder ties the subcodes together");
  if (code.has_chain && code.crc_bits() == 0) {
    const std::size_t punctured = code.punctured();
    const std::size_t radius =
        (std::max(tree_distance(code, code.root()), punctured + 1) - punctured - 1) / 2;
    const std::size_t promised = (minimum_distance(code).value - 1) / 2;
    if (radius < promised) {
      does_not_fit("bounded", "it is sure to correct only ", radius, " of the ", promised,
                   " errors that this chain can correct");
    }
  }
  return plan_of<BoundedDistance>("recursive bounded-distance decoding");
}

}  // namespace rmfec::detail
