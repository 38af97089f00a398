// SPDX-License-Identifier: GPL-3.0-or-later
#include "channels/word_channel.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "rmfec/noise.h"

namespace rmfec::detail {

WordChannel::WordChannel(Modulation modulation, std::size_t word_bits, std::size_t fade_length,
                         bool interleave)
    : modulation_(std::move(modulation)),
      fade_length_(fade_length),
      order_(interleave ? interleaver_order(word_bits) : std::vector<std::uint32_t>(word_bits)) {
  if (!interleave) std::iota(order_.begin(), order_.end(), 0);
}

void WordChannel::transmit(const Channel& channel, std::uint64_t first, std::size_t count,
                           const std::uint8_t* words, float* llr) const {
  using Symbol = Modulation::Symbol;
  const std::size_t n = word_bits();
  const std::size_t width = modulation_.bits_per_symbol();
  const std::size_t length = (n + width - 1) / width;
  const std::size_t filler = length * width - n;
  const std::size_t fades = fade_length_ == 0 ? 0 : (length - 1) / fade_length_ + 1;
  // A word's normal samples: its noise, and then the signs that fill its last symbol.
  const std::size_t draws = 2 * length + filler;
  const auto deviation = static_cast<float>(channel.level);

  const std::size_t batch = std::min(count, std::max<std::size_t>(1, Channel::kPiece / length));
  std::vector<float> noise(batch * draws);
  std::vector<float> fading(batch * 2 * fades);
  std::vector<std::uint8_t> bits(length * width);
  std::vector<Symbol> symbols(batch * length);
  std::vector<Symbol> gains(fades == 0 ? 0 : symbols.size());
  std::vector<float> soft(symbols.size() * width);

  for (std::size_t done = 0; done < count; done += batch) {
    const std::size_t size = std::min(batch, count - done);
    gaussian_noise(channel.seed, channel.stream, (first + done) * draws, size * draws,
                   noise.data());
    gaussian_noise(channel.seed, channel.stream + 1, (first + done) * 2 * fades, size * 2 * fades,
                   fading.data());
    for (std::size_t w = 0; w < size; ++w) {
      const std::uint8_t* word = words + (done + w) * n;
      const float* normal = noise.data() + w * draws;
      std::transform(order_.begin(), order_.end(), bits.begin(),
                     [word](std::uint32_t place) { return word[place]; });
      for (std::size_t i = 0; i < filler; ++i) bits[n + i] = normal[2 * length + i] > 0 ? 1 : 0;
      Symbol* y = symbols.data() + w * length;
      modulation_.map(bits.data(), length, y);
      for (std::size_t fade = 0; fade < fades; ++fade) {
        const float real = fading[2 * (w * fades + fade)] * std::sqrt(0.5F);
        const float imag = fading[2 * (w * fades + fade) + 1] * std::sqrt(0.5F);
        const std::size_t start = fade * fade_length_;
        for (std::size_t i = start; i < start + std::min(fade_length_, length - start); ++i) {
          gains[w * length + i] = {real, imag};
          y[i] = {real * y[i].real() - imag * y[i].imag(), real * y[i].imag() + imag * y[i].real()};
        }
      }
      auto* parts = reinterpret_cast<float*>(y);
      for (std::size_t i = 0; i < 2 * length; ++i) parts[i] += deviation * normal[i];
    }
    modulation_.demap(symbols.data(), fades == 0 ? nullptr : gains.data(), size * length,
                      2 * channel.level * channel.level, soft.data());
    for (std::size_t w = 0; w < size; ++w) {
      const float* from = soft.data() + w * length * width;
      float* to = llr + (done + w) * n;
      for (std::size_t i = 0; i < n; ++i) to[order_[i]] = from[i];
    }
  }
}

}  // namespace rmfec::detail
