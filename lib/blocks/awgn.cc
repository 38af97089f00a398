// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <cmath>
#include <limits>

#include "blocks/base/channel_seed.h"
#include "blocks/base/noise_level.h"
#include "blocks/base/port.h"
#include "rmfec/noise.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

class Awgn : public AwgnBlock {
 public:
  Awgn(std::size_t dimensions, std::optional<std::uint64_t> seed)
      : AwgnBlock("rmfec_awgn", one_stream_of(dimensions), one_stream_of(dimensions)),
        dimensions_(dimensions),
        seeding_(seed) {
    if (dimensions == 1) set_min_output_buffer(0, kSoftBufferItems);
  }

  std::optional<std::uint64_t> seed() const override { return seeding_.get(); }

  double esn0_db() const override {
    return given_esn0_db().value_or(std::numeric_limits<double>::infinity());
  }

  bool check_topology(int /*inputs*/, int /*outputs*/) override {
    seeding_.enrol(unique_id());
    return true;
  }

  bool start() override {
    keep_min_buffer(*this);
    seed_ = seeding_.get().value_or(0);
    return true;
  }

  int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override {
    const auto* clean = static_cast<const float*>(inputs[0]);
    auto* noisy = static_cast<float*>(outputs[0]);
    const std::size_t count = static_cast<std::size_t>(items) * dimensions_;
    const auto sigma = static_cast<float>(std::sqrt(noise_variance(esn0_db())));
    drawn_ += count;
    if (sigma == 0) {
      std::copy_n(clean, count, noisy);
      return items;
    }
    gaussian_noise(seed_, 0, drawn_ - count, count, noisy);
    for (std::size_t i = 0; i < count; ++i) noisy[i] = clean[i] + sigma * noisy[i];
    return items;
  }

 private:
  std::size_t dimensions_;
  ChannelSeed seeding_;
  std::uint64_t seed_ = 0;
  std::uint64_t drawn_ = 0;
};

}  // namespace

std::shared_ptr<AwgnBlock> make_awgn(bool complex, std::optional<std::uint64_t> seed) {
  return gnuradio::make_block_sptr<Awgn>(complex ? 2U : 1U, seed);
}

}  // namespace rmfec::blocks
