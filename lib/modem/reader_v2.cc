// SPDX-License-Identifier: GPL-3.0-or-later
// Version 2 spends so little on its head that no early step can be sure of a burst. Each passes on
// what is likely enough, and the CRC decides. Scores are those of match_score().
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "framing/format_v2.h"
#include "framing/own_decoder.h"
#include "framing/v2/fitted_decoder.h"
#include "modem/burst_plan.h"
#include "modem/burst_reader.h"
#include "modem/carrier_guesses.h"
#include "modem/demodulation.h"
#include "modem/drift_fit.h"
#include "modem/equalised/equalised_header.h"
#include "modem/equalised/second_chance.h"
#include "sync/head_search.h"

namespace rmfec::detail {
namespace {

/// What a burst must score to go on: on its head, with its size field, and with the pilots and data
/// of its first few heads' length too. The weakest that decode score about 47, 100 and 65, with
/// deviations of 8, 12 and 10. The size field's 22 free bits give noise 15 of its score.
constexpr double kHeadScore = 18.5;
constexpr double kSizeScore = 45;
constexpr double kBurstScore = 27;
constexpr double kSizeFitBits = 22 + 8;
constexpr std::size_t kFirstLookHeads = 4;
/// Against another burst's data they score about 43. More is asked before the long lists.
constexpr double kScoreAgainstData = 16;
constexpr double kLongListScore = 22;
/// The search has some 10^4 cells a symbol, so noise passes this once in 10^11 symbols.
constexpr double kCertainScore = 35;
/// A second value this near to the best is tried too. It is then right once in 150 times or more.
constexpr double kSecondValueGap = 5;
/// The word has over half as many symbols as the preamble. One that adds less than this share
/// to a clear preamble's score is not there.
constexpr double kLeastWordShare = 0.1;
/// Long lists that fail take about 2^20 path bits of work. A stream earns one such failure with
/// this many symbols, and can save up a few.
constexpr double kSymbolsAFailure = 8000;
constexpr double kSavedFailures = 16;
/// A false spread head is earned with this many times its length. Past that budget only clear ones
/// are read.
constexpr double kFalseHeadPrice = 16;
constexpr double kSavedFalseHeadSymbols = 100'000;
constexpr double kSpreadScoreOverBudget = 5.5;

constexpr double kLongAgo = std::numeric_limits<double>::lowest();

class ReaderV2 final : public BurstReader {
 public:
  ReaderV2(const std::optional<Code>& code, const BurstOptions& options,
           const DecoderOptions& decoder_options)
      : format_(code, options.max_bytes),
        filter_(options.sps),
        sps_(options.sps),
        drifts_(options.max_drift > 0),
        search_(BurstFormatV2::heads(), SpreadHead::shapes(), sps_, checked_offset(options),
                checked_drift(options)),
        sizes_(format_.size_code()),
        headers_(format_.header_code()),
        // With a code, the options are for its decoder.
        fitted_(code ? DecoderOptions() : decoder_options) {
    if (code) own_.emplace(*code, decoder_options, options.max_bytes);
  }

  std::size_t max_bytes() const override { return format_.max_bytes(); }

  double scan_start() const override {
    return next_scan_ - SpreadHead::all().back().known.size() * sps_;
  }
  double scan_due() const override { return end_of(next_scan_, HeadSearch::kStepSymbols + 1); }

  std::vector<Candidate> scan(const SampleBuffer& samples) override {
    // Past the stream's end only a plain head can still come to light.
    if (next_scan_ > end_of(samples.end(), BurstFormatV2::heads().back().signs.size())) {
      next_scan_ += SpreadHead::all().back().known.size() * sps_;
      return {};
    }
    Baseband signal(filter_, samples.range(next_scan_ - kPulseHalfSpan * sps_, scan_due()),
                    kLongAgo);
    std::vector<Candidate> found;
    for (const auto& [shape, time, match, drift] : search_.scan(signal, next_scan_)) {
      Candidate& candidate = found.emplace_back();
      // A head waits for the scan that may still better its peak. No burst ends before that.
      candidate.due = end_of(time, shape >= SpreadHead::kFirstNumber
                                       ? spread_head(shape).known.size()
                                       : BurstFormatV2::heads()[shape].signs.size() + kEchoSymbols +
                                             HeadSearch::kStepSymbols + 2);
      candidate.sync = {time, sps_, match.frequency, 0, drift};
      candidate.head = shape;
      candidate.is_equalised = shape >= SpreadHead::kFirstNumber;
      candidate.value = match.value;
      candidate.score = match.score;
    }
    next_scan_ += HeadSearch::kStepSymbols * sps_;
    return found;
  }

