// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>

#include <array>
#include <atomic>
#include <cmath>

#include "blocks/base/channel_seed.h"
#include "core/support.h"
#include "rmfec/blocks/modulation.h"
#include "rmfec/noise.h"

namespace rmfec::blocks {
namespace {

class BlockFading : public FadingBlock {
 public:
  explicit BlockFading(std::optional<std::uint64_t> seed)
      : FadingBlock("rmfec_fading", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                    gr::io_signature::make(1, 2, sizeof(gr_complex))),
        seeding_(seed) {}

  void set_fade_length(std::int64_t fade_length) override {
    if (fade_length < 1) rmfec::detail::refuse("fade_length must be 1 or more, not ", fade_length);
    wanted_length_ = fade_length;
  }

  bool check_topology(int /*inputs*/, int /*outputs*/) override {
    seeding_.enrol(unique_id());
    return true;
  }

  bool start() override {
    seed_ = seeding_.get().value_or(0);
    return true;
  }

  int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override {
    const auto* clean = static_cast<const gr_complex*>(inputs[0]);
    auto* faded = static_cast<gr_complex*>(outputs[0]);
    auto* gains = outputs.size() > 1 ? static_cast<gr_complex*>(outputs[1]) : nullptr;
    if (const std::int64_t wanted = wanted_length_; wanted != length_) {
      length_ = wanted;
      left_ = 0;
    }
    for (int i = 0; i < items; ++i, --left_) {
      if (left_ == 0) begin_fade();
      faded[i] = clean[i] * gain_;
      if (gains != nullptr) gains[i] = gain_;
    }
    return items;
  }

 private:
  void begin_fade() {
    // Stream 0 is the AWGN channel's, so the two may have one seed.
    const std::size_t at = drawn_ % normal_.size();
    if (at == 0) gaussian_noise(seed_, 1, drawn_, normal_.size(), normal_.data());
    gain_ = gr_complex(normal_[at], normal_[at + 1]) * std::sqrt(0.5F);
    drawn_ += 2;
    left_ = length_;
  }

  rmfec::blocks::detail::ChannelSeed seeding_;
  std::uint64_t seed_ = 0;
  std::atomic<std::int64_t> wanted_length_ = 1;
  std::int64_t length_ = 1;
  std::int64_t left_ = 0;
  gr_complex gain_;
  std::array<float, 1024> normal_{};
  std::uint64_t drawn_ = 0;
};

}  // namespace

std::shared_ptr<FadingBlock> make_fading(std::int64_t fade_length,
                                         std::optional<std::uint64_t> seed) {
  auto block = gnuradio::make_block_sptr<BlockFading>(seed);
  block->set_fade_length(fade_length);
  return block;
}

}  // namespace rmfec::blocks
