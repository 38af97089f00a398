// SPDX-License-Identifier: GPL-3.0-or-later
// A reader takes one format's bursts from samples to packets, in steps. The receiver decides when
// each step runs. Times are in samples from the start of the stream.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "dsp/sample_buffer.h"
#include "framing/burst_format.h"
#include "rmfec/burst.h"
#include "sync/timing.h"

namespace rmfec::detail {

/// No step reads samples from more than this many symbols before its burst or its scan.
inline constexpr std::size_t kMarginSymbols = 12;
/// Detections this near each other are one burst: seen by two scans, or by an echo, or in another
/// band through the tails of its pulses.
inline constexpr std::size_t kEchoSymbols = 16;

/// What may be a burst, and waits for its next step.
struct Candidate {
  enum class Step : std::uint8_t { head, size, payload };

  Step step = Step::head;
  /// The time by which the step's samples are all there.
  double due = 0;
  Sync sync;
  /// Which head the search saw, with which value and how clearly.
  std::size_t head = 0;
  std::size_t value = 0;
  double score = 0;
  Header header;
  BurstEstimates estimates;
  /// Noise does not explain it, so its loss is reported.
  bool is_certain = false;
  /// Another header fitted the same symbols better.
  bool is_second = false;
  /// Its step has failed once, and now has samples that are weighed by their noise.
  bool is_retry = false;
  /// Its reader weighs them itself, so it gets no retry.
  bool is_equalised = false;
};

/// A step leads to further steps, to a result, or to nothing.
struct Progress {
  std::vector<Candidate> next;
  std::optional<Burst> result;
};

inline Progress finished(Packet packet, const BurstEstimates& estimates) {
  Progress progress;
  progress.result.emplace().packet = std::move(packet);
  progress.result->estimates = estimates;
  return progress;
}

inline Progress dropped(Fault fault, const BurstEstimates& estimates) {
  return finished({fault, {}, 0}, estimates);
}

class BurstReader {
 public:
  virtual ~BurstReader() = default;

  virtual std::size_t max_bytes() const = 0;

  /// The earliest burst that the next scan can find, and the time by which its samples are there.
  virtual double scan_start() const = 0;
  virtual double scan_due() const = 0;
  virtual std::vector<Candidate> scan(const SampleBuffer& samples) = 0;
  /// If the stream has ended, the samples may stop short of the candidate's.
  virtual Progress read(const SampleBuffer& samples, const Candidate& candidate) = 0;

  /// Forgets the stream, and scans next from this time.
  virtual void reset(double time) = 0;
  /// `check` is never empty.
  virtual void set_interrupt_check(std::function<void()> check) = 0;
};

/// Both throw std::invalid_argument on options that do not fit.
std::unique_ptr<BurstReader> make_reader_v1(const Code& code, const BurstOptions& options,
                                            const DecoderOptions& decoder_options);
std::unique_ptr<BurstReader> make_reader_v2(const std::optional<Code>& code,
                                            const BurstOptions& options,
                                            const DecoderOptions& decoder_options);

}  // namespace rmfec::detail
