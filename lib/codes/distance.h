// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

#include "codes/code_tree.h"

namespace rmfec::detail {

struct Distance {
  std::size_t value = 0;
  bool exact = false;  // otherwise a lower bound
};

/// Takes up to some tens of milliseconds.
Distance minimum_distance(const CodeTree& code);

/// The lower bound that the tree alone gives for a node's code.
std::size_t tree_distance(const CodeTree& code, const Node& node);

}  // namespace rmfec::detail
