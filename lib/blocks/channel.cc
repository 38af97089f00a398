// SPDX-License-Identifier: GPL-3.0-or-later
#include "rmfec/blocks/channel.h"

#include <gnuradio/io_signature.h>

#include <atomic>
#include <cmath>
#include <limits>
#include <sstream>
#include <stdexcept>
#include <string>

#include "blocks/level_estimator.h"
#include "rmfec/noise.h"

namespace rmfec::blocks {
namespace {

double checked(const char* name, double value, double least, double most) {
  if (value >= least && value <= most) return value;
  std::ostringstream message;
  message << name << " must be from " << least << " to " << most << ", not " << value;
  throw std::invalid_argument(message.str());
}

double checked_db(const char* name, double value) { return checked(name, value, -100, 200); }

double noise_variance(double esn0_db) { return 0.5 * std::pow(10.0, -esn0_db / 10); }

gr::io_signature::sptr one_stream_of(std::size_t floats) {
  return gr::io_signature::make(1, 1, static_cast<int>(floats * sizeof(float)));
}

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

template <std::size_t Dimensions>
class Demodulator : public NoiseLevelBlock {
 public:
  explicit Demodulator(double window)
      : NoiseLevelBlock("rmfec_bpsk_demod", one_stream_of(Dimensions), one_stream_of(1)),
        estimator_(window),
        estimate_db_(estimator_.esn0_db()) {}

  double esn0_db() const override { return given_esn0_db().value_or(estimate_db_.load()); }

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
  LevelEstimator estimator_;
  std::atomic<double> estimate_db_;
};

}  // namespace

void NoiseLevelBlock::set_ebn0_db(double ebn0_db) {
  const std::lock_guard lock(mutex_);
  level_db_ = checked_db("ebn0_db", ebn0_db);
  per_bit_ = true;
}

void NoiseLevelBlock::set_esn0_db(double esn0_db) {
  const std::lock_guard lock(mutex_);
  level_db_ = checked_db("esn0_db", esn0_db);
  per_bit_ = false;
}

void NoiseLevelBlock::set_rate(double rate) {
  const std::lock_guard lock(mutex_);
  rate_ = checked("rate (message bits in a symbol)", rate, 1e-9, 16);
}

std::optional<double> NoiseLevelBlock::given_esn0_db() const {
  const std::lock_guard lock(mutex_);
  if (level_db_ && per_bit_) return *level_db_ + 10 * std::log10(rate_);
  return level_db_;
}

std::shared_ptr<NoiseLevelBlock> make_awgn(bool complex, std::uint64_t seed) {
  return gnuradio::make_block_sptr<Awgn>(complex ? 2U : 1U, seed);
}

std::shared_ptr<NoiseLevelBlock> make_bpsk_demodulator(bool complex, std::int64_t window) {
  const double symbols = checked("window", static_cast<double>(window), 256, 1e9);
  if (complex) return gnuradio::make_block_sptr<Demodulator<2>>(symbols);
  return gnuradio::make_block_sptr<Demodulator<1>>(symbols);
}

}  // namespace rmfec::blocks
