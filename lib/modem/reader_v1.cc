// SPDX-License-Identifier: GPL-3.0-or-later
// Version 1 has a long preamble and a header with a CRC, so each step can decide by itself.
#include <limits>
#include <utility>

#include "framing/own_decoder.h"
#include "modem/burst_plan.h"
#include "modem/burst_reader.h"
#include "modem/demodulation.h"
#include "modem/drift_fit.h"
#include "modem/equalised/equalised_header.h"
#include "modem/equalised/second_chance.h"
#include "sync/preamble_search.h"

namespace rmfec::detail {
namespace {

/// Noise reaches this preamble score in 4e-18 of the cells, and random BPSK data in 3e-10. So a
/// header that fails after it is reported.
constexpr double kCertainPreambleScore = 40;

static_assert(PreambleSearch::kMarginSymbols <= kMarginSymbols);

class ReaderV1 final : public BurstReader {
 public:
  ReaderV1(const Code& code, const BurstOptions& options, const DecoderOptions& decoder_options)
      : format_(fitting_format_v1(code, options)),
        headers_(format_->header_code()),
        words_(code, decoder_options, format_->max_bytes()),
        head_(format_->head_pattern()),
        filter_(options.sps),
        sps_(options.sps),
        drifts_(options.max_drift > 0),
        search_(format_->preamble(), sps_, checked_offset(options), checked_drift(options)) {
    for (const float symbol : format_->preamble()) preamble_.emplace_back(symbol);
  }

  std::size_t max_bytes() const override { return format_->max_bytes(); }

  double scan_start() const override { return next_scan_; }
  double scan_due() const override {
    return next_scan_ + (2 * preamble_.size() + kMarginSymbols) * sps_;
  }

  std::vector<Candidate> scan(const SampleBuffer& samples) override {
    const double last = next_scan_ + preamble_.size() * sps_;
    Baseband signal = baseband(samples, next_scan_, scan_due(), last);
    std::vector<Candidate> found;
    for (const Detection& detection : search_.scan(signal, next_scan_)) {
      Candidate& candidate = found.emplace_back();
      // A header waits for the scan that may still better its peak. No burst ends before that.
      candidate.due = end_of(detection.time, head_symbols() + kEchoSymbols + kMarginSymbols);
      candidate.sync = {detection.time, sps_, detection.frequency, 0, detection.drift};
      candidate.score = detection.score;
    }
    next_scan_ = last;
    return found;
  }

  Progress read(const SampleBuffer& samples, const Candidate& candidate) override {
    return candidate.step == Candidate::Step::head ? read_header(samples, candidate)
                                                   : read_payload(samples, candidate);
  }

  void reset(double time) override {
    next_scan_ = time;
    if (time == 0) budget_.reset();
  }

  void set_interrupt_check(std::function<void()> check) override {
    words_.set_interrupt_check(check);
    interrupt_check_ = std::move(check);
  }

 private:
  /// The time by which `count` symbols from `time` have passed the matched filter.
  double end_of(double time, std::size_t count) const {
    return time + (count + kPulseHalfSpan) * sps_;
  }
  std::size_t head_symbols() const { return head_.known.size(); }

  /// The samples from a little before `time` up to `end`, as far as the stream has them.
  Baseband baseband(const SampleBuffer& samples, double time, double end,
                    double burst_from = std::numeric_limits<double>::lowest()) const {
    return {filter_, samples.range(time - kMarginSymbols * sps_, end), burst_from};
  }

