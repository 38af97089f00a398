// SPDX-License-Identifier: GPL-3.0-or-later
// Stored recordings depend on every value here.
#include "format1/format.h"

#include <algorithm>
#include <utility>

#include "core/crc.h"
#include "framing/bit_fields.h"
#include "framing/interleaver.h"

namespace rmfec::detail {
namespace {

using Bits = std::vector<std::uint8_t>;
using Places = std::vector<std::uint32_t>;

constexpr std::size_t kRampSymbols = 8;
constexpr std::size_t kMaxRepetition = 4;
/// The payload bits between pilots, times the repetition factor.
constexpr std::size_t kPilotSpacing = 32;
constexpr std::uint32_t kScramblerSeed = 0x176E7B;

constexpr const char* kHeaderCode = "rm(2,8)";
constexpr std::size_t kHeaderLength = 256;
constexpr std::uint32_t kVersion = 1;
constexpr std::size_t kVersionBits = 3;
constexpr std::size_t kByteCountBits = 16;
constexpr std::size_t kCheckBits = 8;
constexpr std::size_t kFieldBits = kVersionBits + kByteCountBits + kCheckBits;
constexpr Crc kHeaderCrc{10, 0x233, /*initial=*/0x3FF};

/// Bits [first, first + count) of the PRBS-23 sequence s[i] = s[i - 23] ^ s[i - 18], which starts
/// with the 23 bits of `seed`.
std::vector<std::uint8_t> scrambler_bits(std::uint32_t seed, std::size_t first, std::size_t count) {
  std::vector<std::uint8_t> bits(count);
  std::uint32_t window = seed;  // the next 23 bits, the earliest at bit 22
  for (std::size_t i = 0; i < first + count; ++i) {
    const std::uint32_t bit = (window >> 22) & 1;
    window = (window << 1) | (bit ^ ((window >> 17) & 1));
    if (i >= first) bits[i - first] = bit;
  }
  return bits;
}

std::uint32_t code_check(const Code& code) {
  const std::uint32_t hash = code.fingerprint();
  return (hash ^ (hash >> 8) ^ (hash >> 16) ^ (hash >> 24)) & 0xFF;
}

/// Where each bit of a burst goes, one to a symbol. The ramp up comes before symbol 0.
class Layout {
 public:
  explicit Layout(const Code& code)
      : word_bits_(code.n()),
        repetition_(code.n() <= 5 * code.k() ? 1
                                             : (code.n() <= 10 * code.k() ? 2 : kMaxRepetition)) {}

  std::size_t preamble_symbols() const { return repetition_ * kHeaderLength; }
  std::size_t header_symbols() const { return 2 * preamble_symbols(); }
  std::size_t bits_between_pilots() const { return kPilotSpacing / repetition_; }
  /// The preamble and the header, and this many payload bits with their pilots.
  std::size_t symbols(std::size_t coded_bits) const {
    return header_symbols() + coded_bits + coded_bits / bits_between_pilots();
  }

  /// The header starts at one place in the sequence whatever the repetition factor, so that a
  /// receiver set to the wrong code can still read it and say so.
  Bits scrambler(std::ptrdiff_t first, std::size_t count) const {
    const std::size_t skipped = kRampSymbols + kMaxRepetition * kHeaderLength - preamble_symbols();
    return scrambler_bits(kScramblerSeed, skipped + first, count);
  }

  /// The symbol that carries each bit of the header's codeword, for one copy after the other.
  Places header_places() const {
    const Places order = interleaved_places(1, kHeaderLength);
    Places places;
    for (std::size_t copy = preamble_symbols(); copy < header_symbols(); copy += kHeaderLength) {
      for (const std::uint32_t place : order) places.push_back(copy + place);
    }
    return places;
  }

  /// The symbol that carries each of the packet's code bits.
  Places payload_places(std::size_t coded_bits) const {
    Places places = interleaved_places(coded_bits / word_bits_, word_bits_);
    for (std::uint32_t& place : places) place = symbols(place);
    return places;
  }

 private:
  std::size_t word_bits_;
  /// 1, 2 or 4. Codes of lower rate work deeper in the noise, and so must the rest of the burst.
  std::size_t repetition_;
};

class FormatV1 final : public BurstFormatV1 {
 public:
  FormatV1(const Code& code, std::int64_t max_bytes) : layout_(code), packets_(code, max_bytes) {}

  int version() const override { return 1; }
  std::size_t header_symbols(const Header& /*header*/) const override {
    return layout_.header_symbols();
  }
  std::size_t ramp_symbols() const override { return kRampSymbols; }
  std::size_t symbol_count(const Header& header) const override {
    return layout_.symbols(packets_.coded_bits(header.bytes));
  }
  double code_rate(const Header& /*header*/) const override { return packets_.code().rate(); }
  double bits_a_symbol(const Header& /*header*/) const override { return packets_.code().rate(); }

