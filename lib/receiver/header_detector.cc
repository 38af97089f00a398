// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/header_detector.h"

#include "framing/format_v2.h"

namespace rmfec::detail {

HeaderDetector::HeaderDetector(const MatchedFilter& filter, const BurstOptions& options)
    : filter_(filter),
      search_(BurstFormatV2::plain_headers(), SpreadHeader::shapes(), filter.sps(),
              options.max_offset, options.max_drift) {}

double HeaderDetector::scan_start() const {
  return next_scan_ - SpreadHeader::all().back().known.size() * filter_.sps();
}

double HeaderDetector::scan_due() const {
  return filter_.end_of(next_scan_, HeaderSearch::kStepSymbols + 1);
}

Candidates HeaderDetector::scan(const SampleBuffer& samples) {
  const auto& plain = BurstFormatV2::plain_headers();
  // Past the stream's end only a plain header can still come to light.
  if (next_scan_ > filter_.end_of(samples.end(), plain.back().signs.size())) {
    next_scan_ += SpreadHeader::all().back().known.size() * filter_.sps();
    return {};
  }
  Baseband signal(filter_, samples.range(next_scan_ - filter_.delay(), scan_due()));
  Candidates found;
  for (const auto& [shape, time, match, drift] : search_.scan(signal, next_scan_)) {
    Candidate& candidate = found.emplace_back();
    candidate.is_fading = shape >= plain.size();
    // A plain header waits for the scan that may still better its peak. No burst ends before that.
    const std::size_t wait = kEchoSymbols + HeaderSearch::kStepSymbols + 2;
    candidate.due =
        filter_.end_of(time, candidate.is_fading ? SpreadHeader::numbered(shape).known.size()
                                                 : plain[shape].signs.size() + wait);
    candidate.sync = {time, filter_.sps(), match.frequency, 0, drift};
    candidate.shape = shape;
    candidate.value = match.value;
    candidate.score = match.score;
  }
  next_scan_ += HeaderSearch::kStepSymbols * filter_.sps();
  return found;
}

void HeaderDetector::reset(double time) {
  search_.reset();
  next_scan_ = time;
}

}  // namespace rmfec::detail
