// SPDX-License-Identifier: GPL-3.0-or-later
// The label before each piece of a stream (docs/burst-format.md).
#pragma once

#include <boost/crc.hpp>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace rmfec::blocks::detail {

struct StreamPiece {
  static constexpr std::size_t kLabelBytes = 16;

  std::uint32_t stream = 0;
  /// The number of the stream's bytes before this piece.
  std::uint64_t position = 0;
  bool is_last = false;
  std::vector<std::uint8_t> data;

  std::uint64_t end() const { return position + data.size(); }

  static void check_room(std::size_t max_bytes) {
    if (max_bytes > kLabelBytes) return;
    throw std::invalid_argument("max_bytes must be above the 16 bytes of a stream's label, not " +
                                std::to_string(max_bytes));
  }

  std::vector<std::uint8_t> pack() const {
    std::vector<std::uint8_t> payload;
    const auto put = [&](std::uint64_t value, int bytes) {
      while (bytes-- > 0) payload.push_back(static_cast<std::uint8_t>(value >> 8 * bytes));
    };
    put(kMagicAndVersion, 3);
    put(is_last ? 1 : 0, 1);
    put(stream, 4);
    put(position, 6);
    put(check(payload), 2);
    payload.insert(payload.end(), data.begin(), data.end());
    return payload;
  }

  /// Nothing, unless the label is of this version and agrees with itself.
  static std::optional<StreamPiece> unpack(const std::vector<std::uint8_t>& payload) {
    if (payload.size() < kLabelBytes) return {};
    auto next = payload.begin();
    const auto get = [&](int bytes) {
      std::uint64_t value = 0;
      while (bytes-- > 0) value = value << 8 | *next++;
      return value;
    };
    if (get(3) != kMagicAndVersion) return {};
    const std::uint64_t last = get(1);
    const auto stream = static_cast<std::uint32_t>(get(4));
    const std::uint64_t position = get(6);
    if (last > 1 || get(2) != check(payload)) return {};
    return StreamPiece{stream, position, last == 1, {next, payload.end()}};
  }

 private:
  static constexpr std::uint64_t kMagicAndVersion = 'R' << 16 | 'S' << 8 | 1;

  static std::uint16_t check(const std::vector<std::uint8_t>& payload) {
    return boost::crc<16, 0x1021, 0xFFFF, 0, false, false>(payload.data(), kLabelBytes - 2);
  }
};

}  // namespace rmfec::blocks::detail
