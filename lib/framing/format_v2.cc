// SPDX-License-Identifier: GPL-3.0-or-later
// Released radios depend on every value here.
#include "framing/format_v2.h"

#include <algorithm>

#include "core/crc.h"
#include "core/support.h"
#include "framing/bit_fields.h"
#include "framing/fitted_code.h"
#include "framing/interleaver.h"
#include "framing/scrambler.h"

namespace rmfec::detail {
namespace {

using Bits = std::vector<std::uint8_t>;

constexpr std::array<float, 4> kRamp{-1, 1, 1, -1};
constexpr std::int64_t kLargestPayload = 65535;

struct HeadLayout {
  std::size_t preamble;
  std::size_t copies;
  /// The data symbols between two pilots.
  std::size_t run;
  /// QPSK begins with this many symbols on the imaginary axis, which show swapped I and Q.
  std::size_t sense;
};
constexpr std::array<HeadLayout, 2> kLayouts{{{112, 1, 32, 16}, {256, 3, 16, 48}}};
/// The short head serves a user's code down to this many symbols for a message bit.
constexpr std::size_t kShortHeadSymbolsABit = 5;

constexpr std::size_t kWordBits = HeadShape::kWordBits;
constexpr std::size_t kWordStride = 25;
constexpr std::size_t kValueBits = 7;
constexpr std::size_t kSizeBits = 16;
constexpr Crc kSizeCrc{6, 0x21, /*initial=*/0x3F};

enum class Sequence : std::uint64_t { head, pilots, data };

/// The body's sequences depend on the whole header, so a word cannot pass under another.
Bits sequence(Sequence use, HeadKind head, std::size_t value, std::size_t bytes,
              std::size_t count) {
  const std::uint64_t kind = 256 * static_cast<std::uint64_t>(use) + static_cast<int>(head);
  return splitmix_bits((256 * kind + value) * 65536 + bytes, count);
}

const HeadLayout& layout_of(HeadKind kind) { return kLayouts[static_cast<int>(kind)]; }
const Constellation& constellation_of(const Mode& mode) {
  return mode.bits_per_symbol == 1 ? bpsk() : qpsk();
}

HeadShape make_head(HeadKind kind) {
  const HeadLayout& layout = layout_of(kind);
  HeadShape shape;
  for (std::size_t i = 0; i < layout.copies * kWordBits; ++i) {
    shape.places.push_back(i * kWordStride % kWordBits);
  }
  const std::size_t length = layout.preamble + shape.places.size();
  for (const std::uint8_t bit : sequence(Sequence::head, kind, 0, 0, length)) {
    shape.signs.push_back(2.0F * bit - 1);
  }
  for (const Mode& mode : kModes) {
    if (mode.head == kind) shape.favoured.push_back(mode.value);
  }
  return shape;
}

bool is_direct(const Header& header) {
  return header.bytes != 0 && header.mode->is_direct(header.bytes);
}

std::size_t checked_limit(std::int64_t max_bytes) {
  if (max_bytes < 1 || max_bytes > kLargestPayload) {
    refuse("max_bytes must be 1 to ", kLargestPayload, ", not ", max_bytes);
  }
  return max_bytes;
}

}  // namespace

/// Where each code bit goes, among the bits of all of a burst's symbols.
class BurstFormatV2::Body {
 public:
  Body(const Header& header, std::size_t words, std::size_t word_bits)
      : header_(header),
        words_(words),
        word_bits_(word_bits),
        width_(header.mode->bits_per_symbol),
        run_(layout_of(header.mode->head).run),
        first_(header_symbols(header)),
        sense_(width_ == 1 ? 0 : layout_of(header.mode->head).sense) {}

  std::size_t sense_symbols() const { return sense_; }
  std::size_t data_symbols() const { return (words_ * word_bits_ + width_ - 1) / width_; }
  /// The place of a data symbol in the burst, which for data_symbols() is the burst's end.
  std::size_t place(std::size_t symbol) const { return first_ + sense_ + symbol + symbol / run_; }
  std::size_t end() const { return place(data_symbols()); }

  Bits scrambler() const { return bits(Sequence::data, data_symbols() * width_); }
  /// The sense symbols without their quarter turn, and then the pilots.
  std::vector<Sample> markers() const {
    return bpsk().map(bits(Sequence::pilots, sense_ + data_symbols() / run_));
  }
  /// For each bit of each word, its place among the data bits.
  std::vector<std::uint32_t> order() const { return interleaved_places(words_, word_bits_); }

