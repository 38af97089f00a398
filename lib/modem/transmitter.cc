// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>

#include "modem/format.h"
#include "modem/phasors.h"
#include "rmfec/burst.h"

namespace rmfec {

using detail::kPulseReach;
using detail::kRampSymbols;

BurstTransmitter::BurstTransmitter(const Code& code, const BurstOptions& options)
    : packets_(code, detail::burst_max_bytes(code, options)),
      layout_(std::make_shared<detail::Layout>(code)),
      sps_(options.sps) {}

std::size_t BurstTransmitter::burst_samples(std::size_t bytes) const {
  return layout_->duration(packets_.coded_bits(bytes)) * sps_;
}

std::vector<std::complex<float>> BurstTransmitter::modulate(const std::uint8_t* payload,
                                                            std::size_t size) const {
  const auto coded = packets_.encode(payload, size);
  const detail::Header header{detail::kFormatVersion, static_cast<std::uint32_t>(size),
                              detail::code_check(packets_.code())};
  auto symbols = layout_->scrambler(-static_cast<std::ptrdiff_t>(kRampSymbols), kRampSymbols);
  const auto rest = layout_->assemble(header, coded);
  symbols.insert(symbols.end(), rest.begin(), rest.end());
  for (std::size_t i = 0; i < kRampSymbols; ++i) {
    const float weight = std::pow(std::sin(detail::kPi / 2 * (i + 1) / (kRampSymbols + 1)), 2);
    symbols[i] *= weight;
    symbols[symbols.size() - 1 - i] *= weight;
  }

  std::vector<float> taps(2 * kPulseReach * sps_ + 1);
  for (std::size_t i = 0; i < taps.size(); ++i) {
    taps[i] = detail::kAmplitude * detail::pulse(static_cast<double>(i) / sps_ - kPulseReach);
  }
  std::vector<float> wave(burst_samples(size));
  for (std::size_t symbol = 0; symbol < symbols.size(); ++symbol) {
    const float value = symbols[symbol];
    for (std::size_t i = 0; i < taps.size(); ++i) wave[symbol * sps_ + i] += value * taps[i];
  }
  return {wave.begin(), wave.end()};
}

}  // namespace rmfec
