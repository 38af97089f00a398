// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace rmfec::detail {

/// Writes words [first, first + count) of an endless uniform sequence, from Philox4x32-7 (Salmon,
/// Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3", 2011).
/// Word 64 b + 16 w + i is output w for the counter (16 b + i, stream) and the key `seed`.
/// gaussian_noise() is made from the same words, so the two must not share a stream.
void random_words(std::uint64_t seed, std::uint64_t stream, std::uint64_t first, std::size_t count,
                  std::uint32_t* words);

}  // namespace rmfec::detail
