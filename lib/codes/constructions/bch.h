// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "codes/code_spec.h"

namespace rmfec::detail {

/// α^0, α^1, ... α^(2^m - 2) in GF(2^m), for m from 2 to 10, as polynomials in α. docs/codes.md
/// lists the primitive polynomials.
std::vector<std::uint32_t> field_powers(std::size_t m);

/// The primitive narrow-sense BCH code of length n - 1, systematic, and then a parity bit.
CodeSpec extended_bch(std::size_t n, std::size_t k);

}  // namespace rmfec::detail
