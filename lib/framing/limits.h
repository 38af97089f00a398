// SPDX-License-Identifier: GPL-3.0-or-later
// How large a payload may be.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "rmfec/packet.h"

namespace rmfec::detail {

/// Returns the limit, or the default for none. Throws std::invalid_argument unless it is 1 to
/// 65535.
std::size_t checked_max_bytes(std::optional<std::int64_t> max_bytes);

/// The most bytes that a packet can have with this code, within the limit on its code bits.
std::size_t most_packet_bytes(const Code& code);

}  // namespace rmfec::detail