  Progress read(const SampleBuffer& samples, const Candidate& candidate) override {
    if (candidate.is_equalised) {
      return candidate.step == Candidate::Step::head ? read_spread_head(samples, candidate)
                                                     : read_spread_payload(samples, candidate);
    }
    if (candidate.step == Candidate::Step::head) return read_head(samples, candidate);
    if (candidate.step == Candidate::Step::size) return read_size(samples, candidate);
    return read_payload(samples, candidate);
  }

  void reset(double time) override {
    search_.reset();
    next_scan_ = time;
    if (time != 0) return;
    list_budget_.reset();
    spread_budget_.reset();
    equaliser_budget_.reset();
  }

  void set_interrupt_check(std::function<void()> check) override {
    fitted_.set_interrupt_check(check);
    if (own_) own_->set_interrupt_check(check);
    interrupt_check_ = std::move(check);
  }

 private:
  /// The time by which `count` symbols from `time` have passed the matched filter.
  double end_of(double time, std::size_t count) const {
    return time + (count + kPulseHalfSpan) * sps_;
  }

  /// The first `count` symbols' samples, tuned to the burst.
  Baseband baseband(const SampleBuffer& samples, const Sync& sync, std::size_t count) const {
    const double first = sync.time - kMarginSymbols * sps_;
    Baseband signal(filter_, samples.range(first, end_of(sync.time, count)), kLongAgo);
    signal.tune(sync.frequency, sync.time, sync.drift);
    return signal;
  }

  /// Fits the drift to the pattern, if there may be one. Its first `head` symbols are known.
  void follow_drift(const SampleBuffer& samples, Candidate& burst, const SymbolPattern& pattern,
                    std::size_t head) const {
    if (drifts_) burst.sync = fit_drift(filter_, samples, burst.sync, pattern, head);
  }

  static const SpreadHead& spread_head(std::size_t number) {
    return SpreadHead::all()[number - SpreadHead::kFirstNumber];
  }

  static BurstEstimates named(BurstEstimates estimates, const Header& header) {
    estimates.version = 2;
    if (header.mode != nullptr) estimates.mode = header.mode->name;
    return estimates;
  }

  BurstEstimates estimates_of(const Demodulation& burst, const Header& header) const {
    return named(report(burst, format_), header);
  }

  /// Ends a candidate that has failed before its payload.
  static Progress give_up(const Candidate& burst, Fault fault, bool cut_short) {
    if (!burst.is_certain) return {};
    return dropped(cut_short ? Fault::truncated : fault, burst.estimates);
  }

  /// Sets the step that follows from the header.
  void schedule(Candidate& burst) const {
    const bool has_size = burst.header.bytes != 0;
    burst.step = has_size ? Candidate::Step::payload : Candidate::Step::size;
    burst.due = end_of(burst.sync.time, has_size ? format_.symbol_count(burst.header)
                                                 : BurstFormatV2::header_symbols(burst.header));
  }

