// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/encoder.h"

#include "core/aligned.h"
#include "core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codes/encoder.cc"
#include <hwy/foreach_target.h>

#include "codes/rows-inl.h"
#include "core/portable_target.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

class RowEncoder final : public Encoder {
 public:
  RowEncoder(const CodeTree& code, bool selects)
      : code_(code), crc_terms_(crc_terms_of_information(code)), rows_(code.length() * kRowBytes) {
    if (!selects) return;
    for (const std::uint32_t index : code.bit_selection)
      selected_.push_back(code.rate_matching[index]);
  }

  bool encode(const std::uint8_t* messages, std::size_t frames, std::uint8_t* words) override {
    const Rows rows{rows_.data()};
    const std::uint32_t* information = code_.information_set.data();
    const auto& positions = selected_.empty() ? code_.rate_matching : selected_;
    const std::uint32_t* sent = positions.data();
    const std::size_t n = positions.size();
    const std::size_t k = code_.k();
    const Row one = hn::Set(Bytes(), 1);
    Row largest = one;
    for (std::size_t first = 0; first < frames; first += kRowBytes) {
      const std::size_t count = std::min(kRowBytes, frames - first);
      rows.clear(0, code_.length());
      frames_to_rows<std::uint8_t>({count, messages + first * k, k}, k,
                                   [&](std::size_t i, Row row) HWY_ATTR {
                                     largest = hn::Max(largest, row);
                                     rows.set(information[i], as_bits(row));
                                   });
      if (code_.crc_bits() != 0) append_crc();
      if (code_.systematic) {
        complete(code_.root());
      } else {
        transform();
      }
      bit_rows_to_frames([=](std::size_t i) HWY_ATTR { return rows.get(sent[i]); }, n, count,
                         [](std::size_t j) { return j; },
                         [=](std::size_t j) { return words + (first + j) * n; });
    }
    return hn::AllTrue(Bytes(), hn::Eq(largest, one));
  }

 private:
  void append_crc() {
    const Rows rows{rows_.data()};
    const std::uint32_t* information = code_.information_set.data();
    const auto crc = crc_syndrome(
        Bytes(), [=](std::size_t j) HWY_ATTR { return rows.get(information[j]); },
        crc_terms_.data(), code_.k(), code_.crc_bits());
    for (std::size_t bit = 0; bit < code_.crc_bits(); ++bit) {
      rows.set(information[code_.dimension() - 1 - bit],
               as_bits(hn::And(crc[bit / 8], hn::Set(Bytes(), 1U << (bit % 8)))));
    }
  }

  void transform() {
    const Rows rows{rows_.data()};
    for (const auto [source, target] : code_.message_map) rows.add(target, rows.get(source));
    const auto& links = code_.precoder.links();
    for (auto link = links.rbegin(); link != links.rend(); ++link) {
      rows.add(link->target, rows.get(link->source));
    }
    if (!code_.has_chain) return plotkin_transform(rows, code_.length());
    for (const Addition step : code_.additions) rows.add(step);
  }

  /// Fills the frozen positions so that the node holds a codeword, leaving the others alone.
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

  const CodeTree& code_;
  std::vector<CrcTerm> crc_terms_;
  Scratch<std::uint8_t> rows_;
  std::vector<std::uint32_t> selected_;
};

}  // namespace

Encoder* new_encoder(const CodeTree& code, bool selects) { return new RowEncoder(code, selects); }

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(new_encoder);

std::unique_ptr<Encoder> make_encoder(const CodeTree& code) {
  return std::unique_ptr<Encoder>(HWY_DYNAMIC_DISPATCH(new_encoder)(code, true));
}

std::unique_ptr<Encoder> make_encoder_before_selection(const CodeTree& code) {
  return std::unique_ptr<Encoder>(HWY_DYNAMIC_DISPATCH(new_encoder)(code, false));
}

BitMatrix generator_matrix(const CodeTree& code) {
  const std::size_t n = code.channel_bits();
  const std::size_t k = code.k();
  std::vector<std::uint8_t> identity(k * k);
  for (std::size_t i = 0; i < k; ++i) identity[i * k + i] = 1;
  std::vector<std::uint8_t> words(k * n);
  make_encoder(code)->encode(identity.data(), k, words.data());
  BitMatrix rows(k, n);
  for (std::size_t i = 0; i < k; ++i) {
    for (std::size_t j = 0; j < n; ++j) rows.add_bit(i, j, words[i * n + j] != 0);
  }
  return rows;
}

}  // namespace rmfec::detail
#endif
