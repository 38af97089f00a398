// SPDX-License-Identifier: GPL-3.0-or-later
// When a search knows enough of a word that passes the CRC to spare it the Judge.
#pragma once

#include <cstddef>
#include <cstdint>

#include "codes/code_tree.h"

namespace rmfec::detail {

/// Whether one of so many wrong words passes the CRC in at most 1 of 256 frames. Where half of the
/// frames fail, 0.4% of the valid ones are then wrong.
bool crc_suffices(const CodeTree& code, std::size_t candidates);

/// The same for one stage of a decoder. It takes 2 bits more, since the Judge may leave as few as a
/// tenth of the frames valid.
bool crc_suffices_for_stage(const CodeTree& code, std::size_t candidates);

/// By how many steps of a list's metric its winner must beat its rivals.
struct CertainMargins {
  /// `nat` is the size of 1 nat.
  CertainMargins(const CodeTree& code, std::size_t list_size, double nat);

  /// Takes the margins over the next word that passes the CRC, and over what the best dropped path
  /// is expected to cost.
  bool are_met(std::int64_t over_next, std::int64_t over_dropped) const {
    return (over_next >= lead) & (over_dropped >= dropped);
  }

  std::int64_t lead = INT64_MIN;
  std::int64_t dropped = INT64_MIN;
};

}  // namespace rmfec::detail
