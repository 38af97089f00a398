// SPDX-License-Identifier: GPL-3.0-or-later
// Released radios depend on every value here. bench/sync_blocks.py chose the word and its places.
#include "framing/spread_header.h"

#include "framing/scrambler.h"

namespace rmfec::detail {
namespace {

constexpr std::uint32_t kSyncWord = 0x82C8963E;
constexpr std::size_t kSyncSymbols = 32;
constexpr std::size_t kPilotPeriod = 8;
constexpr std::size_t kHeaderSymbolsASense = 16;

struct Layout {
  std::size_t symbols;
  std::size_t header_period;
  std::vector<std::size_t> starts;
};

std::vector<Layout> layouts() {
  return {
      {1280, 4, {0, 147, 257, 384, 571, 800, 934, 1136}},
      {2560,
       4,
       {0, 102, 296, 425, 533, 746, 955, 1135, 1338, 1516, 1654, 1826, 1960, 2112, 2230, 2416}},
      {6656,
       12,
       {0, 356, 845, 1221, 1636, 2149, 2523, 3018, 3416, 3897, 4244, 4713, 5022, 5498, 5972, 6512}},
  };
}

std::vector<float> sync_word() {
  std::vector<float> word;
  for (std::size_t i = kSyncSymbols; i-- > 0;) word.push_back(2.0F * ((kSyncWord >> i) & 1U) - 1);
  return word;
}

SpreadHeader make_header(std::size_t number, const Layout& layout) {
  SpreadHeader spread;
  spread.number = number;
  spread.known.resize(layout.symbols);
  const auto word = sync_word();
  for (const std::size_t start : layout.starts)
    std::copy(word.begin(), word.end(), &spread.known[start]);
  const auto bits = splitmix_bits(number << 24U, layout.symbols);
  std::size_t slot = 0;
  for (std::uint32_t place = 0; place < layout.symbols; ++place) {
    if (spread.known[place] != Sample()) continue;
    const float sign = 2.0F * bits[slot] - 1;
    if (slot % kPilotPeriod == kPilotPeriod - 1) {
      spread.known[place] = sign;
    } else if (slot % layout.header_period == 1) {
      spread.header.push_back(place);
      spread.header_signs.push_back(-sign);
    } else {
      spread.data[0].push_back(place);
      const bool is_sense = slot % (kHeaderSymbolsASense * layout.header_period) == 2;
      (is_sense ? spread.sense : spread.data[1]).push_back(place);
    }
    ++slot;
  }
  return spread;
}

}  // namespace

const std::vector<SpreadHeader>& SpreadHeader::all() {
  static const std::vector<SpreadHeader> kHeaders = [] {
    std::vector<SpreadHeader> headers;
    for (const Layout& layout : layouts())
      headers.push_back(make_header(kFirstNumber + headers.size(), layout));
    return headers;
  }();
  return kHeaders;
}

SpreadShapes SpreadHeader::shapes() {
  SpreadShapes shapes{sync_word(), {}};
  for (const Layout& layout : layouts()) shapes.starts.push_back(layout.starts);
  return shapes;
}

}  // namespace rmfec::detail
