// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/format.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/support.h"
#include "modem/bit_fields.h"
#include "modem/phasors.h"

namespace rmfec::detail {
namespace {

constexpr std::size_t kHeaderBits = 256;
constexpr std::size_t kMaxStrength = 4;
constexpr std::size_t kPilotSpacing = 32;
constexpr std::uint32_t kScramblerSeed = 0x176E7B;

constexpr std::size_t kVersionBits = 3;
constexpr std::size_t kSizeBits = 16;
constexpr std::size_t kCheckBits = 8;
constexpr std::size_t kFieldBits = kVersionBits + kSizeBits + kCheckBits;
constexpr std::size_t kCrcBits = 10;

constexpr std::int64_t kMaxSps = 128;
constexpr std::size_t kMaxBurstSamples = std::size_t{1} << 26;

std::uint32_t header_crc(const std::uint8_t* bits) {
  std::uint32_t crc = 0x3FF;
  for (std::size_t i = 0; i < kFieldBits; ++i) {
    crc = ((crc << 1) & 0x3FF) ^ ((crc >> 9) != bits[i] ? 0x233 : 0);
  }
  return crc;
}

/// For each bit of a run of codewords, its place in the order of sending. The words take turns, and
/// each is read with a stride, because neighbouring bits of a Reed-Muller word fail together.
std::vector<std::uint32_t> interleave(std::size_t words, std::size_t word_bits) {
  std::size_t stride = word_bits * 382 / 1000;
  while (std::gcd(stride, word_bits) != 1) ++stride;
  std::vector<std::uint32_t> places(words * word_bits);
  for (std::size_t turn = 0; turn < word_bits; ++turn) {
    const std::size_t bit = turn * stride % word_bits;
    for (std::size_t word = 0; word < words; ++word) {
      places[word * word_bits + bit] = turn * words + word;
    }
  }
  return places;
}

}  // namespace

double pulse(double time) {
  constexpr double kNear = 1e-7;
  const double edge = 4 * kRolloff * time;
  if (std::abs(time) > kPulseReach + kNear) return 0;
  if (std::abs(time) < kNear) return 1 - kRolloff + 4 * kRolloff / kPi;
  if (std::abs(std::abs(edge) - 1) < kNear) {
    const double angle = kPi / (4 * kRolloff);
    return kRolloff / std::sqrt(2.0) *
           ((1 + 2 / kPi) * std::sin(angle) + (1 - 2 / kPi) * std::cos(angle));
  }
  return (std::sin(kPi * time * (1 - kRolloff)) + edge * std::cos(kPi * time * (1 + kRolloff))) /
         (kPi * time * (1 - edge * edge));
}

Code header_code() { return Code("rm(2,8)"); }

std::uint32_t code_check(const Code& code) {
  const std::uint32_t hash = code.fingerprint();
  return (hash ^ (hash >> 8) ^ (hash >> 16) ^ (hash >> 24)) & 0xFF;
}

std::vector<std::uint8_t> header_message(const Header& header) {
  std::vector<std::uint8_t> bits;
  append_field(bits, header.version, kVersionBits);
  append_field(bits, header.bytes, kSizeBits);
  append_field(bits, header.code_check, kCheckBits);
  append_field(bits, header_crc(bits.data()), kCrcBits);
  return bits;
}

std::optional<Header> parse_header(const std::vector<std::uint8_t>& message) {
  if (read_field(&message[kFieldBits], kCrcBits) != header_crc(message.data())) return {};
  return Header{read_field(message.data(), kVersionBits),
                read_field(&message[kVersionBits], kSizeBits),
                read_field(&message[kVersionBits + kSizeBits], kCheckBits)};
}

std::int64_t burst_max_bytes(const Code& code, const BurstOptions& options) {
  if (options.sps < 2 || options.sps > kMaxSps) {
    refuse("sps must be 2 to ", kMaxSps, ", not ", options.sps);
  }
  const PacketEncoder packets(code, options.max_bytes);
  const Layout layout(code);
  for (std::size_t bytes = packets.max_bytes(); bytes > 0; --bytes) {
    if (layout.duration(packets.coded_bits(bytes)) <= kMaxBurstSamples / options.sps) return bytes;
  }
  refuse("with this code even one byte takes more than ", kMaxBurstSamples, " samples; lower sps");
}

Layout::Layout(const Code& code)
    : word_bits_(code.n()),
      strength_(code.n() <= 5 * code.k() ? 1 : (code.n() <= 10 * code.k() ? 2 : kMaxStrength)) {}

std::size_t Layout::preamble_symbols() const { return strength_ * kHeaderBits; }

std::size_t Layout::symbols(std::size_t coded_bits) const {
  return head_symbols() + coded_bits + coded_bits / (kPilotSpacing / strength_);
}

std::size_t Layout::duration(std::size_t coded_bits) const {
  return symbols(coded_bits) + 2 * kLeadSymbols;
}

std::vector<float> Layout::scrambler(std::ptrdiff_t first, std::size_t count) const {
  // The header starts at one place in the sequence whatever the strength, so that a receiver set to
  // the wrong code can still read it and say so.
  const std::size_t skipped =
      kRampSymbols + kMaxStrength * kHeaderBits - preamble_symbols() + first;
  std::vector<float> signs(count);
  std::uint32_t window = kScramblerSeed;  // the next 23 bits, the earliest at bit 22
  for (std::size_t i = 0; i < skipped + count; ++i) {
    const std::uint32_t bit = (window >> 22) & 1;
    window = (window << 1) | (bit ^ ((window >> 17) & 1));
    if (i >= skipped) signs[i - skipped] = 2 * static_cast<float>(bit) - 1;
  }
  return signs;
}

std::vector<std::uint32_t> Layout::header_places() const {
  const auto order = interleave(1, kHeaderBits);
  std::vector<std::uint32_t> places;
  for (std::size_t copy = preamble_symbols(); copy < head_symbols(); copy += kHeaderBits) {
    for (const std::uint32_t place : order) places.push_back(copy + place);
  }
  return places;
}

std::vector<std::uint32_t> Layout::payload_places(std::size_t coded_bits) const {
  auto places = interleave(coded_bits / word_bits_, word_bits_);
  for (std::uint32_t& place : places) place = symbols(place);
  return places;
}

std::vector<float> Layout::assemble(const Header& header,
                                    const std::vector<std::uint8_t>& coded) const {
  auto sent = scrambler(0, symbols(coded.size()) + kRampSymbols);
  const auto put = [&sent](std::uint32_t place, std::uint8_t bit) {
    sent[place] *= 1 - 2 * static_cast<float>(bit);
  };
  std::vector<std::uint8_t> word(kHeaderBits);
  header_code_.encode(header_message(header).data(), 1, word.data());
  const auto in_header = header_places();
  for (std::size_t i = 0; i < in_header.size(); ++i) put(in_header[i], word[i % kHeaderBits]);
  const auto in_payload = payload_places(coded.size());
  for (std::size_t i = 0; i < coded.size(); ++i) put(in_payload[i], coded[i]);
  return sent;
}

}  // namespace rmfec::detail
