// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/steady_burst.h"

#include <algorithm>
#include <utility>

#include "receiver/estimates.h"

namespace rmfec::detail {
namespace {

/// Enough to see an echo at -10 dB where the default mode just decodes. Above 0 dB half will do.
constexpr std::size_t kSpreadSymbols = 256;

/// In symbols, from the start of a burst whose symbols are known.
double measure_delay_spread(const Baseband& baseband, const Sync& sync, std::vector<Sample> sent) {
  sent.resize(std::min(sent.size(), sync.esn0 < 1 ? kSpreadSymbols : kSpreadSymbols / 2));
  Equaliser equaliser(baseband, sync, sent, bpsk(), 0, [] {});
  // Until they are cancelled, the symbols' own sidelobes can pass for echoes.
  if (equaliser.summary().delay_spread == 0) return 0;
  equaliser.learn(sent);
  return equaliser.summary().delay_spread;
}

}  // namespace

SteadyBurst::SteadyBurst(const ReaderContext& context, const Header& header,
                         const SymbolPattern& pattern, const Baseband& baseband, const Sync& sync)
    : context_(context),
      header_(header),
      pattern_(pattern),
      baseband_(baseband),
      leading_(context.format.header_symbols(header)),
      sync_(fit_symbol_clock(baseband, sync, leading_, pattern.known.size())),
      symbols_(baseband.outputs(sync_.time, sync_.period, pattern.known.size())),
      carriers_(symbols_, pattern, sync_.esn0, leading_) {
  demodulate(0);
  is_hopeless_ = is_hopeless(burst_, pattern, leading_, context.format.bits_a_symbol(header));
}

void SteadyBurst::demodulate(std::size_t guess) {
  if (std::exchange(guess_, guess) == guess) return;
  context_.check();
  burst_ = remove_carrier(baseband_, sync_, symbols_, carriers_.phases(guess), pattern_.known);
}

std::optional<std::vector<float>> SteadyBurst::llrs(std::size_t guess) {
  if (is_hopeless_ || guess >= carriers_.size()) return {};
  demodulate(guess);
  return context_.format.word_llrs(header_, burst_.llrs(pattern_.modulation));
}

BurstEstimates SteadyBurst::estimates(std::size_t guess) {
  demodulate(guess);
  return estimates_of(burst_, context_.lead(), carriers_.is_tracked(guess));
}

BurstEstimates SteadyBurst::measure(std::size_t guess, Packet& packet) {
  demodulate(guess);
  auto sent = context_.format.heard_symbols(header_, pattern_.modulation,
                                            burst_.llrs(pattern_.modulation), packet);
  // Every symbol is known now, which gives better levels.
  burst_.levels = measure_levels(burst_, sent);
  BurstEstimates result = estimates(guess);
  result.delay_spread = measure_delay_spread(baseband_, sync_, std::move(sent));
  return result;
}

}  // namespace rmfec::detail
