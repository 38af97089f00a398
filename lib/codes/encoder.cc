// SPDX-License-Identifier: GPL-3.0-or-later
// With frames across the lanes, every stage of the encoder is a sum of rows.
#include "codes/encoder.h"

#include <cstring>

#include "core/aligned.h"
#include "core/simd_config.h"
#include "core/support.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codes/encoder.cc"
#include <hwy/foreach_target.h>

#include "core/transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

using Bytes = hn::ScalableTag<std::uint8_t>;
using Row = hn::Vec<Bytes>;
constexpr std::size_t kFrames = kLanes<std::uint8_t>;

/// A view of rows, passed by value so that stores cannot seem to change it.
struct Rows {
  std::uint8_t* bytes;

  Row get(std::size_t i) const { return hn::Load(Bytes(), bytes + i * kFrames); }
  void set(std::size_t i, Row row) const { hn::Store(row, Bytes(), bytes + i * kFrames); }
  void add(std::size_t i, Row row) const { set(i, hn::Xor(get(i), row)); }
  void add(Addition step) const {
    for (std::size_t i = step.target; i < step.target + step.length; ++i) {
      add(i, get(i + step.length));
    }
  }
  void clear(std::size_t first, std::size_t count) const {
    std::memset(bytes + first * kFrames, 0, count * kFrames);
  }
};

/// The Plotkin transform of length kRows, on each set of rows that are `stride` apart.
template <std::size_t kRows>
void add_levels(Rows rows, std::size_t length, std::size_t stride) {
  for (std::size_t block = 0; block < length; block += kRows * stride) {
    for (std::size_t first = block; first < block + stride; ++first) {
      std::array<Row, kRows> set;
      for (std::size_t i = 0; i < kRows; ++i) set[i] = rows.get(first + i * stride);
      for (std::size_t half = 1; half < kRows; half *= 2) {
        for (std::size_t i = 0; i < kRows; ++i) {
          if ((i & half) == 0) set[i] = hn::Xor(set[i], set[i | half]);
        }
      }
      for (std::size_t i = 0; i + 1 < kRows; ++i) rows.set(first + i * stride, set[i]);
    }
  }
}

class RowEncoder final : public Encoder {
 public:
  explicit RowEncoder(const CodeTree& code)
      : code_(code),
        rows_(code.length() * kFrames),
        dividend_(code.crc_bits() != 0 ? code.dimension() * kFrames : 0) {}

  bool encode(const std::uint8_t* messages, std::size_t frames, std::uint8_t* words) override {
    const Rows rows{rows_.data()};
    const std::uint32_t* kept = code_.information_set.data();
    const std::uint32_t* sent = code_.rate_matching.data();
    const std::size_t n = code_.n();
    const std::size_t k = code_.k();
    const Row one = hn::Set(Bytes(), 1);
    Row largest = one;
    for (std::size_t first = 0; first < frames; first += kFrames) {
      const std::size_t count = std::min(kFrames, frames - first);
      rows.clear(0, code_.length());
      frames_to_rows<std::uint8_t>({count, messages + first * k, k}, k,
                                   [&](std::size_t i, Row row) HWY_ATTR {
                                     largest = hn::Max(largest, row);
                                     rows.set(kept[i], hn::Min(row, one));
                                   });
      if (code_.crc_bits() != 0) {
        const Rows remainder = divide_by_crc();
        for (std::size_t i = k; i < code_.dimension(); ++i) rows.set(kept[i], remainder.get(i));
      }
      if (code_.systematic) {
        complete(code_.root());
      } else {
        const auto& links = code_.precoder.links();
        for (auto link = links.rbegin(); link != links.rend(); ++link) {
          rows.add(link->target, rows.get(link->source));
        }
        transform(code_.additions.begin(), code_.additions.end());
      }
      rows_to_frames<std::uint8_t>([=](std::size_t i) HWY_ATTR { return rows.get(sent[i]); }, n,
                                   {count, words + first * n, n});
    }
    return hn::AllTrue(Bytes(), hn::Eq(largest, one));
  }

