// SPDX-License-Identifier: GPL-3.0-or-later
// Released radios depend on every value here.
#include "framing/body.h"

#include <algorithm>
#include <numeric>

#include "framing/interleaver.h"
#include "framing/scrambler.h"

namespace rmfec::detail {
namespace {

constexpr std::uint64_t kPilotSequence = 1;
constexpr std::uint64_t kDataSequence = 2;

}  // namespace

Body::Body(const Header& header, std::size_t words, std::size_t word_bits,
           std::size_t header_symbols)
    : header_(header),
      words_(words),
      word_bits_(word_bits),
      width_(header.mode->modulation().bits_per_symbol()),
      data_symbols_((words * word_bits + width_ - 1) / width_) {
  const bool is_long = header.mode->length == HeaderLength::long_header;
  if (!header.mode->fading) {
    if (width_ == 2) sense_ = is_long ? 48 : 16;
    first_ = header_symbols + sense_;
    run_ = is_long ? 16 : 32;
    return;
  }
  const auto& headers = SpreadHeader::all();
  spread_ =
      data_symbols_ >= headers.back().data[0].size() ? &headers.back() : &headers[is_long ? 1 : 0];
  early_ = spread_->data[width_ - 1].size();
  data_symbols_ = std::max(data_symbols_, early_);
  if (width_ == 2) sense_ = spread_->sense.size();
  first_ = spread_->known.size();
  run_ = is_long ? 5 : 8 * width_ - 1;
}

std::size_t Body::place(std::size_t symbol) const {
  if (symbol < early_) return spread_->data[width_ - 1][symbol];
  return first_ + (symbol - early_) + (symbol - early_) / run_;
}

std::size_t Body::sense_place(std::size_t symbol) const {
  return spread_ != nullptr ? spread_->sense[symbol] : first_ - sense_ + symbol;
}

/// The sequences depend on the whole header, so a word cannot pass under another.
std::vector<std::uint8_t> Body::sequence(std::uint64_t use, std::size_t count) const {
  const std::uint64_t number =
      spread_ != nullptr ? spread_->number : static_cast<int>(header_.mode->length);
  return splitmix_bits(
      ((256 * use + number) * 256 + header_.mode->number()) * 65536 + header_.bytes, count);
}

template <class Use>
void Body::each_bit(bool mirrored, const Use& use) const {
  std::vector<std::uint32_t> places(data_symbols_);
  for (std::size_t i = 0; i < early_; ++i) places[i] = place(i);
  for (std::size_t i = early_; i < data_symbols_; i += run_) {
    std::iota(&places[i], &places[i] + std::min(run_, data_symbols_ - i), place(i));
  }
  const auto scrambler = sequence(kDataSequence, data_symbols_ * width_);
  const auto order = interleaved_places(words_, word_bits_);
  const std::size_t count = spread_ != nullptr ? scrambler.size() : order.size();
  const std::size_t second = width_ - 1;
  for (std::size_t copy = 0; copy < count; copy += order.size()) {
    for (std::size_t bit = 0; bit < order.size(); ++bit) {
      const std::size_t i = copy + order[bit];
      if (i >= count) continue;
      use(bit, places[i >> second] * width_ + ((i & second) ^ (mirrored ? 1 : 0)), scrambler[i]);
    }
  }
}

void Body::put_pilots(std::vector<Sample>& symbols) const {
  const auto signs = sequence(kPilotSequence, sense_ + (data_symbols_ - early_) / run_);
  for (std::size_t i = sense_; i < signs.size(); ++i) {
    const std::size_t pilot = first_ + (i - sense_ + 1) * (run_ + 1) - 1;
    if (pilot < symbols.size()) symbols[pilot] = 2.0F * signs[i] - 1;
  }
}

void Body::put_words(const std::vector<std::uint8_t>& words, std::vector<Sample>& symbols) const {
  std::vector<std::uint8_t> bits(end() * width_);
  // Where a word leaves the last bit unused, that is a scrambled 0.
  bits[(place(data_symbols_ - 1) + 1) * width_ - 1] =
      sequence(kDataSequence, data_symbols_ * width_).back();
  each_bit(false, [&](std::size_t bit, std::size_t at, std::uint8_t turn) {
    bits[at] = words[bit] ^ turn;
  });
  const auto signs = sequence(kPilotSequence, sense_);
  for (std::size_t i = 0; i < sense_; ++i) symbols[sense_place(i)] = {0, 2.0F * signs[i] - 1};
  const auto data = symbols_of(modulation(), bits);
  for (std::size_t i = 0; i < data.size(); ++i) {
    if (symbols[i] == Sample()) symbols[i] = data[i];
  }
}

bool Body::is_mirrored(const std::vector<float>& llrs) const {
  const auto signs = sequence(kPilotSequence, sense_);
  double sum = 0;
  for (std::size_t i = 0; i < sense_; ++i) {
    const float* pair = &llrs[2 * sense_place(i)];
    sum += (2.0 * signs[i] - 1) * (pair[1] - pair[0]);
  }
  return sum < 0;
}

std::vector<float> Body::word_llrs(const std::vector<float>& llrs) const {
  std::vector<float> words(words_ * word_bits_);
  each_bit(is_mirrored(llrs), [&](std::size_t bit, std::size_t at, std::uint8_t turn) {
    words[bit] += (1 - 2.0F * turn) * llrs[at];
  });
  return words;
}

std::vector<float> Body::symbol_llrs(const std::vector<float>& words,
                                     std::vector<float> llrs) const {
  each_bit(is_mirrored(llrs), [&](std::size_t bit, std::size_t at, std::uint8_t turn) {
    llrs[at] = (1 - 2.0F * turn) * words[bit];
  });
  return llrs;
}

}  // namespace rmfec::detail