  void put_pilots(std::vector<Sample>& symbols) const {
    const auto signs = markers();
    for (std::size_t i = sense_; i < signs.size(); ++i) {
      const std::size_t pilot = place((i - sense_ + 1) * run_) - 1;
      if (pilot < symbols.size()) symbols[pilot] = signs[i];
    }
  }

  /// Leaves out all but the data symbols' values, of which each has width_.
  std::vector<float> data_of(const std::vector<float>& values) const {
    std::vector<float> data(data_symbols() * width_);
    for (std::size_t symbol = 0; symbol < data_symbols(); symbol += run_) {
      const std::size_t count = std::min(run_, data_symbols() - symbol);
      std::copy_n(&values[place(symbol) * width_], count * width_, &data[symbol * width_]);
    }
    return data;
  }

 private:
  Bits bits(Sequence use, std::size_t count) const {
    return sequence(use, header_.mode->head, header_.mode->value, header_.bytes, count);
  }

  Header header_;
  std::size_t words_;
  std::size_t word_bits_;
  std::size_t width_;
  std::size_t run_;
  std::size_t first_;
  std::size_t sense_;
};

BurstFormatV2::BurstFormatV2(const std::optional<Code>& code, std::int64_t max_bytes)
    : max_bytes_(checked_limit(max_bytes)), size_code_("rm(2,6)") {
  if (code) max_bytes_ = own_packets_.emplace(*code, max_bytes).max_bytes();
}

const std::vector<HeadShape>& BurstFormatV2::heads() {
  static const std::vector<HeadShape> kHeads{make_head(HeadKind::short_head),
                                             make_head(HeadKind::long_head)};
  return kHeads;
}

std::size_t BurstFormatV2::header_symbols(const Header& header) {
  const Mode& mode = *header.mode;
  return head(mode).signs.size() + (is_direct(header) ? 0 : mode.size_copies * kWordBits);
}

bool BurstFormatV2::suits_own_code(const Mode& mode) const {
  if (!own_packets_ || !mode.has_own_code()) return false;
  const Code& code = own_packets_->code();
  const bool is_deep = code.n() > kShortHeadSymbolsABit * code.k() * mode.bits_per_symbol;
  return is_deep == (mode.head == HeadKind::long_head);
}

const Mode& BurstFormatV2::mode_named(const std::string& name) const {
  const std::string wanted = !name.empty() ? name : own_packets_ ? "bpsk" : kModes[0].name;
  std::string names;
  for (const Mode& mode : kModes) {
    if (own_packets_ ? !suits_own_code(mode) : mode.has_own_code()) continue;
    if (mode.name == wanted) return mode;
    names.append(names.empty() ? "" : ", ").append(mode.name);
  }
  refuse(own_packets_ ? "with" : "without", " a code, mode must be one of ", names, ", not '",
         name.substr(0, 40), "'");
}

std::size_t BurstFormatV2::ramp_symbols() const { return kRamp.size(); }

BurstFormatV2::Body BurstFormatV2::body(const Header& header) const {
  if (header.mode->has_own_code()) {
    const std::size_t word_bits = own_packets_->code().n();
    return {header, own_packets_->coded_bits(header.bytes) / word_bits, word_bits};
  }
  const WordPlan plan(*header.mode, header.bytes);
  return {header, plan.words, plan.sent_bits};
}

std::size_t BurstFormatV2::symbol_count(const Header& header) const { return body(header).end(); }

double BurstFormatV2::bits_a_symbol(const Header& header) const {
  const Mode& mode = *header.mode;
  return mode.bits_per_symbol *
         (mode.has_own_code() ? own_packets_->code().rate() : mode.eighths / 8.0);
}

std::uint32_t BurstFormatV2::size_check(const Header& header) const {
  Bits fields;
  append_field(fields, header.mode->value, kValueBits);
  append_field(fields, header.bytes, kSizeBits);
  const std::uint32_t crc = kSizeCrc.of_bits(fields.data(), fields.size());
  if (!header.mode->has_own_code()) return crc;
  // The top bits of FNV-1a are the well mixed ones.
  return crc ^ (own_packets_->code().fingerprint() >> (32 - kSizeCrc.width));
}

std::vector<Sample> BurstFormatV2::header_part(const Header& header) const {
  const Mode& mode = *header.mode;
  auto symbols = head(mode).symbols(is_direct(header) ? header.bytes - 1 : mode.value);
  if (is_direct(header)) return symbols;

  Bits message;
  append_field(message, header.bytes, kSizeBits);
  append_field(message, size_check(header), kSizeCrc.width);
  Bits word(kWordBits);
  size_code_.encode(message.data(), 1, word.data());
  const Bits scrambler = sequence(Sequence::head, mode.head, 0, 0, header_symbols(header));
  for (std::size_t i = 0; symbols.size() < scrambler.size(); ++i) {
    symbols.emplace_back(2.0F * (word[i * kWordStride % kWordBits] ^ scrambler[symbols.size()]) -
                         1);
  }
  return symbols;
}

std::vector<Sample> BurstFormatV2::symbols(const Header& header, const std::uint8_t* payload,
                                           std::size_t size) const {
  if (size < 1 || size > max_bytes_) {
    refuse("a payload must have 1 to ", max_bytes_, " bytes (max_bytes), not ", size);
  }
  const Mode& mode = *header.mode;
  const Bits coded = mode.has_own_code() ? own_packets_->encode(payload, size)
                                         : WordPlan(mode, size).encode(payload, size);
  const Body parts = body(header);
  Bits bits = parts.scrambler();
  const auto order = parts.order();
  for (std::size_t i = 0; i < coded.size(); ++i) bits[order[i]] ^= coded[i];
  const auto data = constellation_of(mode).map(bits);

  auto sent = pattern(header, parts.end()).known;
  const auto markers = parts.markers();
  const std::size_t first = header_symbols(header);
  for (std::size_t i = 0; i < parts.sense_symbols(); ++i) sent[first + i] = {0, markers[i].real()};
  for (std::size_t i = 0; i < data.size(); ++i) sent[parts.place(i)] = data[i];
  sent.insert(sent.begin(), kRamp.begin(), kRamp.end());
  sent.insert(sent.end(), kRamp.begin(), kRamp.end());
  apply_ramps(sent, kRamp.size());
  return sent;
}

SymbolPattern BurstFormatV2::pattern(const Header& header, std::size_t count) const {
  const Mode& mode = *header.mode;
  auto known = header.bytes == 0 ? head(mode).symbols(mode.value) : header_part(header);
  known.resize(count);
  if (count == header_symbols(header)) return {std::move(known), bpsk()};
  body(header).put_pilots(known);
  return {std::move(known), constellation_of(mode)};
}

HeaderReading BurstFormatV2::read_value(HeadKind kind, std::size_t value) const {
  for (const Mode& mode : kModes) {
    if (mode.head != kind || mode.value != std::max(value, kDirectValues)) continue;
    if (mode.has_own_code() && !suits_own_code(mode)) return {Fault::code, {}};
    const std::size_t bytes = value < kDirectValues ? value + 1 : 0;
    return {bytes > max_bytes_ ? Fault::size : Fault::none, {bytes, &mode}};
  }
  return {Fault::version, {}};
}

HeaderReading BurstFormatV2::read_size(const Mode& mode, const std::vector<float>& llrs,
                                       Decoder& decoder) const {
  const Bits scrambler = sequence(Sequence::head, mode.head, 0, 0, llrs.size());
  const std::size_t first = head(mode).signs.size();
  std::array<float, kWordBits> word{};
  for (std::size_t i = first; i < llrs.size(); ++i) {
    word[(i - first) * kWordStride % kWordBits] += (1 - 2.0F * scrambler[i]) * llrs[i];
  }
  Bits message(size_code_.k());
  decoder.decode(word.data(), 1, message.data());

  const Header header{read_field(message.data(), kSizeBits), &mode};
  if (read_field(&message[kSizeBits], kSizeCrc.width) != size_check(header)) {
    return {mode.has_own_code() ? Fault::code : Fault::header, {}};
  }
  if (header.bytes == 0 || mode.is_direct(header.bytes)) return {Fault::header, {}};
  return {header.bytes > max_bytes_ ? Fault::size : Fault::none, header};
}

bool BurstFormatV2::is_mirrored(const Header& header, const std::vector<Sample>& symbols) const {
  const Body parts = body(header);
  const auto markers = parts.markers();
  double sum = 0;
  for (std::size_t i = 0; i < parts.sense_symbols(); ++i) {
    sum += symbols[header_symbols(header) + i].imag() * markers[i].real();
  }
  return sum < 0;
}

std::vector<float> BurstFormatV2::word_llrs(const Header& header,
                                            const std::vector<float>& llrs) const {
  const Body parts = body(header);
  const auto data = parts.data_of(llrs);
  const Bits scrambler = parts.scrambler();
  const auto order = parts.order();
  std::vector<float> result(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    result[i] = (1 - 2.0F * scrambler[order[i]]) * data[order[i]];
  }
  return result;
}

}  // namespace rmfec::detail
