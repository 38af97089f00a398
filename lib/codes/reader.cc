// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/reader.h"

#include "core/aligned.h"
#include "core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codes/reader.cc"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>

#include "codes/rows-inl.h"
#include "core/portable_target.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

class RowReader final : public Reader {
 public:
  explicit RowReader(const CodeTree& code)
      : code_(code), crc_terms_(crc_terms_of_word(code)), rows_(code.length() * kRowBytes) {}

  void read(const std::uint8_t* words, std::size_t stride, std::size_t count,
            const std::uint32_t* frames, const Results& results) override {
    const Rows rows{rows_.data()};
    for (std::size_t first = 0; first < count; first += kRowBytes) {
      const std::size_t size = std::min(kRowBytes, count - first);
      frames_to_rows<std::uint8_t>({size, words + first * stride, stride}, code_.length(),
                                   [=](std::size_t i, Row row)
                                       HWY_ATTR { rows.set(i, as_bits(row)); });
      std::array<std::uint8_t, kRowBytes> lanes;
      std::array<std::uint32_t, kRowBytes> places;
      for (std::size_t j = 0; j < size; ++j) {
        lanes[j] = j;
        places[j] = frames != nullptr ? frames[first + j] : first + j;
      }
      if (results.valid != nullptr) {
        HWY_ALIGN std::array<std::uint8_t, kRowBytes> failures;
        check_rows(rows.bytes, failures.data());
        for (std::size_t j = 0; j < size; ++j) results.valid[places[j]] = failures[j] == 0 ? 1 : 0;
      }
      read_rows(rows.bytes, size, lanes.data(), places.data(), results);
    }
  }

  void check_rows(const std::uint8_t* rows, std::uint8_t* failures) override {
    const auto row = [=](std::size_t i)
                         HWY_ATTR { return hn::Load(Bytes(), rows + i * kRowBytes); };
    hn::Store(crc_failures(Bytes(), row, crc_terms_, code_.crc_bits()), Bytes(), failures);
  }

  void read_rows(std::uint8_t* bytes, std::size_t count, const std::uint8_t* lanes,
                 const std::uint32_t* frames, const Results& results) override {
    const Rows rows{bytes};
    if (results.words != nullptr)
      write(rows, code_.rate_matching.data(), code_.n(), count, lanes, frames, results.words);
    if (results.messages == nullptr) return;
    if (!code_.systematic) undo_transform(rows);
    write(rows, code_.information_set.data(), code_.k(), count, lanes, frames, results.messages);
  }

 private:
  static HWY_NOINLINE void write(Rows rows, const std::uint32_t* positions, std::size_t length,
                                 std::size_t count, const std::uint8_t* lanes,
                                 const std::uint32_t* frames, std::uint8_t* bits) {
    // The frames are written side by side, an order that no processor foresees. As most often they
    // are neighbours, they have a cache line for each row, which is fetched as that row is read.
    const std::uint8_t* first = bits + frames[0] * length;
    const auto row = [=](std::size_t i) HWY_ATTR {
      hwy::Prefetch(first + (i + length) * kRowBytes);
      return rows.get(positions[i]);
    };
    bit_rows_to_frames(
        row, length, count, [=](std::size_t j) { return lanes[j]; },
        [=](std::size_t j) { return bits + frames[j] * length; });
  }

  void undo_transform(Rows rows) const {
    if (code_.has_chain) {
      for (auto step = code_.additions.rbegin(); step != code_.additions.rend(); ++step)
        rows.add(*step);
    } else {
      plotkin_transform(rows, code_.length());
    }
    for (const auto [source, target] : code_.precoder.links()) rows.add(target, rows.get(source));
    for (auto link = code_.message_map.rbegin(); link != code_.message_map.rend(); ++link)
      rows.add(link->target, rows.get(link->source));
  }

  const CodeTree& code_;
  std::vector<CrcTerm> crc_terms_;
  Scratch<std::uint8_t> rows_;
};

}  // namespace

Reader* new_reader(const CodeTree& code) { return new RowReader(code); }

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(new_reader);

std::unique_ptr<Reader> make_reader(const CodeTree& code) {
  return std::unique_ptr<Reader>(HWY_DYNAMIC_DISPATCH(new_reader)(code));
}

}  // namespace rmfec::detail
#endif