  Progress read_head(const SampleBuffer& samples, Candidate burst) {
    const HeadShape& shape = BurstFormatV2::heads()[burst.head];
    const std::size_t length = shape.signs.size();
    follow_drift(samples, burst, {shape.symbols(burst.value), bpsk()}, length);
    Baseband signal = baseband(samples, burst.sync, length);
    burst.sync = fit_known_symbols(signal, burst.sync, shape.symbols(burst.value));
    auto symbols = signal.outputs(burst.sync.time, sps_, length);
    const HeadRanking ranking = rank_values(shape, symbols.data(), 0, 0.12 / length);
    const auto known = shape.symbols(ranking.best.value);
    if (ranking.best.score < kHeadScore) return {};
    const SteadyCarrier carrier =
        CarrierLikelihood(symbols, known, bpsk(), burst.sync.esn0).steady(length, length)[0];
    const Demodulation head =
        remove_carrier(signal, burst.sync, std::move(symbols), carrier.phases(length), known);
    burst.score = known_scores(head.symbols, known).against_data;
    // A size field gives a better test than this.
    if (burst.score < kScoreAgainstData && ranking.best.value < kDirectValues) return {};

    const auto kind = static_cast<HeadKind>(burst.head);
    const HeaderReading best = format_.read_value(kind, ranking.best.value);
    const bool cut_short = end_of(burst.sync.time, length - 1) > samples.end();
    burst.estimates = estimates_of(head, best.header);
    burst.is_certain = std::min(ranking.best.score, burst.score) > kCertainScore;
    Progress progress;
    if (ranking.preamble_score > kCertainScore &&
        ranking.best.score < (1 + kLeastWordShare) * ranking.preamble_score) {
      progress = dropped(cut_short ? Fault::truncated : Fault::header, estimates_of(head, {}));
      burst.is_second = true;
      burst.is_certain = false;
    }
    if (best.fault != Fault::none && burst.is_certain) {
      progress = give_up(burst, best.fault, cut_short);
    }
    for (const HeadMatch& match : {ranking.best, ranking.second}) {
      const auto [fault, header] = format_.read_value(kind, match.value);
      if (fault == Fault::none &&
          match.score > std::max(kHeadScore, ranking.best.score - kSecondValueGap)) {
        Candidate& next = progress.next.emplace_back(burst);
        next.header = header;
        next.sync.frequency += match.frequency;
        schedule(next);
      }
      burst.is_second = true;
      burst.is_certain = false;
    }
    return progress;
  }

  Progress read_size(const SampleBuffer& samples, Candidate burst) {
    const std::size_t length = BurstFormatV2::header_symbols(burst.header);
    const SymbolPattern pattern = format_.pattern(burst.header, length);
    const std::size_t head = BurstFormatV2::head(*burst.header.mode).signs.size();
    follow_drift(samples, burst, pattern, head);
    Baseband signal = baseband(samples, burst.sync, length);
    const auto symbols = signal.outputs(burst.sync.time, sps_, length);
    CarrierGuesses carriers(symbols, pattern, burst.sync.esn0, head);
    // A word that was read with a wrong carrier fits badly, whatever its check says.
    HeaderReading reading{Fault::header, {}};
    for (std::size_t index = 0; index < carriers.size() && reading.fault != Fault::none; ++index) {
      const Demodulation part =
          remove_carrier(signal, burst.sync, symbols, carriers.phases(index), pattern.known);
      const HeaderReading read =
          format_.read_size(*burst.header.mode, bpsk().llrs(part.symbols, part.levels), sizes_);
      if (read.fault == Fault::none) {
        const auto known = format_.pattern(read.header, length).known;
        if (known_scores(part.symbols, known).against_data > kSizeScore) reading = read;
      } else if (index == 0) {
        reading = read;
      }
    }
    if (reading.fault != Fault::none && burst.score > kLongListScore) {
      const HeaderReading second = read_size_equalised(signal, burst, pattern);
      if (second.fault == Fault::none) reading = second;
    }
    auto [fault, header] = reading;
    if (fault == Fault::none && is_too_long(header)) fault = Fault::size;
    if (fault != Fault::none) return give_up(burst, fault, burst.due > samples.end());

    burst.header = header;
    burst.is_certain = !burst.is_second;
    burst.score = std::max(burst.score, kSizeScore);
    burst.sync = fit_known_symbols(signal, burst.sync, format_.pattern(header, length).known);
    schedule(burst);
    return {{burst}, {}};
  }

