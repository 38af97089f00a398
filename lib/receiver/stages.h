// SPDX-License-Identifier: GPL-3.0-or-later
// The two stages that differ between the burst formats.
#pragma once

#include "dsp/sample_buffer.h"
#include "receiver/candidate.h"

namespace rmfec::detail {

/// Searches the stream in steps, and proposes candidates.
class Detector {
 public:
  virtual ~Detector() = default;

  /// The earliest burst that the next scan can find, and the time by which its samples are there.
  virtual double scan_start() const = 0;
  virtual double scan_due() const = 0;
  virtual Candidates scan(const SampleBuffer& samples) = 0;
  /// Forgets the stream, and scans next from this time.
  virtual void reset(double time) = 0;
};

/// Refines a candidate's time and carrier, and reads its header.
class Acquirer {
 public:
  virtual ~Acquirer() = default;

  /// If the stream has ended, the samples may stop short of the candidate's.
  virtual Candidates acquire(const SampleBuffer& samples, Candidate burst) = 0;
  /// Forgets the stream.
  virtual void reset() {}
};

}  // namespace rmfec::detail
