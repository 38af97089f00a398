// SPDX-License-Identifier: GPL-3.0-or-later
// The exact decoder's end nodes: every path is extended by the words of a leaf code, and the most
// probable extensions survive.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "codes/code_tree.h"
#include "decoders/reference/exact_list.h"

namespace rmfec::detail {

/// One visit to a leaf. The arrays have a row for each path.
struct LeafTask {
  Shape shape = Shape::repetition;  // repetition, full, parity or first_order
  std::size_t length = 0;
  std::size_t paths = 0;
  const double* llr = nullptr;   // paths × length
  const double* cost = nullptr;  // of each path, were it to follow every sign of this leaf
  std::size_t keep = 0;
  std::size_t branching = 0;  // the most survivors a path at a full space; 0 for no limit
};

class LeafSearch {
 public:
  struct Candidate {
    double cost;
    std::uint32_t path;
    std::uint32_t label;  // which word; its meaning depends on the shape
  };

  /// Room for leaves up to `length`, and for `capacity` paths. Its work is added to `operations`.
  LeafSearch(std::size_t length, std::size_t capacity, Operations& operations);

  /// The cheapest task.keep extensions, by rising cost. Their words go to the rows of `words`.
  const std::vector<Candidate>& extend(const LeafTask& task, std::uint8_t* words);

  /// ln of the sum of e^-cost over all extensions, kept or not.
  double log_total(const LeafTask& task);

 private:
  /// A set of positions to flip against their signs: `rest`, and the one of this rank in weakness.
  struct Flips {
    double cost;
    std::uint32_t rest;  // an index into flips_; the empty sets come first, one for each path
    std::uint32_t rank;
    bool odd;  // the parity of the resulting word
  };

  void score_words(const LeafTask& task, std::size_t path);
  void search_words(const LeafTask& task, std::uint8_t* words);
  void search_flips(const LeafTask& task, std::uint8_t* words);
  void sort_positions(const LeafTask& task, std::size_t path, std::size_t width);
  void queue_flips(std::uint32_t path, const Flips& flips);
  void keep_best(std::size_t count);

  Operations& operations_;
  std::vector<Candidate> survivors_;
  std::vector<double> penalties_;  // of each word of a repetition or biorthogonal code
  std::vector<Candidate> queue_;
  std::vector<Flips> flips_;
  std::vector<std::uint16_t> weakest_;  // for each path, its positions by rising |llr|
  std::vector<std::uint32_t> branches_;
};

}  // namespace rmfec::detail
