// SPDX-License-Identifier: GPL-3.0-or-later
// Finds preambles at every time and carrier offset, whatever the gain.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "modem/baseband.h"

namespace rmfec::detail {

struct Candidate {
  /// The centre of the first preamble symbol, in samples, to a quarter of a symbol.
  double time;
  /// In cycles a symbol, to a quarter of a cycle over the preamble.
  double frequency;
  /// The squared correlation over the mean power. On noise it is exponential with mean 1, and it
  /// cannot pass the number of preamble symbols.
  double score;
};

/// Correlates at every half symbol. Sums of four symbols go through an FFT, which tries all the
/// frequencies of one band at once; a wider range of offsets takes more bands.
class PreambleSearch {
 public:
  /// The stretch should reach this many symbols beyond the preambles that are tried.
  static constexpr std::size_t kMarginSymbols = 12;

  PreambleSearch(const std::vector<float>& preamble, double max_offset);

  /// Returns, in order, the peaks from the time `first` to one preamble's length later.
  std::vector<Candidate> scan(Baseband& baseband, double first);

 private:
  /// One complex value for each of four neighbouring times.
  struct Bin {
    Lanes re;
    Lanes im;
  };

  void scan_band(const std::vector<Sample>& outputs, float centre);
  void transform();
  /// The power in a bin, and halfway to the next.
  std::pair<Lanes, Lanes> powers(std::ptrdiff_t bin) const;

  std::vector<Lanes> preamble_;
  std::size_t bands_;
  double band_width_;
  std::vector<std::size_t> bit_reversed_;
  std::vector<Bin> twiddles_;
  std::vector<Bin> bins_;
  /// For each time, the best over all frequencies if it passes the threshold.
  std::vector<float> scores_;
  std::vector<float> frequencies_;
};

}  // namespace rmfec::detail
