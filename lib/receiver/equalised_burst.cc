// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/equalised_burst.h"

#include <algorithm>
#include <cmath>

#include "receiver/estimates.h"
#include "receiver/evidence.h"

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

}  // namespace

EqualisedBurst::EqualisedBurst(const ReaderContext& context, const Header& header,
                               const SymbolPattern& pattern, const Baseband& baseband,
                               const Sync& sync)
    : format_(context.format),
      lead_(context.lead()),
      header_(header),
      modulation_(pattern.modulation),
      baseband_(baseband),
      sync_(sync),
      rate_(format_.code_rate(header)),
      equaliser_(baseband, sync, pattern.known, modulation_,
                 kFirstShare * format_.bits_a_symbol(header), context.check) {}

void EqualisedBurst::take_llrs() {
  words_ = format_.word_llrs(header_, equaliser_.llrs());
  information_ = mean_information(words_);
}

std::optional<std::vector<float>> EqualisedBurst::next(const Feedback& feedback) {
  if (equaliser_.has_given_up()) return {};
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
  return words_;
}

BurstEstimates EqualisedBurst::measure(Packet& packet) {
  const auto sent = format_.heard_symbols(header_, modulation_, equaliser_.llrs(), packet);
  equaliser_.learn(sent);
  return estimates_of(equaliser_.summary(), baseband_, sync_, lead_);
}

}  // namespace rmfec::detail
