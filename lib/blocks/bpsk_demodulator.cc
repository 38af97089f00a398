// SPDX-License-Identifier: GPL-3.0-or-later
#include <atomic>

#include "blocks/base/noise_level.h"
#include "blocks/base/port.h"
#include "dsp/m2m4_estimator.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

template <std::size_t Dimensions>
class Demodulator : public NoiseLevelBlock {
 public:
  explicit Demodulator(double window)
      : NoiseLevelBlock("rmfec_bpsk_demod", one_stream_of(Dimensions), one_stream_of(1)),
        estimator_(window),
        estimate_db_(estimator_.esn0_db()) {
    set_min_output_buffer(0, kSoftBufferItems);
  }

  double esn0_db() const override { return given_esn0_db().value_or(estimate_db_.load()); }

  bool start() override {
    keep_min_buffer(*this);
    return true;
  }

  int work(int items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override {
    const auto* symbols = static_cast<const float*>(inputs[0]);
    auto* llr = static_cast<float*>(outputs[0]);
    const auto count = static_cast<std::size_t>(items);
    if (const std::optional<double> level = given_esn0_db()) {
      const auto scale = static_cast<float>(2 / noise_variance(*level));
      for (std::size_t i = 0; i < count; ++i) llr[i] = scale * symbols[i * Dimensions];
    } else {
      for (std::size_t i = 0; i < count; ++i) llr[i] = estimator_.llr(symbols[i * Dimensions]);
      estimate_db_ = estimator_.esn0_db();
    }
    return items;
  }

 private:
  rmfec::detail::M2m4Estimator estimator_;
  std::atomic<double> estimate_db_;
};

}  // namespace

std::shared_ptr<NoiseLevelBlock> make_bpsk_demodulator(bool complex, std::int64_t window) {
  const double symbols = in_range("window", static_cast<double>(window), 256, 1e9);
  if (complex) return gnuradio::make_block_sptr<Demodulator<2>>(symbols);
  return gnuradio::make_block_sptr<Demodulator<1>>(symbols);
}

}  // namespace rmfec::blocks
