// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver runs a reader's scans and steps as their samples come in. The scan never pauses, so
// a false or broken burst hides no other.
#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>
#include <utility>

#include "modem/burst_plan.h"
#include "modem/burst_reader.h"
#include "modem/front_end.h"
#include "modem/local_noise.h"
#include "rmfec/burst.h"

namespace rmfec {

using namespace detail;

namespace {

/// This bounds the work on a stream full of headers that promise long payloads.
constexpr std::size_t kMaxOpenBursts = 8;
constexpr std::size_t kSliceSamples = 1 << 14;
constexpr double kNever = std::numeric_limits<double>::infinity();

std::unique_ptr<BurstReader> make_reader(const std::optional<Code>& code,
                                         const BurstOptions& options,
                                         const DecoderOptions& decoder_options) {
  if (checked_version(code, options) == 1) return make_reader_v1(*code, options, decoder_options);
  return make_reader_v2(code, options, decoder_options);
}

bool is_open(const Candidate& candidate) { return candidate.step != Candidate::Step::head; }

}  // namespace

class BurstReceiver::Impl {
 public:
  Impl(const std::optional<Code>& code, const BurstOptions& options,
       const DecoderOptions& decoder_options)
      : front_(options),
        reader_(make_reader(code, front_.options(), decoder_options)),
        sps_(front_.options().sps),
        filter_(sps_) {}

  std::size_t max_bytes() const { return reader_->max_bytes(); }

  std::vector<Burst> push(const Sample* samples, std::size_t count) {
    for (std::size_t done = 0; done < count; done += kSliceSamples) {
      take(samples + done, std::min(kSliceSamples, count - done), false);
    }
    return std::exchange(stream_.results, {});
  }

  std::vector<Burst> finish() {
    take(nullptr, 0, true);
    auto results = std::move(stream_.results);
    reset();
    return results;
  }

  void reset() {
    stream_ = {};
    front_.reset();
    reader_->reset(0);
  }

  void set_interrupt_check(std::function<void()> check) {
    interrupt_check_ = check ? std::move(check) : [] {};
    reader_->set_interrupt_check(interrupt_check_);
  }

 private:
  /// A head that failed. Data can look like one, so it is reported only once it is clear that it
  /// lies in no good burst.
  struct FailedHead {
    double time;
    Burst report;
  };

  /// Times are in the front end's samples from the start of the stream.
  struct Stream {
    SampleBuffer samples;
    std::vector<Candidate> candidates;
    std::vector<FailedHead> failed_heads;
    /// The last good burst, from its first symbol to its last.
    double good_from = 0;
    double good_to = 0;
    /// No burst before this time is found twice. The search last went back to the second.
    double settled = -kNever;
    double searched_from = -kNever;
    double search_again_after = 0;
    std::vector<Burst> results;
  };

  void take(const Sample* samples, std::size_t count, bool ended) {
    interrupt_check_();
    front_.push(samples, count, ended);
    while (const auto first = front_.next(piece_)) {
      if (*first < stream_.samples.end()) go_back(*first);
      stream_.samples.append(piece_.data(), piece_.size());
      while (step(false)) {
      }
    }
    while (ended && step(true)) {
    }
    forget_old_samples();
  }

  /// The front end has found a carrier in samples that it gave, so they are searched again.
  void go_back(std::int64_t index) {
    const double end = stream_.samples.end();
    stream_.samples.cut_at(index);
    // A carrier that comes and goes must not multiply the work.
    if (end < stream_.search_again_after) return;
    auto& all = stream_.candidates;
    for (const Candidate& burst : all) {
      if (is_open(burst) && burst.is_certain) settle(burst.sync.time);
    }
    const double from = std::max(stream_.settled, index - head_span());
    stream_.search_again_after = end + 2 * (end - std::max(from, 0.0));
    stream_.searched_from = from;
    all.erase(std::remove_if(all.begin(), all.end(),
                             [from](const auto& c) { return c.sync.time >= from; }),
              all.end());
    auto& heads = stream_.failed_heads;
    heads.erase(std::remove_if(heads.begin(), heads.end(),
                               [from](const auto& h) { return h.time >= from; }),
                heads.end());
    reader_->reset(std::max(from, 0.0));
  }

  /// A search that starts anew forgets the heads that it has seen in part, which are this long.
  double head_span() const { return reader_->scan_due() - reader_->scan_start(); }

  void settle(double time) {
    stream_.settled = std::max(stream_.settled, time + kEchoSymbols * sps_);
  }

  /// For a burst whose first symbol is at `time`, and which was read up to `end`.
  void give(Burst burst, double time, double end) {
    settle(time);
    front_.restate(burst.estimates, std::min<double>(end, stream_.samples.end()));
    stream_.results.push_back(std::move(burst));
  }

