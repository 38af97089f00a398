// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string_view>

#include "codes/code_tree.h"

namespace rmfec::detail {

/// The one parser of the code notation. Throws std::invalid_argument, naming the cause.
CodeTree parse_notation(std::string_view notation);

}  // namespace rmfec::detail