  Progress read_header(const SampleBuffer& samples, Candidate burst) {
    const double end = end_of(burst.sync.time, head_symbols());
    if (drifts_) burst.sync = fit_drift(filter_, samples, burst.sync, head_, preamble_.size());
    Baseband signal = baseband(samples, burst.sync.time, end);
    signal.tune(burst.sync.frequency, burst.sync.time, burst.sync.drift);
    const Sync sync = fit_known_symbols(signal, burst.sync, preamble_);

    const Demodulation head = demodulate(signal, sync, head_);
    burst.estimates = report(head, *format_);
    const auto read = [this](const std::vector<float>& llrs) {
      return format_->read_header(llrs, headers_);
    };
    HeaderReading reading = read(head_.constellation.llrs(head.symbols, head.levels));
    if (reading.fault == Fault::header && burst.score > kCertainPreambleScore) {
      Equaliser equaliser(signal, sync, head_.known, bpsk(), 0, interrupt_check_);
      // More tries would also give more wrong reasons.
      const HeaderReading second = equaliser.is_plain() ? reading : read_equalised(equaliser, read);
      if (second.fault == Fault::none) reading = second;
    }
    const auto [fault, header] = reading;
    if (fault != Fault::none) {
      if (burst.score <= kCertainPreambleScore) return {};
      const bool cut_short = fault == Fault::header && end > samples.end();
      return dropped(cut_short ? Fault::truncated : fault, burst.estimates);
    }

    burst.step = Candidate::Step::payload;
    burst.header = header;
    burst.sync = fit_known_symbols(signal, sync, format_->pattern(header, head_symbols()).known);
    burst.due = end_of(burst.sync.time, format_->symbol_count(header));
    burst.is_certain = true;
    return {{burst}, {}};
  }

  Progress read_payload(const SampleBuffer& samples, Candidate open) {
    const SymbolPattern pattern = format_->pattern(open.header, format_->symbol_count(open.header));
    if (drifts_) open.sync = fit_drift(filter_, samples, open.sync, pattern, head_symbols());
    Baseband signal = baseband(samples, open.sync.time, open.due);
    signal.tune(open.sync.frequency, open.sync.time, open.sync.drift);
    const Fault failure = open.due > samples.end() ? Fault::truncated : Fault::crc;
    interrupt_check_();
    const Sync sync = fit_symbol_clock(signal, open.sync, head_symbols(), pattern.known.size());
    interrupt_check_();
    Demodulation burst = demodulate(signal, sync, pattern);
    interrupt_check_();
    const Guesses steady = [&](std::size_t index, const Feedback&) -> std::optional<Guess> {
      if (index > 0 ||
          is_hopeless(burst, pattern, head_symbols(), format_->bits_a_symbol(open.header)))
        return {};
      return Guess{
          format_->word_llrs(open.header, pattern.constellation.llrs(burst.symbols, burst.levels))};
    };
    const auto equalise = [&] {
      return EqualisedBurst(*format_, open.header, pattern, signal, open.sync, interrupt_check_);
    };
    SecondChance guesses(steady, equalise, !open.is_retry && budget_.allows(open.due));
    Outcome outcome = words_.decode(open.header.bytes, std::ref(guesses));
    Packet& packet = outcome.packet;
    if (EqualisedBurst* equalised = guesses.settle(outcome, budget_, sync.time, open.due)) {
      const BurstEstimates estimates = equalised->measure(packet);
      return finished(std::move(packet), estimates);
    }
    if (packet.fault != Fault::none) return dropped(failure, report(burst, *format_));

    // Every symbol is known now, which gives better levels.
    auto sent = format_->symbols(open.header, packet.payload.data(), packet.payload.size());
    sent.erase(sent.begin(), sent.begin() + format_->ramp_symbols());
    burst.levels = measure_levels(burst, sent);
    BurstEstimates estimates = report(burst, *format_);
    estimates.delay_spread = measure_delay_spread(signal, sync, std::move(sent));
    return finished(std::move(packet), estimates);
  }

  std::unique_ptr<const BurstFormatV1> format_;
  Decoder headers_;
  OwnDecoder words_;
  SymbolPattern head_;
  std::vector<Sample> preamble_;
  MatchedFilter filter_;
  double sps_;
  bool drifts_;
  PreambleSearch search_;
  Budget budget_ = equaliser_budget(sps_);
  std::function<void()> interrupt_check_ = [] {};
  double next_scan_ = 0;
};

}  // namespace

std::unique_ptr<BurstReader> make_reader_v1(const Code& code, const BurstOptions& options,
                                            const DecoderOptions& decoder_options) {
  return std::make_unique<ReaderV1>(code, options, decoder_options);
}

}  // namespace rmfec::detail
