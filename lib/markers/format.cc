// SPDX-License-Identifier: GPL-3.0-or-later
// The format's sequences, and the inserter.
#include "markers/format.h"

#include <algorithm>
#include <numeric>

#include "core/support.h"
#include "framing/scrambler.h"
#include "rmfec/frame_sync.h"

namespace rmfec::detail {
namespace {

/// A pilot tells as much as the channel's capacity, which is at least the code's k/n · b bits. So
/// 64 such bits are 44 nats at the Shannon limit, and 64 at 3 dB for a rate of 1/2. A lock
/// takes 40.
std::size_t window_for(std::size_t n, std::size_t k, std::size_t symbol_bits) {
  const std::size_t bits = std::max<std::size_t>(k, 1) * symbol_bits;
  return std::clamp<std::size_t>((64 * n + bits - 1) / bits, symbol_bits == 1 ? 128 : 64, 16384);
}

}  // namespace

MarkerFormat::MarkerFormat(const Code& code, const Modulation& modulation)
    : modulation(modulation),
      word_bits(code.n()),
      symbol_bits(modulation.bits_per_symbol()),
      window(window_for(word_bits, code.k(), symbol_bits)),
      period(round_up(window, word_bits / std::gcd(word_bits, group_data_bits()))),
      hop(std::max(window / 2, period / 8)),
      pilots(period) {
  // A receiver with other settings finds no markers, and so gives no wrong words.
  const std::uint64_t seed = (std::uint64_t{word_bits} << 32U) + (window << 8U) + 16 * symbol_bits;
  scrambler = splitmix_bits(seed + 1, period * kGroup * symbol_bits);
  start_marker = splitmix_bits(seed + 2, window * symbol_bits);
  end_marker = splitmix_bits(seed + 3, window * symbol_bits);
  for (std::size_t i = 0; i < period; ++i) {
    modulation.map(&scrambler[i * kGroup * symbol_bits], 1, &pilots[i]);
  }
}

}  // namespace rmfec::detail

namespace rmfec {

using detail::MarkerFormat;

MarkerInserter::MarkerInserter(const Code& code, const Modulation& modulation)
    : format_(std::make_shared<MarkerFormat>(code, modulation)) {}

void MarkerInserter::insert(const std::uint8_t* words, std::size_t count,
                            std::vector<std::uint8_t>& bits) {
  if (count == 0) return;
  if (words_ == 0) put(format_->start_marker.data(), format_->start_marker.size(), bits);
  put(words, count * format_->word_bits, bits);
  words_ += count;
}

void MarkerInserter::finish(std::vector<std::uint8_t>& bits) {
  if (words_ == 0) return;
  put(format_->end_marker.data(), format_->end_marker.size(), bits);
  for (const std::uint64_t length = stream_bits(words_); sent_ < length; ++sent_) {
    bits.push_back(format_->scrambler[sent_ % format_->scrambler.size()]);
  }
  words_ = sent_ = 0;
}

std::uint64_t MarkerInserter::stream_bits(std::uint64_t words) const {
  if (words == 0) return 0;
  const MarkerFormat& format = *format_;
  const std::uint64_t data =
      2 * format.window + (words * format.word_bits + format.symbol_bits - 1) / format.symbol_bits;
  const std::uint64_t pilots = (data + MarkerFormat::kDataSymbols - 1) / MarkerFormat::kDataSymbols;
  // Wherever the searches fall, one of them lies within the stream.
  const std::uint64_t least = (format.window + format.hop) * MarkerFormat::kGroup;
  std::uint64_t symbols = detail::round_up(std::max(data + pilots, least), 8);
  // Or the next stream's pilots would go on from these, and hide its start.
  if (symbols % (format.period * MarkerFormat::kGroup) == 0) symbols += 8;
  return symbols * format.symbol_bits;
}

void MarkerInserter::put(const std::uint8_t* data, std::size_t count,
                         std::vector<std::uint8_t>& bits) {
  const std::size_t group_bits = MarkerFormat::kGroup * format_->symbol_bits;
  while (count > 0) {
    const std::uint8_t* scrambler = &format_->scrambler[sent_ % format_->scrambler.size()];
    const std::size_t place = sent_ % group_bits;
    const std::size_t pilot = place == 0 ? format_->symbol_bits : 0;
    const std::size_t run = std::min(count, group_bits - place - pilot);
    bits.insert(bits.end(), scrambler, scrambler + pilot + run);
    std::uint8_t* scrambled = &bits[bits.size() - run];
    for (std::size_t i = 0; i < run; ++i) scrambled[i] ^= data[i] != 0 ? 1 : 0;
    data += run;
    count -= run;
    sent_ += pilot + run;
  }
}

}  // namespace rmfec
