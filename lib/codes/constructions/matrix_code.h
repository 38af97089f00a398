// SPDX-License-Identifier: GPL-3.0-or-later
// Any binary linear code is a polar code with dynamic frozen bits (Trifonov and Miloslavskaya), in
// any order of its columns.
#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "codes/code_spec.h"
#include "core/bit_matrix.h"

namespace rmfec::detail {

constexpr std::size_t kMaxMatrixLength = 1024;

/// Each row is a number of n bits in lower-case hexadecimal digits, with column 0 as its highest.
CodeSpec from_generator(std::size_t n, const std::vector<std::string_view>& rows);

/// The code whose word is message × rows. The rows must be independent.
CodeSpec matrix_code(BitMatrix rows);

/// What shorten, puncture and systematic mean for such a code.
CodeSpec shorten_matrix(const CodeSpec& code, std::size_t n);
CodeSpec puncture_matrix(const CodeSpec& code, std::size_t n);
void require_systematic_matrix(const CodeSpec& code);

/// The same code in terms of a tree: its frozen bits, the map of its message and its bits' order.
CodeSpec on_a_tree(const CodeSpec& code);

}  // namespace rmfec::detail
