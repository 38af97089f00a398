// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace rmfec::detail {

/// The vector targets that are built in and that this processor runs, the best first.
std::vector<std::string> vector_targets();

/// For tests and benchmarks: objects made from now on use this target, or the best one for "".
/// It is not thread-safe.
void use_vector_target(const std::string& name);

}  // namespace rmfec::detail
