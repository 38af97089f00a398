// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/constellation.h"

namespace rmfec::detail {
namespace {

class Bpsk final : public Constellation {
 public:
  std::size_t bits_per_symbol() const override { return 1; }
  int symmetry() const override { return 2; }

  std::vector<Sample> map(const std::vector<std::uint8_t>& bits) const override {
    std::vector<Sample> symbols(bits.size());
    for (std::size_t i = 0; i < bits.size(); ++i) symbols[i] = 2.0F * bits[i] - 1;
    return symbols;
  }

  std::vector<float> llrs(const std::vector<Sample>& symbols, const Levels& levels) const override {
    const float factor = 4 * levels.amplitude / levels.noise;
    std::vector<float> result(symbols.size());
    for (std::size_t i = 0; i < symbols.size(); ++i) result[i] = factor * symbols[i].real();
    return result;
  }
};

class Qpsk final : public Constellation {
 public:
  std::size_t bits_per_symbol() const override { return 2; }
  int symmetry() const override { return 4; }

  std::vector<Sample> map(const std::vector<std::uint8_t>& bits) const override {
    std::vector<Sample> symbols(bits.size() / 2);
    for (std::size_t i = 0; i < symbols.size(); ++i) {
      symbols[i] = Sample(bits[2 * i] + bits[2 * i + 1] - 1, bits[2 * i + 1] - bits[2 * i]);
    }
    return symbols;
  }

  std::vector<float> llrs(const std::vector<Sample>& symbols, const Levels& levels) const override {
    const float factor = 2 * levels.amplitude / levels.noise;
    std::vector<float> result(2 * symbols.size());
    for (std::size_t i = 0; i < symbols.size(); ++i) {
      result[2 * i] = factor * (symbols[i].real() - symbols[i].imag());
      result[2 * i + 1] = factor * (symbols[i].real() + symbols[i].imag());
    }
    return result;
  }
};

}  // namespace

const Constellation& qpsk() {
  static const Qpsk kQpsk;
  return kQpsk;
}

const Constellation& bpsk() {
  static const Bpsk kBpsk;
  return kBpsk;
}

}  // namespace rmfec::detail
