// SPDX-License-Identifier: GPL-3.0-or-later
#include <array>
#include <atomic>
#include <optional>
#include <utility>

#include "blocks/base/noise_level.h"
#include "blocks/base/port.h"
#include "blocks/base/stream_end.h"
#include "modulation/level_estimator.h"
#include "rmfec/blocks/modulation.h"

namespace rmfec::blocks {
namespace {

using namespace detail;
using rmfec::detail::LevelEstimator;

/// An interpolator. It repeats gr::sync_interpolator's arithmetic, as its base is a sync_block.
class Demapper : public NoiseLevelBlock {
 public:
  Demapper(const Modulation& modulation, double window, const std::string& length_tag)
      : NoiseLevelBlock("rmfec_demapper", gr::io_signature::make(1, 2, sizeof(gr_complex)),
                        one_stream_of(1)),
        modulation_(modulation),
        width_(static_cast<int>(modulation.bits_per_symbol())),
        length_key_(key_or_nil(length_tag)),
        estimator_(modulation, window),
        estimate_db_(estimator_.esn0_db()) {
    set_relative_rate(modulation.bits_per_symbol(), 1);
    set_output_multiple(width_);
    // Room for what a usual input buffer gives, so that the thread is woken less often.
    set_min_output_buffer(0, std::max(16384L * width_, kSoftBufferItems));
    set_tag_propagation_policy(TPP_DONT);
  }

  double esn0_db() const override { return given_esn0_db().value_or(estimate_db_.load()); }

  bool start() override {
    keep_min_buffer(*this);
    return true;
  }

  int fixed_rate_ninput_to_noutput(int inputs) override { return inputs * width_; }
  int fixed_rate_noutput_to_ninput(int outputs) override { return outputs / width_; }

  void forecast(int outputs, gr_vector_int& required) override {
    std::fill(required.begin(), required.end(), std::max(outputs / width_, awaited()));
  }

  int general_work(int items, gr_vector_int& available, gr_vector_const_void_star& inputs,
                   gr_vector_void_star& outputs) override {
    if (!std::exchange(has_begun_, true) && inputs.size() == 1 && available[0] >= kFirstSymbols) {
      preview_ = estimator_;
      preview_->learn(static_cast<const gr_complex*>(inputs[0]), nullptr, kFirstSymbols);
    }
    work(items, inputs, outputs);
    pass_tags(static_cast<std::uint64_t>(items / width_));
    consume_each(items / width_);
    return items;
  }

  int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override {
    const auto* symbols = static_cast<const gr_complex*>(inputs[0]);
    const auto* gains = inputs.size() > 1 ? static_cast<const gr_complex*>(inputs[1]) : nullptr;
    auto* llr = static_cast<float*>(outputs[0]);
    const auto count = static_cast<std::size_t>(items / width_);
    if (const std::optional<double> level = given_esn0_db()) {
      modulation_.demap(symbols, gains, count, 2 * noise_variance(*level), llr);
      return items;
    }
    std::array<gr_complex, LevelEstimator::kChunk> amplitudes;
    for (std::size_t done = 0; done < count;) {
      const std::size_t size = std::min(count - done, estimator_.room());
      const gr_complex* known = gains == nullptr ? nullptr : gains + done;
      const LevelEstimator& level = preview_ ? *preview_ : estimator_;
      amplitudes.fill(static_cast<float>(level.amplitude()));
      modulation_.demap(symbols + done, known == nullptr ? amplitudes.data() : known, size,
                        level.noise(), llr + done * modulation_.bits_per_symbol());
      estimator_.learn(symbols + done, known, size);
      if (estimator_.room() == LevelEstimator::kChunk) preview_.reset();
      done += size;
    }
    estimate_db_ = estimator_.esn0_db();
    return items;
  }

 private:
  static constexpr int kFirstSymbols = LevelEstimator::kChunk;

  /// The estimator looks backwards, but QAM needs the amplitude from its first symbol on. So the
  /// block first waits for one chunk, unless the stream or its first packet is shorter.
  int awaited() {
    if (has_begun_ || given_esn0_db() || detail()->ninputs() > 1) return 0;
    if (stream_has_ended(*this, 0, kFirstSymbols - 1)) return 0;
    get_tags_in_range(tags_, 0, nitems_read(0), nitems_read(0) + 1, length_key_);
    const std::size_t packet = tags_.empty() ? 0 : packet_items(tags_[0], length_key_);
    return packet > 0 && packet < LevelEstimator::kChunk ? 0 : kFirstSymbols;
  }

  /// Only the symbols' tags: the gains may carry the same ones.
  void pass_tags(std::uint64_t symbols) {
    const std::uint64_t first = nitems_read(0);
    const std::uint64_t width = modulation_.bits_per_symbol();
    get_tags_in_range(tags_, 0, first, first + symbols);
    for (gr::tag_t& tag : tags_) {
      tag.offset = nitems_written(0) + (tag.offset - first) * width;
      if (ends_burst(tag)) tag.offset += width - 1;
      if (const std::size_t length = packet_items(tag, length_key_); length > 0) {
        tag.value = pmt::from_long(static_cast<long>(length * width));
      }
      add_item_tag(0, tag);
    }
  }

  Modulation modulation_;
  int width_;
  pmt::pmt_t length_key_;
  LevelEstimator estimator_;
  /// What the first chunk says, for use on that chunk.
  std::optional<LevelEstimator> preview_;
  bool has_begun_ = false;
  std::atomic<double> estimate_db_;
  std::vector<gr::tag_t> tags_;
};

}  // namespace

std::shared_ptr<NoiseLevelBlock> make_demapper(const Modulation& modulation, std::int64_t window,
                                               const std::string& length_tag) {
  const double symbols = in_range("window", static_cast<double>(window), 256, 1e9);
  return gnuradio::make_block_sptr<Demapper>(modulation, symbols, length_tag);
}

}  // namespace rmfec::blocks
