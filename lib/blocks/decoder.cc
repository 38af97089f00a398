// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <array>
#include <boost/thread/thread.hpp>
#include <string_view>

#include "blocks/base/batching_block.h"
#include "core/support.h"
#include "rmfec/blocks/coding.h"

namespace rmfec::blocks {
namespace {

using namespace detail;
using rmfec::detail::refuse;

enum Extra : std::uint8_t { kCodeword, kSoft, kConfidence, kList, kMetrics, kExtraCount };
constexpr std::array<std::string_view, kExtraCount> kExtraNames = {"codeword", "soft", "confidence",
                                                                   "list", "metrics"};
/// The output that carries each extra, or 0 if none does.
using ExtraPorts = std::array<std::size_t, kExtraCount>;

ExtraPorts find_ports(const std::vector<std::string>& names) {
  ExtraPorts ports{};
  for (std::size_t i = 0; i < names.size(); ++i) {
    const auto extra = static_cast<std::size_t>(
        std::find(kExtraNames.begin(), kExtraNames.end(), names[i]) - kExtraNames.begin());
    if (extra == kExtraCount) {
      refuse("unknown output '", names[i],
             "': choose from codeword, soft, confidence, list and metrics");
    }
    if (ports[extra] != 0) refuse("output '", names[i], "' is named twice");
    ports[extra] = i + 1;
  }
  return ports;
}

Layout decoder_layout(const Decoder& decoder, std::int64_t threads, const Framing& framing,
                      const DecoderExtras& extras) {
  // Enough soft values for the fastest decoder's batches, and few enough to stay in the cache.
  constexpr std::size_t kBatchValues = 1U << 18U;
  const std::size_t n = decoder.code().n();
  const std::size_t k = decoder.code().k();
  const std::size_t paths = decoder.list_capacity();
  const std::array<Port, kExtraCount> shapes = {{{n, 1, framing.packed},
                                                 {k, sizeof(float)},
                                                 {1, sizeof(float)},
                                                 {paths * k, 1, framing.packed},
                                                 {paths, sizeof(float)}}};
  Layout layout{{n, sizeof(float)}, {{k, 1, framing.packed}}, framing};
  const ExtraPorts ports = find_ports(extras.outputs);
  layout.outputs.resize(1 + extras.outputs.size());
  for (std::size_t extra = 0; extra < kExtraCount; ++extra) {
    if (ports[extra] != 0) layout.outputs[ports[extra]] = shapes[extra];
  }
  const auto shares = static_cast<std::size_t>(std::min<std::int64_t>(threads, 8));
  layout.buffered_frames = shares * kBatchValues / n;
  return layout;
}

class StreamDecoder : public BatchingBlock<DecoderBlock> {
 public:
  StreamDecoder(Decoder decoder, const Layout& layout, const DecoderExtras& extras)
      : BatchingBlock("rmfec_decoder", layout),
        decoder_(std::move(decoder)),
        ports_(find_ports(extras.outputs)),
        counts_corrected_(extras.count_corrected) {
    // This is how top_block::stop() reaches a block.
    decoder_.set_interrupt_check([] { boost::this_thread::interruption_point(); });
  }

  std::optional<std::uint64_t> corrected_bits() const override {
    if (!counts_corrected_) return std::nullopt;
    return corrected_.load();
  }

 private:
  void process(const void* input, std::size_t frames, const std::vector<void*>& outputs) override {
    const auto* llr = static_cast<const float*>(input);
    auto* messages = static_cast<std::uint8_t*>(outputs[0]);
    valid_.resize(decoder_.code().crc_bits() > 0 ? frames : 0);
    decoder_.decode(llr, frames, messages, valid_.empty() ? nullptr : valid_.data());
    for (std::size_t frame = 0; frame < valid_.size(); ++frame) {
      tag_frame(frame, valid_key_, pmt::from_bool(valid_[frame] != 0));
    }
    if (ports_[kSoft] != 0 || ports_[kConfidence] != 0) {
      decoder_.decode_soft(llr, frames, target(kSoft, outputs, soft_, frames * decoder_.code().k()),
                           target(kConfidence, outputs, confidence_, frames));
    }
    if (ports_[kList] != 0 || ports_[kMetrics] != 0) give_list(llr, frames, outputs);
    if (ports_[kCodeword] != 0 || counts_corrected_) give_words(llr, messages, frames, outputs);
  }

  /// Where an extra is written: to its output, or to `spare` if it has none.
  template <typename T>
  T* target(Extra extra, const std::vector<void*>& outputs, std::vector<T>& spare,
            std::size_t size) const {
    if (ports_[extra] != 0) return static_cast<T*>(outputs[ports_[extra]]);
    spare.resize(size);
    return spare.data();
  }

  void give_list(const float* llr, std::size_t frames, const std::vector<void*>& outputs) {
    metrics_.resize(frames * decoder_.list_capacity());
    decoder_.decode_list(llr, frames,
                         target(kList, outputs, bits_, metrics_.size() * decoder_.code().k()),
                         metrics_.data());
    if (ports_[kMetrics] == 0) return;
    std::transform(metrics_.begin(), metrics_.end(), static_cast<float*>(outputs[ports_[kMetrics]]),
                   [](double metric) { return static_cast<float>(metric); });
  }

  void give_words(const float* llr, const std::uint8_t* messages, std::size_t frames,
                  const std::vector<void*>& outputs) {
    const std::size_t n = decoder_.code().n();
    std::uint8_t* words = target(kCodeword, outputs, bits_, frames * n);
    decoder_.code().encode(messages, frames, words);
    for (std::size_t frame = 0; frame < frames && counts_corrected_; ++frame) {
      const std::size_t count = count_corrected(llr + frame * n, words + frame * n, n);
      tag_frame(frame, corrected_key_, pmt::from_long(static_cast<long>(count)));
      corrected_ += count;
    }
  }

  Decoder decoder_;
  ExtraPorts ports_;
  bool counts_corrected_;
  std::atomic<std::uint64_t> corrected_ = 0;
  pmt::pmt_t valid_key_ = pmt::intern("valid");
  pmt::pmt_t corrected_key_ = pmt::intern("corrected");
  std::vector<std::uint8_t> valid_;
  std::vector<std::uint8_t> bits_;
  std::vector<float> soft_;
  std::vector<float> confidence_;
  std::vector<double> metrics_;
};

}  // namespace

std::shared_ptr<DecoderBlock> make_decoder(const Code& code, const DecoderOptions& options,
                                           const Framing& framing, const DecoderExtras& extras) {
  Decoder decoder(code, options);
  const Layout layout = decoder_layout(decoder, options.threads, framing, extras);
  return gnuradio::make_block_sptr<StreamDecoder>(std::move(decoder), layout, extras);
}

}  // namespace rmfec::blocks
