// SPDX-License-Identifier: GPL-3.0-or-later
// The CRC against the check values of standard CRCs, and against long division.
#include "core/crc.h"

#include <random>
#include <string>
#include <vector>

#include "check.h"

namespace {

using rmfec::detail::ByteCrc;
using rmfec::detail::Crc;
using Bytes = std::vector<std::uint8_t>;

/// A CRC's check value is by custom that of the text "123456789".
void standard(const std::string& name, const Crc& crc, std::uint32_t check_value) {
  const Bytes text{'1', '2', '3', '4', '5', '6', '7', '8', '9'};
  Bytes bits;
  for (const std::uint8_t byte : text) {
    for (int i = 0; i < 8; ++i) bits.push_back((byte >> (crc.reflected ? i : 7 - i)) & 1);
  }
  test::check(crc.of_bits(bits.data(), bits.size()) == check_value, name + " by bits");
  const std::uint32_t state = ByteCrc(crc).step_bytes(crc.initial, text.data(), text.size());
  test::check(crc.finish(state) == check_value, name + " by bytes");
}

void long_division(int width, std::mt19937& random) {
  const Crc crc{width, static_cast<std::uint32_t>(random() >> (32 - width)) | 1};
  constexpr int kBits = 77;
  Bytes dividend(kBits + width);
  for (int i = 0; i < kBits; ++i) dividend[i] = random() & 1;
  const std::uint32_t found = crc.of_bits(dividend.data(), kBits);

  for (int i = 0; i < kBits; ++i) {
    if (dividend[i] == 0) continue;
    for (int power = 0; power < width; ++power) {
      dividend[i + width - power] ^= (crc.polynomial >> power) & 1;
    }
  }
  std::uint32_t remainder = 0;
  for (int i = 0; i < width; ++i) remainder = 2 * remainder + dividend[kBits + i];
  test::check(found == remainder, "the remainder at width " + std::to_string(width));
}

}  // namespace

int main() {
  standard("CRC-3/GSM", {3, 0x3, 0, 0x7}, 0x4);
  standard("CRC-5/USB", {5, 0x05, 0x1F, 0x1F, true}, 0x19);
  standard("CRC-8/SMBUS", {8, 0x07}, 0xF4);
  standard("CRC-10/ATM", {10, 0x233}, 0x199);
  standard("CRC-16/IBM-3740", {16, 0x1021, 0xFFFF}, 0x29B1);
  standard("CRC-24/LTE-A", {24, 0x864CFB}, 0xCDE703);
  standard("CRC-32/BZIP2", {32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF}, 0xFC891918);
  standard("CRC-32/ISO-HDLC", {32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, true}, 0xCBF43926);
  std::mt19937 random(1);
  for (int width = 1; width <= 32; ++width) long_division(width, random);
  return test::exit_status();
}
