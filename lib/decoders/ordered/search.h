// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <memory>

#include "decoders/engine.h"
#include "decoders/list_search.h"

namespace rmfec::detail {

struct OrderedSettings {
  std::size_t list_size;
  std::size_t most_patterns;
  /// A long search stops once a random code would have so few words left that could enter the list.
  double enough = 0;
};

/// Ordered-statistics decoding (Fossorier and Lin), which needs no structure in the code. Unless
/// the settings stop it, its list holds exactly the most likely words.
std::unique_ptr<ListSearch> make_ordered_search(Workspace& workspace,
                                                const OrderedSettings& settings);

}  // namespace rmfec::detail
