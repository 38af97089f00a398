// SPDX-License-Identifier: GPL-3.0-or-later
// Finds headers that are too weak for their preamble alone to tell them from noise.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "dsp/band_splitter.h"
#include "sync/plain_header.h"
#include "sync/pmf_fft.h"
#include "sync/spread_search.h"
#include "sync/tone_bank.h"

namespace rmfec::detail {

struct HeaderDetection {
  /// An index into the search's shapes, where the spread ones follow the others.
  std::size_t shape;
  /// The centre of the first preamble symbol, in samples, to a quarter of a symbol.
  double time;
  /// Its frequency is that at `time`.
  HeaderMatch match;
  double drift;
};

/// The preamble proposes times and frequencies, with a threshold that noise often passes. The whole
/// header then judges each. The stream goes through the matched filter once, for all shapes.
class HeaderSearch {
 public:
  /// The symbols that one scan moves on.
  static constexpr std::size_t kStepSymbols = ToneBank::kTimes / 2;

  HeaderSearch(const std::vector<PlainHeader>& shapes, SpreadShapes spread, double sps,
               double max_offset, double max_drift);

  /// Takes in the next kStepSymbols symbols, which begin at the time `first`, and returns the
  /// headers that end in them. The baseband should extend a pulse's half span to both sides.
  std::vector<HeaderDetection> scan(Baseband& baseband, double first);
  /// Forgets the stream.
  void reset();

 private:
  /// The latest outputs at every half symbol, for one range of carrier offsets.
  struct Band {
    double centre;
    std::vector<float> re;
    std::vector<float> im;
    /// The running sum of the power of every second output.
    std::vector<double> energy;

    void shift_in(const std::vector<Sample>& outputs);
  };

  /// A drift that is tried, and its carrier.
  struct Chirp {
    double drift;
    std::vector<Sample> values;
  };

  /// What is tried for one shape.
  struct Trials {
    PlainHeader shape;
    PmfFft bank;
    /// For the preamble, over a scan's outputs.
    std::vector<Chirp> coarse;
    /// What the whole header tries beside each of those, over its symbols.
    std::vector<Chirp> fine;
    double preamble_threshold;
    double header_threshold;
  };

  Trials trials_for(const PlainHeader& shape, double max_drift) const;
  void scan_band(const Band& band, std::size_t shape, const Chirp& coarse, double end,
                 double spacing, std::vector<HeaderDetection>& found);

  BandSplitter splitter_;
  std::vector<Trials> trials_;
  std::vector<Band> bands_;
  std::vector<Sample> symbols_;
  /// A band's outputs without a drift.
  std::vector<float> re_;
  std::vector<float> im_;
  SpreadSearch spread_;
};

}  // namespace rmfec::detail
