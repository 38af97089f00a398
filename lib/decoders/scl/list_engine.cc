// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/scl/list_engine.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "codes/encoder.h"
#include "core/aligned.h"

namespace rmfec::detail {
namespace {

/// The coder checks this many words in the time of one.
constexpr std::size_t kWordsAtOnce = kMaxVectorBytes;

class ListEngine final : public Engine {
 public:
  ListEngine(const CodeTree& code, std::vector<std::unique_ptr<ListSearch>> stages,
             double enough_margin)
      : code_(code),
        stages_(std::move(stages)),
        // A wrong word passes the CRC once in 2^bits.
        enough_margin_(enough_margin - code.crc_bits() * std::log(2.0)),
        encoder_(code.crc_bits() != 0 ? make_encoder(code) : nullptr),
        candidates_(code.crc_bits() != 0 ? kWordsAtOnce * code.length() : 0) {}

  void decode(const float* llr, std::size_t frames, std::uint8_t* words) override {
    const std::size_t length = code_.length();
    for (std::size_t f = 0; f < frames; ++f) decode_frame(llr + f * length, words + f * length);
  }

 private:
  void decode_frame(const float* llr, std::uint8_t* word) {
    bool found = false;
    for (const auto& stage : stages_) {
      const std::size_t count = stage->search(llr, encoder_ ? Goal::list : Goal::best);
      const std::optional<std::size_t> rank = encoder_ ? first_valid(*stage, count) : 0;
      if (rank || !found) stage->word(rank.value_or(0), word);
      found = found || rank.has_value();
      if (rank && (stage == stages_.back() || stage->margin(*rank) >= enough_margin_)) return;
    }
  }

  std::optional<std::size_t> first_valid(ListSearch& search, std::size_t count) {
    std::array<std::uint8_t, kWordsAtOnce> valid{};
    // The best word nearly always passes, so it goes alone.
    for (std::size_t first = 0, batch = 1; first < count; first += batch, batch = kWordsAtOnce) {
      batch = std::min(batch, count - first);
      for (std::size_t i = 0; i < batch; ++i) {
        search.word(first + i, &candidates_[i * code_.length()]);
      }
      encoder_->read(candidates_.data(), batch, nullptr, valid.data());
      for (std::size_t i = 0; i < batch; ++i) {
        if (valid[i] != 0) return first + i;
      }
    }
    return std::nullopt;
  }

  const CodeTree& code_;
  std::vector<std::unique_ptr<ListSearch>> stages_;
  double enough_margin_;
  std::unique_ptr<Encoder> encoder_;
  std::vector<std::uint8_t> candidates_;
};

class CrcCascade final : public Engine {
 public:
  CrcCascade(const CodeTree& code, std::unique_ptr<Engine> first, std::unique_ptr<Engine> second)
      : length_(code.length()),
        first_(std::move(first)),
        second_(std::move(second)),
        encoder_(make_encoder(code)) {}

  void decode(const float* llr, std::size_t frames, std::uint8_t* words) override {
    first_->decode(llr, frames, words);
    std::array<std::uint8_t, kWordsAtOnce> valid{};
    for (std::size_t f = 0; f < frames; ++f) {
      std::uint8_t* word = words + f * length_;
      if (f % kWordsAtOnce == 0) {
        encoder_->read(word, std::min(kWordsAtOnce, frames - f), nullptr, valid.data());
      }
      if (valid[f % kWordsAtOnce] == 0) second_->decode(llr + f * length_, 1, word);
    }
  }

 private:
  std::size_t length_;
  std::unique_ptr<Engine> first_;
  std::unique_ptr<Engine> second_;
  std::unique_ptr<Encoder> encoder_;
};

}  // namespace

std::unique_ptr<Engine> make_list_engine(const CodeTree& code,
                                         std::vector<std::unique_ptr<ListSearch>> stages,
                                         double enough_margin) {
  return std::make_unique<ListEngine>(code, std::move(stages), enough_margin);
}

std::unique_ptr<Engine> make_crc_cascade(const CodeTree& code, std::unique_ptr<Engine> first,
                                         std::unique_ptr<Engine> second) {
  return std::make_unique<CrcCascade>(code, std::move(first), std::move(second));
}

}  // namespace rmfec::detail