  void read(const std::uint8_t* mother_words, std::size_t frames, std::uint8_t* messages,
            std::uint8_t* valid) override {
    const Rows rows{rows_.data()};
    const std::uint32_t* kept = code_.information_set.data();
    const std::size_t length = code_.length();
    const std::size_t k = code_.k();
    for (std::size_t first = 0; first < frames; first += kFrames) {
      const std::size_t count = std::min(kFrames, frames - first);
      frames_to_rows<std::uint8_t>({count, mother_words + first * length, length}, length,
                                   [=](std::size_t i, Row row) HWY_ATTR { rows.set(i, row); });
      if (!code_.systematic) undo_transform();
      if (valid != nullptr) check_crc(count, valid + first);
      if (messages != nullptr) {
        rows_to_frames<std::uint8_t>([=](std::size_t i) HWY_ATTR { return rows.get(kept[i]); }, k,
                                     {count, messages + first * k, k});
      }
    }
  }

 private:
  template <class Step>
  void transform(Step step, Step end) {
    const Rows rows{rows_.data()};
    const std::size_t length = code_.length();
    if (code_.has_chain) {
      for (; step != end; ++step) rows.add(*step);
      return;
    }
    // Plotkin levels commute, so several can be done at once in registers.
    std::size_t stride = 1;
    for (; 8 * stride <= length; stride *= 8) add_levels<8>(rows, length, stride);
    if (4 * stride == length) add_levels<4>(rows, length, stride);
    if (2 * stride == length) add_levels<2>(rows, length, stride);
  }

  void undo_transform() {
    transform(code_.additions.rbegin(), code_.additions.rend());
    const Rows rows{rows_.data()};
    for (const auto [source, target] : code_.precoder.links()) rows.add(target, rows.get(source));
  }

  /// Fills the frozen positions so that the node holds a codeword, leaving the kept ones alone.
  void complete(const Node& node) {
    const Rows rows{rows_.data()};
    if (node.dimension == node.length) return;
    if (node.dimension == 0) return rows.clear(node.offset, node.length);
    complete(code_.child(node, node.parts - 1));
    for (int j = node.parts - 2; j >= 0; --j) {
      const Node& part = code_.child(node, j);
      rows.add({part.offset, part.length});
      complete(part);
      rows.add({part.offset, part.length});
    }
  }

  /// Long division of the kept rows. The remainder is in the result's rows from k on.
  Rows divide_by_crc() {
    const Rows rows{rows_.data()};
    const Rows dividend{dividend_.data()};
    for (std::size_t i = 0; i < code_.dimension(); ++i)
      dividend.set(i, rows.get(code_.information_set[i]));
    for (std::size_t i = 0, k = code_.k(); i < k; ++i) {
      const Row quotient = dividend.get(i);
      const std::size_t last = i + code_.crc_bits();
      for (std::uint32_t terms = code_.crc.polynomial; terms != 0; terms &= terms - 1) {
        dividend.add(last - lowest_bit(terms), quotient);
      }
    }
    return dividend;
  }

  void check_crc(std::size_t count, std::uint8_t* valid) {
    Row passed = hn::Set(Bytes(), 1);
    if (code_.crc_bits() != 0) {
      const Rows remainder = divide_by_crc();
      for (std::size_t i = code_.k(); i < code_.dimension(); ++i) {
        passed = hn::AndNot(remainder.get(i), passed);
      }
    }
    HWY_ALIGN std::array<std::uint8_t, kFrames> lanes;
    hn::Store(passed, Bytes(), lanes.data());
    std::copy_n(lanes.begin(), count, valid);
  }

  const CodeTree& code_;
  Aligned<std::uint8_t> rows_;
  Aligned<std::uint8_t> dividend_;
};

}  // namespace

Encoder* new_encoder(const CodeTree& code) { return new RowEncoder(code); }

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(new_encoder);

std::unique_ptr<Encoder> make_encoder(const CodeTree& code) {
  return std::unique_ptr<Encoder>(HWY_DYNAMIC_DISPATCH(new_encoder)(code));
}

}  // namespace rmfec::detail
#endif
