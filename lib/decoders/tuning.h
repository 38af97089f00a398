// SPDX-License-Identifier: GPL-3.0-or-later
// The decoders' rules of thumb. Their constants come from simulation: after changing one, run
// bench/ml_gap.py and bench/vector_loss.py.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "decoders/sc/lane_engines.h"

namespace rmfec::detail {

constexpr std::int64_t kDefaultEffort = 5;
constexpr std::int64_t kMaxEffort = 9;

/// The built-in schedule's list size, `progress` (0 to 1) of the way through the message.
std::size_t tapered(std::size_t list_size, double progress);

/// A path this many nats behind the best is not worth a place in a list of this size.
double pruning_threshold(std::size_t list_size);

/// Whether an ensemble comes near maximum likelihood on the code.
bool suits_ensemble(const CodeTree& code);
std::size_t most_automorphisms(const CodeTree& code, int effort);
StopRule stop_rule(const CodeTree& code, const FixedPoint& format, int effort);

/// The adaptive decoder's list sizes, and the ListSearch::margin() at which it stops.
std::vector<std::size_t> growing_lists(const CodeTree& code, int effort);
double enough_margin(int effort);

/// Element i is what the soft output charges a dropped path for the frozen positions from i on.
std::vector<double> dropped_path_costs(const CodeTree& code);

}  // namespace rmfec::detail
