// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver has three steps: scan for preambles, read the header after each, and read the
// payload once it is all there. The scan never pauses, so a false or broken burst hides no other.
#include <algorithm>
#include <cmath>
#include <deque>
#include <limits>
#include <utility>

#include "core/support.h"
#include "modem/burst_plan.h"
#include "modem/demodulation.h"
#include "modem/sample_buffer.h"
#include "rmfec/burst.h"
#include "sync/preamble_search.h"

namespace rmfec {

using namespace detail;

namespace {

/// Noise reaches this preamble score in 4e-18 of the cells, and random BPSK data in 3e-10. So a
/// header that fails after it is reported.
constexpr double kCertainScore = 40;
/// This bounds the work on a stream full of headers that promise long payloads.
constexpr std::size_t kMaxOpenBursts = 8;
/// Peaks this near each other are one burst: seen by two scans, or by an echo, or in another band
/// through the tails of its pulses.
constexpr std::size_t kEchoSymbols = 16;
constexpr double kLargestOffset = 2;
constexpr std::size_t kSliceSamples = 1 << 14;
constexpr double kNever = std::numeric_limits<double>::infinity();

double checked_offset(const BurstOptions& options) {
  // Beyond this the signal would reach past the edge of the sampled band.
  const double limit = std::min(kLargestOffset, (options.sps - 1 - kRolloff) / 2);
  if (!(options.max_offset >= 0 && options.max_offset <= limit + 1e-9)) {
    refuse("max_offset must be 0 to ", limit, " cycles a symbol with sps ", options.sps, ", not ",
           options.max_offset);
  }
  return options.max_offset;
}

/// A burst whose header has been read.
struct OpenBurst {
  Header header;
  Sync sync;
  BurstEstimates estimates;
  /// The time at which its last symbol has passed the matched filter.
  double end;
};

}  // namespace

class BurstReceiver::Impl {
 public:
  Impl(const Code& code, const BurstOptions& options, const DecoderOptions& decoder_options)
      : format_(choose_format(code, options)),
        decoder_(format_->make_decoder(decoder_options)),
        head_(format_->head_pattern()),
        filter_(options.sps),
        sps_(options.sps),
        search_(format_->preamble(), checked_offset(options)) {
    for (const float symbol : format_->preamble()) preamble_.emplace_back(symbol);
  }

  std::size_t max_bytes() const { return format_->max_bytes(); }

  std::vector<Burst> push(const Sample* samples, std::size_t count) {
    for (std::size_t done = 0; done < count; done += kSliceSamples) {
      stream_.samples.append(samples + done, std::min(kSliceSamples, count - done));
      while (step(false)) {
      }
      forget_old_samples();
    }
    return std::exchange(stream_.results, {});
  }

  std::vector<Burst> finish() {
    while (step(true)) {
    }
    return std::exchange(stream_, {}).results;
  }

  void reset() { stream_ = {}; }

  void set_interrupt_check(std::function<void()> check) {
    decoder_->set_interrupt_check(check);
    interrupt_check_ = check ? std::move(check) : [] {};
  }

 private:
  /// Times are in samples from the start of the stream.
  struct Stream {
    SampleBuffer samples;
    double next_scan = 0;
    std::deque<Detection> detections;
    std::vector<OpenBurst> open;
    std::vector<Burst> results;
  };

  /// The time by which `count` symbols from `time` have passed the matched filter.
  double end_of(double time, std::size_t count) const {
    return time + (count + kPulseHalfSpan) * sps_;
  }
  std::size_t head_symbols() const { return head_.known.size(); }
  double margin() const { return PreambleSearch::kMarginSymbols * sps_; }

  /// Takes the step whose samples end first, if they are all there or no more will come. That
  /// order keeps the results independent of how the stream was cut.
  bool step(bool ended) {
    const auto open = std::min_element(stream_.open.begin(), stream_.open.end(),
                                       [](const auto& a, const auto& b) { return a.end < b.end; });
    const double payload_end = open == stream_.open.end() ? kNever : open->end;
    // A header waits for the scan that may still better its peak. No burst ends before that.
    const std::size_t header_wait = head_symbols() + kEchoSymbols + PreambleSearch::kMarginSymbols;
    const double header_end =
        stream_.detections.empty() ? kNever : end_of(stream_.detections[0].time, header_wait);
    const double scan_end = stream_.next_scan >= stream_.samples.end()
                                ? kNever
                                : stream_.next_scan + 2 * preamble_.size() * sps_ + margin();
    const double end = std::min({payload_end, header_end, scan_end});
    if (end == kNever || (!ended && end > stream_.samples.end())) return false;

    interrupt_check_();
    if (end == payload_end) {
      const OpenBurst burst = *open;
      stream_.open.erase(open);
      read_payload(burst);
    } else if (end == header_end) {
      const Detection detection = stream_.detections[0];
      stream_.detections.pop_front();
      read_header(detection);
    } else {
      scan(end);
    }
    return true;
  }

