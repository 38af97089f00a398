// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/equalised/equalised_burst.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "framing/evidence.h"
#include "modem/burst_plan.h"

namespace rmfec::detail {
namespace {

/// The first estimate rests on pilots alone, and may show as little as this share of the capacity.
constexpr double kFirstShare = 0.75;
/// LLRs are not worth a decoding below this share of the information that the code's rate needs.
/// Short words do decode somewhat below 1.
constexpr double kLeastShare = 0.9;
/// The gains of the rounds shrink, and those to come add up to less than this many times the last.
constexpr double kGainsToCome = 3;
constexpr std::size_t kRoundsATry = 2;
/// Enough to see an echo at -10 dB where the default mode just decodes. Above 0 dB half will do.
constexpr std::size_t kSpreadSymbols = 256;

}  // namespace

EqualisedBurst::EqualisedBurst(const BurstFormat& format, const Header& header,
                               const SymbolPattern& pattern, const Baseband& baseband,
                               const Sync& sync, std::function<void()> check)
    : format_(format),
      header_(header),
      constellation_(pattern.constellation),
      baseband_(baseband),
      sync_(sync),
      rate_(format.code_rate(header)),
      equaliser_(baseband, sync, pattern.known, constellation_,
                 kFirstShare * format.bits_a_symbol(header), std::move(check)) {}

void EqualisedBurst::take_llrs() {
  words_ = format_.word_llrs(header_, equaliser_.llrs());
  information_ = mean_information(words_);
}

std::optional<std::vector<float>> EqualisedBurst::next(const Feedback& feedback) {
  if (equaliser_.has_given_up() || tries_ == kTries) return {};
  const double least = kLeastShare * rate_;
  std::size_t wanted = rounds_ + kRoundsATry;
  if (words_.empty()) {
    take_llrs();
    wanted = 0;
  }
  while (rounds_ < wanted || information_ < least) {
    if (rounds_ == most_rounds_ || information_ + kGainsToCome * std::max(last_gain_, 0.0) < least)
      return {};
    auto beliefs = words_;
    if (information_ >= least) feedback(beliefs);
    equaliser_.refine(format_.symbol_llrs(header_, beliefs, equaliser_.llrs()));
    const double before = information_;
    ++rounds_;
    take_llrs();
    last_gain_ = information_ - before;
  }
  ++tries_;
  return words_;
}

BurstEstimates EqualisedBurst::measure(Packet& packet) {
  const auto sent = format_.heard_symbols(header_, constellation_, equaliser_.llrs(), packet);
  equaliser_.learn(sent);
  return report(equaliser_.summary(), baseband_, sync_, format_);
}

BurstEstimates report(const ChannelSummary& channel, const Baseband& baseband, const Sync& sync,
                      const BurstFormat& format) {
  const double lead = lead_symbols(format) - channel.delay;
  BurstEstimates result;
  result.start = sync.time - lead * sync.period;
  result.frequency_offset = sync.frequency + sync.drift * channel.middle + channel.frequency;
  result.drift = sync.drift + channel.drift;
  result.phase = std::arg(phasor(channel.phase - lead * (sync.frequency - sync.drift * lead / 2) -
                                 lead_symbols(format) * channel.first_frequency));
  result.gain =
      baseband.scale() > 0 ? channel.levels.amplitude / baseband.scale() / kBurstAmplitude : 0;
  result.esn0_db = 10 * std::log10(channel.levels.esn0());
  result.clock_ppm = (sync.period / baseband.sps() * (1 + channel.clock_error) - 1) * 1e6;
  result.delay_spread = channel.delay_spread;
  return result;
}

double measure_delay_spread(const Baseband& baseband, const Sync& sync, std::vector<Sample> sent) {
  sent.resize(std::min(sent.size(), sync.esn0 < 1 ? kSpreadSymbols : kSpreadSymbols / 2));
  Equaliser equaliser(baseband, sync, sent, bpsk(), 0, [] {});
  // Until they are cancelled, the symbols' own sidelobes can pass for echoes.
  if (equaliser.summary().delay_spread == 0) return 0;
  equaliser.learn(sent);
  return equaliser.summary().delay_spread;
}

}  // namespace rmfec::detail
