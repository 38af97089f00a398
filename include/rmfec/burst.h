// SPDX-License-Identifier: GPL-3.0-or-later
// A burst modem that synchronises where the codes still work (docs/burst-format.md).
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "rmfec/packet.h"

namespace rmfec {

struct BurstOptions {
  /// Samples a symbol: any real number from 2 up.
  double sps = 4;
  /// The largest payload, 1 to 65535. It is lowered so that no burst passes 2^26 samples.
  std::int64_t max_bytes = kDefaultMaxBytes;
  /// Receiver: the largest carrier offset from `center`, in cycles a symbol, up to sps/2. Time
  /// grows in proportion above 0.05.
  double max_offset = 0.05;
  /// The burst format, 1 or 2. Unset, it is 1 if a code is given, and otherwise 2.
  std::optional<std::int64_t> version = std::nullopt;
  /// Transmitter, format 2: "bpsk-1/8", "bpsk-1/4", "bpsk-1/2", "qpsk-1/2" or "qpsk-3/4", and with
  /// a code "bpsk" or "qpsk". Empty, it is "bpsk-1/4" or "bpsk".
  std::string mode = {};
  /// Where the bursts lie in the sampled band, in cycles a symbol.
  double center = 0;
  /// Receiver: the carrier's fastest change, in cycles a symbol per symbol, up to 0.002.
  double max_drift = 0;
  /// Transmitter, format 2: the profile for fading and echoes. A receiver hears it unasked.
  bool fading = false;
};

/// Immutable, and safe to share between threads.
class BurstTransmitter {
 public:
  /// Both throw std::invalid_argument, naming the cause, on options that do not fit.
  explicit BurstTransmitter(const BurstOptions& options = {});
  explicit BurstTransmitter(const Code& code, const BurstOptions& options = {});

  std::size_t max_bytes() const;
  /// The number of samples in the burst for a payload of this size.
  std::size_t burst_samples(std::size_t bytes) const;

  /// Returns one burst. Between its ramps the mean power is 0.25, and no sample reaches 1.
  /// Throws std::invalid_argument unless the size is 1 to max_bytes().
  std::vector<std::complex<float>> modulate(const std::uint8_t* payload, std::size_t size) const;

 private:
  class Impl;
  std::shared_ptr<const Impl> impl_;
};

/// What the receiver measured on a burst.
struct BurstEstimates {
  /// Where the burst's first sample lies in the stream, in samples.
  double start = 0;
  /// The mean carrier offset from `center`, in cycles a symbol.
  double frequency_offset = 0;
  /// The carrier phase at `start`, in radians.
  double phase = 0;
  /// The received amplitude over the transmitted one.
  double gain = 0;
  double esn0_db = 0;
  /// How much longer than nominal the symbols are. Short bursts tell little, and give nearly 0.
  double clock_ppm = 0;
  /// The burst format, and the mode as the transmitter named it. That is empty in format 1, and if
  /// the header was not read.
  int version = 1;
  std::string mode = {};
  /// The carrier's change, in cycles a symbol per symbol.
  double drift = 0;
  /// The share of the burst's samples that were taken for impulses and set to 0.
  double blanked = 0;
  /// Whether it was sent in the fading profile.
  bool fading = false;
  /// The root-mean-square spread of the echoes' delays, in symbols.
  double delay_spread = 0;
};

struct Burst {
  Packet packet;
  BurstEstimates estimates;
};

/// Finds and decodes the bursts in a stream of samples. Results do not depend on how the stream is
/// cut into calls, and no input makes a call throw. One object serves one thread at a time.
class BurstReceiver {
 public:
  /// Both throw std::invalid_argument, naming the cause, on options that do not fit. In format 2
  /// the receiver hears every named mode, and with a code also the bursts that were sent with it.
  explicit BurstReceiver(const BurstOptions& options = {},
                         const DecoderOptions& decoder_options = {});
  explicit BurstReceiver(const Code& code, const BurstOptions& options = {},
                         const DecoderOptions& decoder_options = {});
  ~BurstReceiver();
  BurstReceiver(BurstReceiver&&) noexcept;
  BurstReceiver& operator=(BurstReceiver&&) noexcept;

  std::size_t max_bytes() const;

  /// Takes more samples and returns the bursts that they complete, failed ones included.
  /// A burst is complete a few symbols before its last sample.
  std::vector<Burst> push(const std::complex<float>* samples, std::size_t count);

  /// Ends the stream and returns what was still open. The next sample starts a new stream.
  std::vector<Burst> finish();

  /// Forgets the stream. The next sample starts a new one.
  void reset();

  /// `check` runs often in a long call, and may throw to abandon it. Call reset() after that.
  void set_interrupt_check(std::function<void()> check);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace rmfec
