// SPDX-License-Identifier: GPL-3.0-or-later
// From the baseband to LLRs, through echoes and fading. It takes a long burst in segments, each
// with a channel estimate of its own, so it follows paths that move and a clock or carrier that
// drifts.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "dsp/symbols.h"
#include "sync/multipath/detector.h"
#include "sync/timing.h"

namespace rmfec::detail {

/// Times are in symbols, and refer to the timing and the carrier that the equaliser was given.
struct ChannelSummary {
  Levels levels;
  /// At the burst's start, the paths' mean delay, and the strongest one's phase in cycles.
  double delay = 0;
  double phase = 0;
  double delay_spread = 0;
  /// In cycles a symbol: at the start, and over the whole burst.
  double first_frequency = 0;
  double frequency = 0;
  /// It takes two segments to tell how much longer than nominal the symbols are, and the drift.
  bool has_slopes = false;
  double clock_error = 0;
  double drift = 0;
  /// Half of the burst's length.
  double middle = 0;
};

class Equaliser {
 public:
  /// known[i] is the symbol that was sent, or 0 for data from the modulation, which is BPSK or
  /// QPSK. The baseband must be tuned to sync.frequency. `check` runs every few milliseconds.
  /// It gives up once the channel's capacity cannot reach `least_bits` a symbol.
  Equaliser(const Baseband& baseband, const Sync& sync, const std::vector<Sample>& known,
            const Modulation& modulation, double least_bits, std::function<void()> check);

  /// If so, only summary() and symbols() may be asked of it.
  bool has_given_up() const { return has_given_up_; }
  /// Whether there are neither echoes nor fading nor bursts of noise.
  bool is_plain() const;

  /// For each bit of each symbol, the LLR that the channel and the other bits give.
  const std::vector<float>& llrs();
  /// The estimates of the symbols from which llrs() come, as far as it has got. Each bit is a real
  /// unknown, so those of BPSK lie on a line.
  std::vector<Sample> symbols();
  /// Improves the channel estimate and the LLRs. `beliefs` are llrs(), plus whatever else is known.
  void refine(const std::vector<float>& beliefs);

  ChannelSummary summary() const;
  /// Estimates the channel anew, once every symbol is known.
  void learn(const std::vector<Sample>& sent);

 private:
  struct Segment {
    /// The symbols from `first` on are estimated, and those from `own` to `end` are its to give.
    std::size_t first, own, end;
    /// What was taken out before its estimate.
    double delay, frequency;
    ChannelEstimate channel;
    BitPriors priors;
    BitEvidence evidence;

    std::size_t size() const { return channel.blocks() * kGainBlock; }
  };

  SoftSymbols certain(const Segment& segment, const std::vector<Sample>& known) const;
  SoftSymbols take_beliefs(Segment& segment, const std::vector<float>& beliefs) const;

  std::vector<Sample> known_;
  std::vector<Sample> axes_;
  std::function<void()> check_;
  std::vector<Segment> segments_;
  std::vector<float> llrs_;
  bool has_given_up_;
};

}  // namespace rmfec::detail
