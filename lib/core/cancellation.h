// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>

namespace rmfec::detail {

/// Called every few milliseconds by work that can take long. It throws to cancel that work, and
/// whatever was interrupted must then be fit for another call.
using CancellationPoint = std::function<void()>;

}  // namespace rmfec::detail
