// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/validity/crc_evidence.h"

#include <cmath>

namespace rmfec::detail {

bool crc_suffices(const CodeTree& code, std::size_t candidates) {
  return std::ldexp(static_cast<double>(candidates), 8 - static_cast<int>(code.crc_bits())) <= 1;
}

bool crc_suffices_for_stage(const CodeTree& code, std::size_t candidates) {
  return crc_suffices(code, 4 * candidates);
}

CertainMargins::CertainMargins(const CodeTree& code, std::size_t list_size, double nat) {
  // The Judge asks for 3.6 nats against one rival. A list knows only the best of many, and its
  // nats are those of the operating point.
  constexpr double kNats = 9;
  // Beside a longer list the Judge costs little, and margins say less of noise.
  constexpr std::size_t kLongest = 64;
  if (crc_suffices_for_stage(code, list_size)) return;
  lead = list_size <= kLongest ? std::llround(kNats * nat) : INT64_MAX;
  const double passes =
      std::ldexp(static_cast<double>(list_size), -static_cast<int>(code.crc_bits()));
  dropped = std::llround((kNats + std::log(passes)) * nat);
}

}  // namespace rmfec::detail
