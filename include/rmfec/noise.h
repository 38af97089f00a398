// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace rmfec {

/// Writes samples [first, first + count) of an endless standard Gaussian sequence, whose tails are
/// true out to 7 standard deviations and end at 7.6.
/// A sample depends only on (seed, stream, its index), on every vector target.
/// Calls are fastest when `first` and `count` are multiples of 64.
void gaussian_noise(std::uint64_t seed, std::uint64_t stream, std::uint64_t first,
                    std::size_t count, float* samples);

}  // namespace rmfec