  std::vector<Sample> symbols(const Header& header, const std::uint8_t* payload,
                              std::size_t size) const override {
    const Bits coded = packets_.encode(payload, size);
    Bits bits = layout_.scrambler(-static_cast<std::ptrdiff_t>(kRampSymbols),
                                  layout_.symbols(coded.size()) + 2 * kRampSymbols);
    add_header(header, &bits[kRampSymbols]);
    const Places places = layout_.payload_places(coded.size());
    for (std::size_t i = 0; i < coded.size(); ++i) bits[kRampSymbols + places[i]] ^= coded[i];

    auto sent = symbols_of(bpsk(), bits);
    apply_ramps(sent, kRampSymbols);
    return sent;
  }

  std::vector<float> preamble() const override {
    std::vector<float> signs;
    for (const Sample symbol : preamble_) signs.push_back(symbol.real());
    return signs;
  }

  SymbolPattern header_pattern() const override {
    auto known = preamble_;
    known.resize(layout_.header_symbols());
    return {std::move(known), bpsk()};
  }

  SymbolPattern pattern(const Header& header, std::size_t count) const override {
    Bits bits = layout_.scrambler(0, count);
    add_header(header, bits.data());
    auto known = symbols_of(bpsk(), bits);
    const std::size_t run = layout_.bits_between_pilots();
    for (std::size_t first = layout_.header_symbols(); first < count; first += run + 1) {
      std::fill_n(&known[first], std::min(run, count - first), Sample());
    }
    return {std::move(known), bpsk()};
  }

  const Code& header_code() const override { return header_code_; }

  HeaderReading read_header(const std::vector<float>& llrs, Decoder& decoder) const override {
    auto copies = gather(llrs, layout_.header_places());
    for (std::size_t i = kHeaderLength; i < copies.size(); ++i)
      copies[i % kHeaderLength] += copies[i];
    Bits message(header_code_.k());
    decoder.decode(copies.data(), 1, message.data());

    const Header header{read_field(&message[kVersionBits], kByteCountBits)};
    return {fault_of(message, header), header};
  }

  std::vector<float> word_llrs(const Header& header,
                               const std::vector<float>& llrs) const override {
    return gather(llrs, layout_.payload_places(packets_.coded_bits(header.bytes)));
  }

  std::vector<float> symbol_llrs(const Header& /*header*/, const std::vector<float>& words,
                                 std::vector<float> llrs) const override {
    const Bits scrambler = layout_.scrambler(0, llrs.size());
    const Places places = layout_.payload_places(words.size());
    for (std::size_t i = 0; i < places.size(); ++i)
      llrs[places[i]] = (1 - 2.0F * scrambler[places[i]]) * words[i];
    return llrs;
  }

 private:
  /// Descrambles and deinterleaves.
  std::vector<float> gather(const std::vector<float>& llrs, const Places& places) const {
    const Bits scrambler = layout_.scrambler(0, llrs.size());
    std::vector<float> result(places.size());
    for (std::size_t i = 0; i < places.size(); ++i) {
      result[i] = (1 - 2.0F * scrambler[places[i]]) * llrs[places[i]];
    }
    return result;
  }

  Fault fault_of(const Bits& message, const Header& header) const {
    const auto field = [&](std::size_t first, std::size_t width) {
      return read_field(&message[first], width);
    };
    if (field(kFieldBits, kHeaderCrc.width) != kHeaderCrc.of_bits(message.data(), kFieldBits)) {
      return Fault::header;
    }
    if (field(0, kVersionBits) != kVersion) return Fault::version;
    if (field(kVersionBits + kByteCountBits, kCheckBits) != code_check(packets_.code())) {
      return Fault::code;
    }
    return header.bytes == 0 || header.bytes > packets_.max_bytes() ? Fault::size : Fault::none;
  }

  /// XORs the header's copies into the scrambler's bits, which begin at symbol 0.
  void add_header(const Header& header, std::uint8_t* bits) const {
    Bits message;
    append_field(message, kVersion, kVersionBits);
    append_field(message, header.bytes, kByteCountBits);
    append_field(message, code_check(packets_.code()), kCheckBits);
    append_field(message, kHeaderCrc.of_bits(message.data(), kFieldBits), kHeaderCrc.width);
    Bits word(kHeaderLength);
    header_code_.encode(message.data(), 1, word.data());
    const Places places = layout_.header_places();
    for (std::size_t i = 0; i < places.size(); ++i) bits[places[i]] ^= word[i % kHeaderLength];
  }

  Layout layout_;
  PacketEncoder packets_;
  Code header_code_{kHeaderCode};
  std::vector<Sample> preamble_ =
      symbols_of(bpsk(), layout_.scrambler(0, layout_.preamble_symbols()));
};

}  // namespace

std::unique_ptr<BurstFormatV1> make_format_v1(const Code& code, std::int64_t max_bytes) {
  return std::make_unique<FormatV1>(code, max_bytes);
}

}  // namespace rmfec::detail
