// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "dsp/fft.h"
#include "markers/format.h"
#include "markers/pilot_model.h"

namespace rmfec::detail {

/// A run of pilots in a window of symbols.
struct PilotRun {
  /// The place of its first pilot in the window, and in the period of the pilots.
  std::size_t symbol = 0;
  std::size_t pilot = 0;
  std::size_t count = 0;
  /// If so, the channel is that of the symbols' conjugates.
  bool mirrored = false;
  PilotChannel channel;
};

/// Correlates a window with the pilots at every offset, and tests the best by its likelihood.
class PilotSearch {
 public:
  using Symbol = Modulation::Symbol;

  /// Both must outlive the search.
  PilotSearch(const MarkerFormat& format, const PilotModel& model);

  /// Takes at most the format's window of whole groups.
  std::optional<PilotRun> find(const Symbol* symbols, std::size_t groups);

 private:
  std::optional<PilotRun> correlate(const Symbol* symbols, std::size_t groups);
  std::optional<PilotRun> verify(const Symbol* symbols, PilotRun run);
  double usual_power(const Symbol* symbols, std::size_t count, std::size_t stride);

  const MarkerFormat& format_;
  const PilotModel& model_;
  Fft forward_;
  Fft back_;
  /// The conjugate spectra of the pilots, and of their mirror image.
  std::array<std::vector<Symbol>, 2> spectra_;
  std::vector<double> powers_;
};

}  // namespace rmfec::detail
