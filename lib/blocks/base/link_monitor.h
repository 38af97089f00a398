// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <deque>
#include <mutex>

#include "rmfec/blocks/packets.h"

namespace rmfec::blocks::detail {

/// A burst's metadata. `stream_start` is where the receiver's first sample lies in the input.
pmt::pmt_t metadata_of(const BurstEstimates& found, double stream_start);

/// The ports "symbols" and "quality" of a block with a BurstReceiver, and what its quality() gives.
class LinkMonitor {
 public:
  /// Adds the ports to the block, which must outlive it.
  LinkMonitor(gr::basic_block& block, const BurstOptions& options);

  /// Call it before each push, as lock() and unlock() can connect a port.
  void prepare(BurstReceiver& receiver) const;
  /// Call it for each burst, failed ones too. The messages carry the metadata.
  void report(const Burst& burst, const pmt::pmt_t& metadata = pmt::make_dict());
  /// Adds bursts that are known to be missing to the loss that the next report gives.
  void count_unheard(std::uint64_t bursts);

  LinkQuality quality() const;

 private:
  bool is_connected(const pmt::pmt_t& port) const;
  LinkQuality measure(const Burst& burst);

  gr::basic_block& block_;
  double symbol_rate_;
  const std::vector<BurstMode> modes_ = burst_modes();
  const pmt::pmt_t symbols_port_ = pmt::intern("symbols");
  const pmt::pmt_t quality_port_ = pmt::intern("quality");
  std::deque<bool> failures_;
  mutable std::mutex mutex_;
  LinkQuality quality_;
};

}  // namespace rmfec::blocks::detail