  /// Takes the step whose samples end first, if they are all there or no more will come. That
  /// order keeps the results independent of how the stream was cut.
  bool step(bool ended) {
    auto& candidates = stream_.candidates;
    const auto first = std::min_element(candidates.begin(), candidates.end(),
                                        [](const auto& a, const auto& b) { return a.due < b.due; });
    const double read_due = first == candidates.end() ? kNever : first->due;
    const double scan_due =
        reader_->scan_start() >= stream_.samples.end() ? kNever : reader_->scan_due();
    const double due = std::min(read_due, scan_due);
    if (due == kNever || (!ended && due > stream_.samples.end())) return false;

    interrupt_check_();
    if (due == read_due) {
      const Candidate candidate = std::move(*first);
      candidates.erase(first);
      read(candidate);
      report_failed_heads();
    } else {
      for (Candidate& found : reader_->scan(stream_.samples)) add_detection(std::move(found));
    }
    return true;
  }

  void add_detection(Candidate found) {
    if (found.sync.time < stream_.searched_from) return;
    for (Candidate& other : stream_.candidates) {
      if (is_open(other) || other.head != found.head ||
          std::abs(other.sync.time - found.sync.time) > kEchoSymbols * sps_) {
        continue;
      }
      if (found.score > other.score) other = std::move(found);
      return;
    }
    stream_.candidates.push_back(std::move(found));
  }

  /// A step that fails gets a second try, if part of its samples is noisier than the rest.
  Progress best_reading(const Candidate& candidate) {
    const auto succeeds = [](const Progress& progress) {
      return !progress.next.empty() ||
             (progress.result && progress.result->packet.fault == Fault::none);
    };
    Progress plain = reader_->read(stream_.samples, candidate);
    if (succeeds(plain) || candidate.is_equalised) return plain;
    const auto weighted =
        weigh_by_local_noise(filter_, stream_.samples, candidate.sync, candidate.due);
    if (!weighted) return plain;
    Candidate retry = candidate;
    retry.is_retry = true;
    Progress second = reader_->read(*weighted, retry);
    for (Candidate& next : second.next) next.is_retry = false;
    return succeeds(second) ? second : plain;
  }

  void read(const Candidate& candidate) {
    const double time = candidate.sync.time;
    const bool is_payload = candidate.step == Candidate::Step::payload;
    // Bursts that lack more than half of their samples are not worth the work.
    if (is_payload && stream_.samples.end() < (time + candidate.due) / 2) return abandon(candidate);

    auto [next, result] = best_reading(candidate);
    for (Candidate& burst : next) open(std::move(burst));
    if (!result) return;
    // The next step's fit may have moved the time a little.
    if (!is_payload) return stream_.failed_heads.push_back({time + sps_, std::move(*result)});
    if (result->packet.fault == Fault::none) {
      stream_.good_from = time;
      stream_.good_to = candidate.due - kPulseHalfSpan * sps_;
    }
    give(std::move(*result), time, candidate.due);
  }

  /// Makes room by giving up a doubtful burst, or else the oldest.
  void open(Candidate burst) {
    auto& all = stream_.candidates;
    all.push_back(std::move(burst));
    if (std::count_if(all.begin(), all.end(), is_open) <= std::ptrdiff_t{kMaxOpenBursts}) return;
    const auto rank = [](const Candidate& c) {
      return std::tuple(!is_open(c), c.is_certain, c.is_certain ? c.sync.time : c.score);
    };
    const auto least =
        std::min_element(all.begin(), all.end(),
                         [&rank](const auto& a, const auto& b) { return rank(a) < rank(b); });
    abandon(*least);
    all.erase(least);
  }

  void abandon(const Candidate& burst) {
    if (burst.is_certain)
      give(*dropped(Fault::truncated, burst.estimates).result, burst.sync.time, burst.sync.time);
  }

  void report_failed_heads() {
    double undecided = kNever;
    for (const Candidate& burst : stream_.candidates) {
      if (is_open(burst)) undecided = std::min(undecided, burst.sync.time);
    }
    std::vector<FailedHead> waiting;
    for (FailedHead& head : stream_.failed_heads) {
      if (head.time >= stream_.good_from && head.time < stream_.good_to) continue;
      if (head.time >= undecided) {
        waiting.push_back(std::move(head));
      } else {
        give(std::move(head.report), head.time, head.time);
      }
    }
    stream_.failed_heads = std::move(waiting);
  }

  void forget_old_samples() {
    const double rescan = stream_.samples.end() - FrontEnd::kMostRewind * sps_ - head_span();
    double needed = std::min(reader_->scan_start(), rescan);
    for (const Candidate& burst : stream_.candidates) needed = std::min(needed, burst.sync.time);
    stream_.samples.forget_before(needed - 2 * kMarginSymbols * sps_);
    front_.forget_before(needed - 2 * kMarginSymbols * sps_);
  }

  FrontEnd front_;
  std::unique_ptr<BurstReader> reader_;
  double sps_;
  MatchedFilter filter_;
  std::vector<Sample> piece_;
  std::function<void()> interrupt_check_ = [] {};
  Stream stream_;
};

BurstReceiver::BurstReceiver(const BurstOptions& options, const DecoderOptions& decoder_options)
    : impl_(std::make_unique<Impl>(std::nullopt, options, decoder_options)) {}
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
