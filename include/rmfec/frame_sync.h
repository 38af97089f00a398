// SPDX-License-Identifier: GPL-3.0-or-later
// Word and phase synchronisation for a continuous modem of the user's own (docs/own-modem.md).
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "rmfec/code.h"
#include "rmfec/modulation.h"

namespace rmfec {

namespace detail {
struct MarkerFormat;
}

/// Scrambles codewords and puts markers between their bits. All bits are one to a byte.
class MarkerInserter {
 public:
  MarkerInserter(const Code& code, const Modulation& modulation);

  /// Appends what is sent for `count` words. The first word of a stream brings the start marker.
  void insert(const std::uint8_t* words, std::size_t count, std::vector<std::uint8_t>& bits);
  /// Appends the end of the stream, if one has begun. The next word begins another.
  void finish(std::vector<std::uint8_t>& bits);
  /// The length of a whole stream of so many words, which is a multiple of 8 and of a symbol.
  std::uint64_t stream_bits(std::uint64_t words) const;

 private:
  void put(const std::uint8_t* data, std::size_t count, std::vector<std::uint8_t>& bits);

  std::shared_ptr<const detail::MarkerFormat> format_;
  std::uint64_t words_ = 0;
  std::uint64_t sent_ = 0;
};

/// A change of a FrameSynchroniser's lock. Positions count its input symbols.
struct LockEvent {
  enum class Kind : std::uint8_t { found, lost, ended };
  Kind kind = Kind::found;
  /// Where the first word begins, or the last one ended.
  std::uint64_t symbol = 0;
  // The rest is for `found`.
  /// The symbols since the last word that gave none, unless a start marker accounts for them.
  std::uint64_t skipped = 0;
  bool mirrored = false;
  /// In radians, of the symbols as they came.
  double phase = 0;
  double esn0_db = 0;
};

/// What a FrameSynchroniser appends to.
struct SynchronisedWords {
  /// n true LLRs for each word. Positive means 1.
  std::vector<float> llr;
  /// For each word, the input symbol after its last.
  std::vector<std::uint64_t> ends;
  std::vector<LockEvent> events;
};

/// Finds a MarkerInserter's words in symbols of any gain and phase, mirrored or not. It gives a
/// word once the markers on both sides vouch for it. How the input is cut changes nothing.
class FrameSynchroniser {
 public:
  FrameSynchroniser(const Code& code, const Modulation& modulation);
  FrameSynchroniser(FrameSynchroniser&&) noexcept;
  FrameSynchroniser& operator=(FrameSynchroniser&&) noexcept;
  ~FrameSynchroniser();

  void push(const std::complex<float>* symbols, std::size_t count, SynchronisedWords& output);
  /// The input has ended: gives the words that still wait. Nothing may be pushed afterwards.
  void finish(SynchronisedWords& output);

  /// NaN without lock.
  double esn0_db() const;
  /// No word that is still to come ends before this symbol.
  std::uint64_t oldest_symbol() const;
  /// The symbols that are enough to find lock, where the code works.
  std::size_t symbols_to_lock() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace rmfec
