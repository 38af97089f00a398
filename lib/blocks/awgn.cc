// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>
#include <limits>

#include "blocks/base/noise_level.h"
#include "rmfec/noise.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

class Awgn : public NoiseLevelBlock {
 public:
  Awgn(std::size_t dimensions, std::uint64_t seed)
      : NoiseLevelBlock("rmfec_awgn", one_stream_of(dimensions), one_stream_of(dimensions)),
        dimensions_(dimensions),
        seed_(seed) {}

  double esn0_db() const override {
    return given_esn0_db().value_or(std::numeric_limits<double>::infinity());
  }

  int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override {
    const auto* clean = static_cast<const float*>(inputs[0]);
    auto* noisy = static_cast<float*>(outputs[0]);
    const std::size_t count = static_cast<std::size_t>(items) * dimensions_;
    const auto sigma = static_cast<float>(std::sqrt(noise_variance(esn0_db())));
    gaussian_noise(seed_, 0, drawn_, count, noisy);
    drawn_ += count;
    for (std::size_t i = 0; i < count; ++i) noisy[i] = clean[i] + sigma * noisy[i];
    return items;
  }

 private:
  std::size_t dimensions_;
  std::uint64_t seed_;
  std::uint64_t drawn_ = 0;
};

}  // namespace

std::shared_ptr<NoiseLevelBlock> make_awgn(bool complex, std::uint64_t seed) {
  return gnuradio::make_block_sptr<Awgn>(complex ? 2U : 1U, seed);
}

}  // namespace rmfec::blocks
