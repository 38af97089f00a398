// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver has three steps: scan for preambles, read the header after each, and read the
// payload once it is all there. The scan never pauses, so a false or broken burst hides no other.
#include <algorithm>
#include <cmath>
#include <deque>
#include <limits>
#include <utility>

#include "core/support.h"
#include "modem/demodulation.h"
#include "modem/format.h"
#include "modem/search.h"
#include "rmfec/burst.h"

namespace rmfec {

using namespace detail;

namespace {

/// Neither noise nor data reach this preamble score, so a header that fails after it is reported.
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
      : packets_(code, decoder_options, burst_max_bytes(code, options)),
        headers_(header_code()),
        layout_(code),
        filter_(options.sps),
        sps_(options.sps),
        preamble_(layout_.scrambler(0, layout_.preamble_symbols())),
        search_(preamble_, checked_offset(options)) {}

  std::size_t max_bytes() const { return packets_.encoder().max_bytes(); }

  std::vector<Burst> push(const Sample* samples, std::size_t count) {
    for (std::size_t done = 0; done < count; done += kSliceSamples) {
      const std::size_t slice = std::min(kSliceSamples, count - done);
      stream_.samples.insert(stream_.samples.end(), samples + done, samples + done + slice);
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
    packets_.set_interrupt_check(check);
    interrupt_check_ = check ? std::move(check) : [] {};
  }

 private:
  /// Times are in samples from the start of the stream.
  struct Stream {
    std::vector<Sample> samples;
    std::int64_t first = 0;
    double next_scan = 0;
    std::deque<Candidate> candidates;
    std::vector<OpenBurst> open;
    std::vector<Burst> results;

    std::int64_t end() const { return first + static_cast<std::int64_t>(samples.size()); }
  };

  /// The time by which `count` symbols from `time` have passed the matched filter.
  double end_of(double time, std::size_t count) const {
    return time + (count + kPulseReach) * sps_;
  }
  double margin() const { return PreambleSearch::kMarginSymbols * sps_; }

  /// Takes the step whose samples end first, if they are all there or no more will come. That
  /// order keeps the results independent of how the stream was cut.
  bool step(bool ended) {
    const auto open = std::min_element(stream_.open.begin(), stream_.open.end(),
                                       [](const auto& a, const auto& b) { return a.end < b.end; });
    const double payload_end = open == stream_.open.end() ? kNever : open->end;
    // A header waits for the scan that may still better its peak. Even the shortest burst is
    // longer.
    const std::size_t header_wait =
        layout_.head_symbols() + kEchoSymbols + PreambleSearch::kMarginSymbols;
    const double header_end =
        stream_.candidates.empty() ? kNever : end_of(stream_.candidates[0].time, header_wait);
    const double scan_end = stream_.next_scan >= stream_.end()
                                ? kNever
                                : stream_.next_scan + layout_.head_symbols() * sps_ + margin();
    const double end = std::min({payload_end, header_end, scan_end});
    if (end == kNever || (!ended && end > stream_.end())) return false;

    interrupt_check_();
    if (end == payload_end) {
      const OpenBurst burst = *open;
      stream_.open.erase(open);
      read_payload(burst);
    } else if (end == header_end) {
      const Candidate candidate = stream_.candidates[0];
      stream_.candidates.pop_front();
      read_header(candidate);
    } else {
      scan(end);
    }
    return true;
  }

  /// The samples from a little before `time` up to `end`, as far as the stream has them.
  Baseband baseband(double time, double end, double burst_from = -kNever) const {
    const auto first = std::clamp<std::int64_t>(time - margin(), stream_.first, stream_.end());
    return {filter_,
            {stream_.samples.data() + (first - stream_.first), first,
             std::clamp<std::int64_t>(end, first, stream_.end())},
            burst_from};
  }

  void scan(double end) {
    const double last = stream_.next_scan + preamble_.size() * sps_;
    Baseband signal = baseband(stream_.next_scan, end, last);
    for (const Candidate& candidate : search_.scan(signal, stream_.next_scan)) {
      auto& queue = stream_.candidates;
      if (queue.empty() || candidate.time > queue.back().time + kEchoSymbols * sps_) {
        queue.push_back(candidate);
      } else if (candidate.score > queue.back().score) {
        queue.back() = candidate;
      }
    }
    stream_.next_scan = last;
  }

  void read_header(const Candidate& candidate) {
    const double end = end_of(candidate.time, layout_.head_symbols());
    Baseband signal = baseband(candidate.time, end);
    signal.tune(candidate.frequency, candidate.time);
    Sync sync = fit_known_symbols(signal, {candidate.time, sps_, candidate.frequency}, preamble_);

    auto known = preamble_;
    known.resize(layout_.head_symbols());
    const Demodulation head(signal, sync, known);
    const auto header = decode_header(head);
    const Fault fault = header ? check(*header) : Fault::header;
    if (!header || fault != Fault::none) {
      if (candidate.score > kCertainScore) {
        drop(!header && end > stream_.end() ? Fault::truncated : fault, head.estimates());
      }
      return;
    }

    known = layout_.assemble(*header, {});
    known.resize(layout_.head_symbols());
    sync = fit_known_symbols(signal, sync, known);
    if (stream_.open.size() == kMaxOpenBursts) {
      drop(Fault::truncated, stream_.open.front().estimates);
      stream_.open.erase(stream_.open.begin());
    }
    const std::size_t symbols = layout_.symbols(packets_.encoder().coded_bits(header->bytes));
    stream_.open.push_back({*header, sync, head.estimates(), end_of(sync.time, symbols)});
  }

  std::optional<Header> decode_header(const Demodulation& head) {
    auto llrs = head.llrs(layout_.header_places(), layout_.scrambler(0, layout_.head_symbols()));
    const std::size_t n = headers_.code().n();
    for (std::size_t i = n; i < llrs.size(); ++i) llrs[i % n] += llrs[i];
    std::vector<std::uint8_t> message(headers_.code().k());
    headers_.decode(llrs.data(), 1, message.data());
    return parse_header(message);
  }

  Fault check(const Header& header) const {
    if (header.version != kFormatVersion) return Fault::version;
    if (header.code_check != code_check(packets_.encoder().code())) return Fault::code;
    return header.bytes == 0 || header.bytes > max_bytes() ? Fault::size : Fault::none;
  }

  void read_payload(const OpenBurst& burst) {
    // Bursts that lack more than half of their samples are not worth the work.
    if (stream_.end() < (burst.sync.time + burst.end) / 2) {
      return drop(Fault::truncated, burst.estimates);
    }
    const std::size_t coded_bits = packets_.encoder().coded_bits(burst.header.bytes);
    const auto places = layout_.payload_places(coded_bits);
    auto known = layout_.assemble(burst.header, std::vector<std::uint8_t>(coded_bits));
    known.resize(layout_.symbols(coded_bits));
    const auto scrambler = known;  // at the payload's places, since its bits were all 0
    for (const std::uint32_t place : places) known[place] = 0;

    Baseband signal = baseband(burst.sync.time, burst.end);
    signal.tune(burst.sync.frequency, burst.sync.time);
    interrupt_check_();
    const Sync sync = fit_clock(signal, burst.sync, layout_.head_symbols(), known.size());
    interrupt_check_();
    Demodulation symbols(signal, sync, known);
    interrupt_check_();
    const auto llrs = symbols.llrs(places, scrambler);
    Packet packet = packets_.decode(llrs.data(), llrs.size());

    if (packet.fault != Fault::none) {
      return drop(burst.end > stream_.end() ? Fault::truncated : packet.fault, symbols.estimates());
    }
    const auto coded = packets_.encoder().encode(packet.payload.data(), packet.payload.size());
    symbols.measure(layout_.assemble(burst.header, coded));
    stream_.results.push_back({std::move(packet), symbols.estimates()});
  }

  void drop(Fault fault, const BurstEstimates& estimates) {
    stream_.results.push_back({{fault, {}, 0}, estimates});
  }

  void forget_old_samples() {
    double needed = stream_.next_scan;
    if (!stream_.candidates.empty()) needed = std::min(needed, stream_.candidates[0].time);
    for (const OpenBurst& burst : stream_.open) needed = std::min(needed, burst.sync.time);
    const auto old = static_cast<std::int64_t>(needed - 2 * margin()) - stream_.first;
    // Waiting until half is old moves each sample only once or twice.
    if (2 * old <= static_cast<std::int64_t>(stream_.samples.size())) return;
    stream_.samples.erase(stream_.samples.begin(), stream_.samples.begin() + old);
    stream_.first += old;
  }

  PacketDecoder packets_;
  Decoder headers_;
  Layout layout_;
  MatchedFilter filter_;
  double sps_;
  std::vector<float> preamble_;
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
