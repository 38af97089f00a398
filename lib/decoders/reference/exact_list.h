// SPDX-License-Identifier: GPL-3.0-or-later
// The paper's recursive list decoder (sections 4 and 5), written to be read. It is the oracle for
// every vector path.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "decoders/engine.h"
#include "decoders/list_search.h"

namespace rmfec::detail {

/// Real operations, tallied by the loops that run them. posterior.h says what counts.
struct Operations {
  std::uint64_t recalculation = 0;  // formulas (4) and (5)
  std::uint64_t leaves = 0;         // the costs of paths and of the leaves' words
  std::uint64_t selection = 0;      // comparisons that pick the survivors
};

struct ExactSettings {
  ListLimits limits;
  /// Stop at biorthogonal and single-parity-check codes too (Fig. 2).
  bool partial_leaves = false;
  /// The most candidates a path at a full-space leaf; 0 for no limit.
  std::size_t branching = 0;
  /// If set, receives the operations of each search.
  Operations* tally = nullptr;
  /// For Goal::soft: from dropped_path_costs().
  std::vector<double> costs_ahead = {};
};

std::unique_ptr<ListSearch> make_exact_list(const CodeTree& code, const ExactSettings& settings,
                                            CancellationPoint cancellation);

/// Decides on the most likely word of that list which passes the CRC.
std::unique_ptr<Engine> make_exact_engine(Workspace& workspace, const ExactSettings& settings);

}  // namespace rmfec::detail