  HeaderReading read_size_equalised(const Baseband& signal, const Candidate& burst,
                                    const SymbolPattern& pattern) {
    Equaliser equaliser(signal, burst.sync, pattern.known, bpsk(), 0, interrupt_check_);
    if (equaliser.is_plain()) return {Fault::header, {}};
    const std::size_t head = BurstFormatV2::head(*burst.header.mode).signs.size();
    return read_equalised(equaliser, [&](const std::vector<float>& llrs) -> HeaderReading {
      const HeaderReading read = format_.read_size(*burst.header.mode, llrs, sizes_);
      if (read.fault != Fault::none) return {Fault::header, {}};
      std::vector<std::uint8_t> bits;
      for (const Sample symbol : format_.pattern(read.header, llrs.size()).known)
        bits.push_back(symbol.real() > 0 ? 1 : 0);
      const bool fits = stands_out(&llrs[head], &bits[head], bits.size() - head, kSizeFitBits);
      return fits ? read : HeaderReading{Fault::header, {}};
    });
  }

  /// Judges a doubtful burst by its first symbols, which costs far less than all that follows.
  bool confirm(const SampleBuffer& samples, Candidate& burst) const {
    const std::size_t head = BurstFormatV2::header_symbols(burst.header);
    const std::size_t count = std::min(format_.symbol_count(burst.header), kFirstLookHeads * head);
    const SymbolPattern pattern = format_.pattern(burst.header, count);
    follow_drift(samples, burst, pattern, head);
    const auto symbols = baseband(samples, burst.sync, count).outputs(burst.sync.time, sps_, count);
    const Scores scores = CarrierGuesses(symbols, pattern, burst.sync.esn0, head).steady_scores();
    burst.score = scores.against_data;
    burst.is_certain =
        !burst.is_second && std::min(scores.against_noise, burst.score) > kCertainScore;
    return scores.against_noise > kBurstScore && scores.against_data > kScoreAgainstData;
  }

  Progress read_payload(const SampleBuffer& samples, Candidate open) {
    if (!open.is_certain && !confirm(samples, open)) return {};
    const Header& header = open.header;
    const std::size_t count = format_.symbol_count(header);
    const std::size_t head = BurstFormatV2::header_symbols(header);
    const SymbolPattern pattern = format_.pattern(header, count);
    follow_drift(samples, open, pattern, head);
    const Baseband signal = baseband(samples, open.sync, count);
    interrupt_check_();
    const Sync sync = fit_symbol_clock(signal, open.sync, head, count);
    interrupt_check_();
    const auto symbols = signal.outputs(sync.time, sync.period, count);
    CarrierGuesses carriers(symbols, pattern, sync.esn0, head);

    std::size_t tried = 0;
    const auto with_guess = [&](std::size_t index) {
      interrupt_check_();
      return remove_carrier(signal, sync, symbols, carriers.phases(index), pattern.known);
    };
    Demodulation burst = with_guess(0);
    const bool is_hopeful = !is_hopeless(burst, pattern, head, format_.bits_a_symbol(header));
    // FittedDecoder counts on these limits for its bound on false accepts.
    const std::size_t most = open.is_second ? 1 : open.is_retry ? 2 : 3;
    const Guesses steady = [&](std::size_t index, const Feedback&) -> std::optional<Guess> {
      if (!is_hopeful || index >= std::min(carriers.size(), most)) return {};
      if (index != std::exchange(tried, index)) burst = with_guess(index);
      return Guess{
          format_.word_llrs(header, pattern.constellation.llrs(burst.symbols, burst.levels))};
    };
    const auto equalise = [&] {
      return EqualisedBurst(format_, header, pattern, signal, open.sync, interrupt_check_);
    };
    const bool is_likely = !open.is_second && !open.is_retry && open.score > kLongListScore;
    SecondChance guesses(steady, equalise, is_likely && equaliser_budget_.allows(open.due));
    Outcome outcome = decode(open, std::ref(guesses), is_likely);
    Packet& packet = outcome.packet;
    if (EqualisedBurst* equalised =
            guesses.settle(outcome, equaliser_budget_, sync.time, open.due)) {
      const BurstEstimates estimates = named(equalised->measure(packet), header);
      return finished(std::move(packet), estimates);
    }
    if (packet.fault != Fault::none) {
      if (tried != 0) burst = with_guess(0);
      open.estimates = estimates_of(burst, header);
      return give_up(open, Fault::crc, open.due > samples.end());
    }

    // Every symbol is known now, which gives better levels.
    if (outcome.guess != tried) burst = with_guess(outcome.guess);
    auto sent =
        format_.heard_symbols(header, pattern.constellation,
                              pattern.constellation.llrs(burst.symbols, burst.levels), packet);
    burst.levels = measure_levels(burst, sent);
    BurstEstimates estimates = estimates_of(burst, header);
    estimates.delay_spread = measure_delay_spread(signal, sync, std::move(sent));
    return finished(std::move(packet), estimates);
  }

