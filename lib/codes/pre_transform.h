// SPDX-License-Identifier: GPL-3.0-or-later
// A pre-transform adds information bits to later positions before the tree's transform. With v the
// information bits and 0 elsewhere, u[i] = v[i] + the sum of the v[j] that feed position i.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace rmfec::detail {

/// One kind of pre-transform. Encoders and decoders know only the Precoder made from it.
class PreTransform {
 public:
  virtual ~PreTransform() = default;
  /// The later positions that the bit at an information position feeds.
  virtual std::vector<std::uint32_t> targets(std::uint32_t position) const = 0;
  /// Its share of Code::fingerprint(), which is 0 for a code without one.
  virtual std::uint32_t fingerprint() const = 0;
};

/// The convolution of Arıkan's polarisation-adjusted convolutional (PAC) codes.
class Convolution final : public PreTransform {
 public:
  /// The polynomial's leading bit is the present position's tap, and its lowest is the oldest's.
  explicit Convolution(std::size_t polynomial);
  std::vector<std::uint32_t> targets(std::uint32_t position) const override;
  std::uint32_t fingerprint() const override { return taps_; }

 private:
  /// Bit j is set when position i feeds position i + j + 1.
  std::uint32_t taps_ = 0;
};

/// A pre-transform as tables. A decoding path keeps the sums that are still to be added in a few
/// bytes of state, one bit for each. At each position it reads that position's bit and clears it,
/// and at an information position whose v is 1 it then adds feeds() to the state.
class Precoder {
 public:
  struct Link {
    std::uint16_t source;
    std::uint16_t target;
  };
  /// A bit of the state. The mask is 0 for a position that nothing feeds.
  struct Slot {
    std::uint16_t byte = 0;
    std::uint8_t mask = 0;
  };

  /// The one that changes nothing.
  Precoder() = default;
  /// Positions from `end` on are left alone.
  Precoder(const PreTransform& transform, const std::vector<std::uint32_t>& information_set,
           std::size_t end);

  explicit operator bool() const { return fingerprint_ != 0; }
  std::uint32_t fingerprint() const { return fingerprint_; }

  /// By rising source. Applied backwards they precode, and forwards they undo that.
  const std::vector<Link>& links() const { return links_; }

  std::size_t state_bytes() const { return state_bytes_; }
  Slot slot(std::size_t position) const {
    return position < slots_.size() ? slots_[position] : Slot();
  }
  /// What information bit j feeds, as state_bytes() masks.
  const std::uint8_t* feeds(std::size_t j) const { return feeds_.data() + j * state_bytes_; }

 private:
  std::uint32_t fingerprint_ = 0;
  std::vector<Link> links_;
  std::size_t state_bytes_ = 0;
  std::vector<Slot> slots_;
  std::vector<std::uint8_t> feeds_;
};

}  // namespace rmfec::detail