  /// The samples from a little before `time` up to `end`, as far as the stream has them.
  Baseband baseband(double time, double end, double burst_from = -kNever) const {
    return {filter_, stream_.samples.range(time - margin(), end), burst_from};
  }

  void scan(double end) {
    const double last = stream_.next_scan + preamble_.size() * sps_;
    Baseband signal = baseband(stream_.next_scan, end, last);
    for (const Detection& detection : search_.scan(signal, stream_.next_scan)) {
      auto& queue = stream_.detections;
      if (queue.empty() || detection.time > queue.back().time + kEchoSymbols * sps_) {
        queue.push_back(detection);
      } else if (detection.score > queue.back().score) {
        queue.back() = detection;
      }
    }
    stream_.next_scan = last;
  }

  void read_header(const Detection& detection) {
    const double end = end_of(detection.time, head_symbols());
    Baseband signal = baseband(detection.time, end);
    signal.tune(detection.frequency, detection.time);
    Sync sync = fit_known_symbols(signal, {detection.time, sps_, detection.frequency}, preamble_);

    const Demodulation head = demodulate(signal, sync, head_);
    const BurstEstimates estimates = report(head, *format_);
    const auto [fault, header] =
        decoder_->decode_header(head_.constellation.llrs(head.symbols, head.levels));
    if (fault != Fault::none) {
      const bool cut_short = fault == Fault::header && end > stream_.samples.end();
      if (detection.score > kCertainScore) drop(cut_short ? Fault::truncated : fault, estimates);
      return;
    }

    sync = fit_known_symbols(signal, sync, format_->pattern(header, head_symbols()).known);
    if (stream_.open.size() == kMaxOpenBursts) {
      drop(Fault::truncated, stream_.open.front().estimates);
      stream_.open.erase(stream_.open.begin());
    }
    stream_.open.push_back(
        {header, sync, estimates, end_of(sync.time, format_->symbol_count(header))});
  }

  void read_payload(const OpenBurst& open) {
    // Bursts that lack more than half of their samples are not worth the work.
    if (stream_.samples.end() < (open.sync.time + open.end) / 2) {
      return drop(Fault::truncated, open.estimates);
    }
    const SymbolPattern pattern = format_->pattern(open.header, format_->symbol_count(open.header));
    Baseband signal = baseband(open.sync.time, open.end);
    signal.tune(open.sync.frequency, open.sync.time);
    interrupt_check_();
    const Sync sync = fit_symbol_clock(signal, open.sync, head_symbols(), pattern.known.size());
    interrupt_check_();
    Demodulation burst = demodulate(signal, sync, pattern);
    interrupt_check_();
    Packet packet = decoder_->decode_payload(
        open.header, pattern.constellation.llrs(burst.symbols, burst.levels));
    if (packet.fault != Fault::none) {
      const bool cut_short = open.end > stream_.samples.end();
      return drop(cut_short ? Fault::truncated : packet.fault, report(burst, *format_));
    }

    // Every symbol is known now, which gives better levels.
    auto sent = format_->symbols(open.header, packet.payload.data(), packet.payload.size());
    sent.erase(sent.begin(), sent.begin() + format_->ramp_symbols());
    burst.levels = measure_levels(burst, sent);
    stream_.results.push_back({std::move(packet), report(burst, *format_)});
  }

  void drop(Fault fault, const BurstEstimates& estimates) {
    stream_.results.push_back({{fault, {}, 0}, estimates});
  }

  void forget_old_samples() {
    double needed = stream_.next_scan;
    if (!stream_.detections.empty()) needed = std::min(needed, stream_.detections[0].time);
    for (const OpenBurst& burst : stream_.open) needed = std::min(needed, burst.sync.time);
    stream_.samples.forget_before(needed - 2 * margin());
  }

  std::unique_ptr<const BurstFormat> format_;
  std::unique_ptr<BurstDecoder> decoder_;
  SymbolPattern head_;
  std::vector<Sample> preamble_;
  MatchedFilter filter_;
  double sps_;
  PreambleSearch search_;
  std::function<void()> interrupt_check_ = [] {};
  Stream stream_;
};

BurstReceiver::BurstReceiver(const Code& code, const BurstOptions& options,
                             const DecoderOptions& decoder_options)
    : impl_(std::make_unique<Impl>(code, options, decoder_options)) {}
BurstReceiver::~BurstReceiver() = default;
BurstReceiver::BurstReceiver(BurstReceiver&&) noexcept = default;
BurstReceiver& BurstReceiver::operator=(BurstReceiver&&) noexcept = default;

std::size_t BurstReceiver::max_bytes() const { return impl_->max_bytes(); }

std::vector<Burst> BurstReceiver::push(const std::complex<float>* samples, std::size_t count) {
  return impl_->push(samples, count);
}

std::vector<Burst> BurstReceiver::finish() { return impl_->finish(); }

void BurstReceiver::reset() { impl_->reset(); }

void BurstReceiver::set_interrupt_check(std::function<void()> check) {
  impl_->set_interrupt_check(std::move(check));
}

}  // namespace rmfec
