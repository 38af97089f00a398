// SPDX-License-Identifier: GPL-3.0-or-later
// Released radios depend on every value here. bench/sync_blocks.py chose the word and its places.
#include "framing/v2/spread_head.h"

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

SpreadHead make_head(std::size_t number, const Layout& layout) {
  SpreadHead head;
  head.number = number;
  head.known.resize(layout.symbols);
  const auto word = sync_word();
  for (const std::size_t start : layout.starts)
    std::copy(word.begin(), word.end(), &head.known[start]);
  const auto bits = splitmix_bits(number << 24U, layout.symbols);
  std::size_t slot = 0;
  for (std::uint32_t place = 0; place < layout.symbols; ++place) {
    if (head.known[place] != Sample()) continue;
    const float sign = 2.0F * bits[slot] - 1;
    if (slot % kPilotPeriod == kPilotPeriod - 1) {
      head.known[place] = sign;
    } else if (slot % layout.header_period == 1) {
      head.header.push_back(place);
      head.header_signs.push_back(-sign);
    } else {
      head.data[0].push_back(place);
      const bool is_sense = slot % (kHeaderSymbolsASense * layout.header_period) == 2;
      (is_sense ? head.sense : head.data[1]).push_back(place);
    }
    ++slot;
  }
  return head;
}

}  // namespace

const std::vector<SpreadHead>& SpreadHead::all() {
  static const std::vector<SpreadHead> kHeads = [] {
    std::vector<SpreadHead> heads;
    for (const Layout& layout : layouts())
      heads.push_back(make_head(kFirstNumber + heads.size(), layout));
    return heads;
  }();
  return kHeads;
}

SpreadShapes SpreadHead::shapes() {
  SpreadShapes shapes{sync_word(), {}};
  for (const Layout& layout : layouts()) shapes.starts.push_back(layout.starts);
  return shapes;
}

}  // namespace rmfec::detail
