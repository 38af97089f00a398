// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that need a noise level: the AWGN channel and the BPSK soft demodulator.
#pragma once

#include <gnuradio/sync_block.h>

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

namespace rmfec::blocks {

/// A block whose noise level can change while it runs. Symbols have energy 1, so the noise has
/// variance 1 / (2 Es/N0) in each real dimension. The setters throw std::invalid_argument.
class NoiseLevelBlock : public gr::sync_block {
 public:
  /// Es/N0 becomes this Eb/N0 times the rate, and follows later changes of the rate.
  void set_ebn0_db(double ebn0_db);
  void set_esn0_db(double esn0_db);
  /// Message bits in a symbol. It starts as 1.
  void set_rate(double rate);
  /// The level in use. An estimate is NaN until it has been made.
  virtual double esn0_db() const = 0;

 protected:
  using gr::sync_block::sync_block;
  std::optional<double> given_esn0_db() const;

 private:
  mutable std::mutex mutex_;
  std::optional<double> level_db_;
  bool per_bit_ = false;
  double rate_ = 1;
};

class AwgnBlock : public NoiseLevelBlock {
 public:
  /// The seed in use. An automatic one is chosen when the flowgraph starts.
  virtual std::optional<std::uint64_t> seed() const = 0;

 protected:
  using NoiseLevelBlock::NoiseLevelBlock;
};

/// Adds Gaussian noise, which depends only on the seed and the sample's number, once a level is
/// set. Without a seed, the channels of a flowgraph are independent, and the same in every run.
std::shared_ptr<AwgnBlock> make_awgn(bool complex, std::optional<std::uint64_t> seed = {});

/// Turns symbols into LLRs. Until a level is set it estimates gain and noise over about `window`
/// symbols.
std::shared_ptr<NoiseLevelBlock> make_bpsk_demodulator(bool complex, std::int64_t window);

}  // namespace rmfec::blocks
