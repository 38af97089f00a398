// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/payload_reader.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "receiver/estimator.h"
#include "receiver/scores.h"

namespace rmfec::detail {
namespace {

constexpr std::size_t kFirstLookHeaders = 4;

/// Judges a doubtful plain burst by its first symbols, which costs far less than all that follows.
bool confirm(const ReaderContext& context, const SampleBuffer& samples, Candidate& burst) {
  const std::size_t leading = context.format.header_symbols(burst.header);
  const std::size_t count =
      std::min(context.format.symbol_count(burst.header), kFirstLookHeaders * leading);
  const SymbolPattern pattern = context.format.pattern(burst.header, count);
  const Baseband signal = context.tune(samples, burst.sync, pattern, leading);
  const auto symbols = signal.outputs(burst.sync.time, signal.sps(), count);
  const Scores scores = CarrierGuesses(symbols, pattern, burst.sync.esn0, leading).steady_scores();
  burst.score = scores.against_data;
  burst.is_certain =
      !burst.is_second && std::min(scores.against_noise, burst.score) > kCertainScore;
  return scores.against_noise > kBurstScore && scores.against_data > kScoreAgainstData;
}

FittedDecoder fitted_if_suited(const DecoderOptions& options) {
  try {
    return FittedDecoder(options);
  } catch (const std::invalid_argument&) {
    return FittedDecoder({});
  }
}

}  // namespace

PayloadReader::PayloadReader(const std::optional<Code>& code, const DecoderOptions& options,
                             std::size_t max_bytes, double sps)
    : fitted_(code ? fitted_if_suited(options) : FittedDecoder(options)),
      list_budget_(kLongListSavings, sps),
      equaliser_budget_(kEqualiserSavings, sps) {
  if (code) own_.emplace(*code, options, max_bytes);
}

Candidates PayloadReader::read(const ReaderContext& context, const SampleBuffer& samples,
                               Candidate burst, const Attempt& attempt) {
  if (!burst.is_fading && !burst.is_certain && !confirm(context, samples, burst)) return {};
  const bool is_likely = burst.is_fading || burst.score > kLikelyScore;
  Estimator estimator(context, samples, burst, attempt,
                      is_likely && equaliser_budget_.allows(burst.due));
  const Guesses guesses = [&](const Feedback& feedback) { return estimator.next(feedback); };
  Outcome outcome = decode(burst, guesses, is_likely && attempt.has_long_lists);
  burst.burst.estimates = estimator.measure(outcome);
  if (outcome.packet.fault != Fault::none) {
    equaliser_budget_.pay(burst.due, estimator.equaliser_price());
    return give_up(burst, Fault::crc, burst.due > samples.end());
  }
  Candidates done{burst};
  done[0].stage = Candidate::Stage::done;
  done[0].burst.packet = std::move(outcome.packet);
  return done;
}

Outcome PayloadReader::decode(const Candidate& burst, const Guesses& guesses, bool long_lists) {
  const auto [bytes, mode] = burst.header;
  if (own_ && (mode == nullptr || mode->has_own_code())) return own_->decode(bytes, guesses);
  Outcome outcome = fitted_.decode(WordPlan(*mode, bytes), bytes, guesses,
                                   long_lists && list_budget_.allows(burst.due));
  if (outcome.spent_long_lists) list_budget_.pay(burst.due, kLongListPrice);
  if (outcome.packet.fault != Fault::none && !burst.is_certain) fitted_.forget_new_decoders();
  return outcome;
}

void PayloadReader::reset() {
  list_budget_.reset();
  equaliser_budget_.reset();
}

void PayloadReader::set_interrupt_check(const std::function<void()>& check) {
  fitted_.set_interrupt_check(check);
  if (own_) own_->set_interrupt_check(check);
}

}  // namespace rmfec::detail
