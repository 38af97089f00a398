// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "codes/encoder.h"
#include "decoders/engine.h"

namespace rmfec::detail {

/// A decoder's decision beside the other candidates of a list search, with their exact metrics.
class FinalList {
 public:
  FinalList(const CodeTree& code, std::unique_ptr<ListSearch> search, Goal goal,
            std::size_t capacity);

  /// Takes a frame of the mother code, and the word decided for it.
  void gather(const float* llr, const std::uint8_t* decision);

  /// One frame of Decoder::decode_list().
  void write_list(std::uint8_t* messages, double* metrics) const;
  /// One frame of Decoder::decode_soft(). Returns the confidence.
  float write_soft(float* message_llr);

 private:
  void score(const float* llr);

  const CodeTree& code_;
  std::unique_ptr<ListSearch> search_;
  Goal goal_;
  std::size_t capacity_;
  std::unique_ptr<Encoder> encoder_;

  // Candidate 0 is the decision. The search's words follow, and may hold it again.
  std::size_t count_ = 0;
  std::vector<std::uint8_t> words_;
  std::vector<std::uint8_t> messages_;
  std::vector<std::uint8_t> valid_;
  /// The sum of |LLR| over the bits that go against their LLR.
  std::vector<double> discrepancies_;
  /// What the metric adds to a discrepancy: -ln P(hard decisions | llr).
  double common_metric_ = 0;
  /// The distinct candidates: the decision, and then by rising metric.
  std::vector<std::size_t> order_;
  std::vector<double> opposing_;
};

}  // namespace rmfec::detail
