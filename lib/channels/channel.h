// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace rmfec::detail {

struct ChannelModel;

/// The model of this name. Throws std::invalid_argument if there is none.
const ChannelModel* channel_model(std::string_view name);

/// A memoryless channel with its own endless sequence of disturbances.
struct Channel {
  const ChannelModel* model = nullptr;
  /// The noise's standard deviation beside a unit signal, or the probability of a flip or erasure.
  double level = 0;
  std::uint64_t seed = 0;
  /// The channel draws on random streams [stream, stream + kStreams).
  std::uint64_t stream = 0;
  static constexpr std::uint64_t kStreams = 2;
  /// The most bits that a model gets at once, so that their noise stays in the first-level cache.
  static constexpr std::size_t kPiece = 1024;
};

/// Sends `count` bits, each 0 or 1, as uses [first, first + count) of the channel, and writes their
/// true LLRs.
void transmit(const Channel& channel, std::uint64_t first, std::size_t count,
              const std::uint8_t* bits, float* llr);

}  // namespace rmfec::detail
