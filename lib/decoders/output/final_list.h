// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "decoders/engine.h"
#include "decoders/list_search.h"
#include "decoders/settings.h"

namespace rmfec::detail {

/// A decoder's decision beside the other candidates that a search finds, with their exact metrics.
class FinalList {
 public:
  /// `by_order` is for a code whose tree does not suit list decoding: it uses ordered statistics.
  FinalList(Workspace& workspace, const Settings& settings, Goal goal, std::size_t most_frames,
            bool by_order);

  /// Where the decoder is to put its results for a batch.
  Results decisions() const;
  /// Takes the soft values of one frame of that batch.
  void gather(const float* llr, std::size_t frame);

  /// One frame of Decoder::decode_list().
  void write_list(std::uint8_t* messages, double* metrics) const;
  /// One frame of Decoder::decode_soft(). Returns the confidence.
  float write_soft(float* message_llr);

 private:
  /// These return the most words that the searches can find.
  std::size_t add_tree_searches(const Settings& settings);
  std::size_t add_ordered_searches();
  void add_candidates(const float* llr, ListSearch& search);
  double discrepancy(const float* llr, const std::uint8_t* word) const;
  void order_candidates();
  /// A candidate's probability, and that of the decision's rivals, over that of the likeliest.
  double weight(std::size_t candidate) const;
  double rivals_weight() const;

  Workspace& workspace_;
  const CodeTree& code_;
  Goal goal_;
  std::size_t capacity_;
  /// For soft output, a later one runs if those before it leave too much to the estimate.
  std::vector<std::unique_ptr<ListSearch>> searches_;
  std::vector<float> mother_llr_;
  Scratch<std::uint8_t> mother_words_;

  Scratch<std::uint8_t> decided_messages_;
  Scratch<std::uint8_t> decided_valid_;
  Scratch<std::uint8_t> decided_words_;

  // Candidate 0 is the decision. The searches' words follow, and may come more than once.
  std::size_t count_ = 0;
  Scratch<std::uint8_t> words_;
  Scratch<std::uint8_t> messages_;
  Scratch<std::uint8_t> valid_;
  /// The sum of |LLR| over the bits that go against their LLR.
  Scratch<double> discrepancies_;
  double least_discrepancy_ = 0;
  /// The weight of the codewords that no search found.
  double missed_ = 0;
  /// What the metric adds to a discrepancy: -ln P(hard decisions | llr).
  double common_metric_ = 0;
  std::vector<std::uint8_t> signs_;
  /// The distinct valid candidates: the decision, and then by rising metric.
  std::vector<std::size_t> order_;
  std::vector<double> opposing_;
};

}  // namespace rmfec::detail
