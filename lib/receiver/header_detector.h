// SPDX-License-Identifier: GPL-3.0-or-later
// Detects the bursts of format 2, in both profiles.
#pragma once

#include "receiver/stages.h"
#include "sync/header_search.h"

namespace rmfec::detail {

class HeaderDetector final : public Detector {
 public:
  /// The filter must outlive the object.
  HeaderDetector(const MatchedFilter& filter, const BurstOptions& options);

  double scan_start() const override;
  double scan_due() const override;
  Candidates scan(const SampleBuffer& samples) override;
  void reset(double time) override;

 private:
  const MatchedFilter& filter_;
  HeaderSearch search_;
  double next_scan_ = 0;
};

}  // namespace rmfec::detail