  Progress read_spread_head(const SampleBuffer& samples, Candidate burst) {
    const SpreadHead& head = spread_head(burst.head);
    if (burst.score < kSpreadScoreOverBudget && !spread_budget_.allows(burst.due)) return {};
    const Baseband signal = baseband(samples, burst.sync, head.known.size());
    Fault fault = read_spread_header(format_, head, signal, headers_, interrupt_check_, burst);
    burst.estimates = named(burst.estimates, burst.header);
    burst.estimates.fading = true;
    if (fault == Fault::none && is_too_long(burst.header)) fault = Fault::size;
    if (fault == Fault::header)
      spread_budget_.pay(burst.due, kFalseHeadPrice * head.known.size() * sps_);
    if (fault != Fault::none) return give_up(burst, fault, burst.due > samples.end());
    schedule(burst);
    return {{burst}, {}};
  }

  Progress read_spread_payload(const SampleBuffer& samples, const Candidate& open) {
    const std::size_t count = format_.symbol_count(open.header);
    const Baseband signal = baseband(samples, open.sync, count);
    EqualisedBurst burst(format_, open.header, format_.pattern(open.header, count), signal,
                         open.sync, interrupt_check_);
    if (!equaliser_budget_.allows(open.due)) burst.forgo_rounds();
    const Guesses guesses = [&](std::size_t /*index*/,
                                const Feedback& feedback) -> std::optional<Guess> {
      auto llrs = burst.next(feedback);
      if (!llrs) return {};
      return Guess{std::move(*llrs), true};
    };
    Packet packet = decode(open, guesses, true).packet;
    if (packet.fault != Fault::none) {
      equaliser_budget_.pay(open.due, count * sps_ * burst.rounds());
      return give_up(open, Fault::crc, open.due > samples.end());
    }
    BurstEstimates estimates = named(burst.measure(packet), open.header);
    estimates.fading = true;
    return finished(std::move(packet), estimates);
  }

  bool is_too_long(const Header& header) const {
    return burst_duration(format_, header) * sps_ > kMaxBurstSamples;
  }

  Outcome decode(const Candidate& open, const Guesses& guesses, bool is_likely) {
    const auto [bytes, mode] = open.header;
    if (mode->has_own_code()) return own_->decode(bytes, guesses);
    Outcome outcome = fitted_.decode(WordPlan(*mode, bytes), bytes, guesses,
                                     is_likely && list_budget_.allows(open.due));
    if (outcome.spent_long_lists) list_budget_.pay(open.due, kSymbolsAFailure * sps_);
    return outcome;
  }

  BurstFormatV2 format_;
  MatchedFilter filter_;
  double sps_;
  bool drifts_;
  HeadSearch search_;
  Decoder sizes_;
  Decoder headers_;
  FittedDecoder fitted_;
  std::optional<OwnDecoder> own_;
  std::function<void()> interrupt_check_ = [] {};
  double next_scan_ = 0;
  Budget list_budget_{kSavedFailures * kSymbolsAFailure * sps_};
  Budget spread_budget_{kSavedFalseHeadSymbols * sps_};
  Budget equaliser_budget_ = equaliser_budget(sps_);
};

}  // namespace

std::unique_ptr<BurstReader> make_reader_v2(const std::optional<Code>& code,
                                            const BurstOptions& options,
                                            const DecoderOptions& decoder_options) {
  return std::make_unique<ReaderV2>(code, options, decoder_options);
}

}  // namespace rmfec::detail
