// SPDX-License-Identifier: GPL-3.0-or-later
#include "channels/channel.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "core/random_words.h"
#include "core/simd_config.h"
#include "rmfec/noise.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channels/channel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

/// Small enough for a piece's noise to stay in the first-level cache.
constexpr std::size_t kPiece = 1024;

/// Turns a vector of noise into LLRs: `spread` times it, plus `signal` with the sign of each bit.
template <typename Floats>
HWY_INLINE void add_signal(Floats floats, const std::uint8_t* bits, hn::Vec<Floats> signal,
                           hn::Vec<Floats> spread, float* llr) {
  const hn::Rebind<std::uint32_t, Floats> words;
  const auto ones = hn::PromoteTo(words, hn::LoadU(hn::Rebind<std::uint8_t, Floats>(), bits));
  const auto sent = hn::Xor(hn::Neg(signal), hn::BitCast(floats, hn::ShiftLeft<31>(ones)));
  hn::StoreU(hn::Add(sent, hn::Mul(spread, hn::LoadU(floats, llr))), floats, llr);
}

/// Calls step(tag, position) with whole vectors, and with single lanes for what is left.
template <typename Step>
HWY_INLINE void for_each_vector(std::size_t count, const Step& step) {
  const hn::ScalableTag<float> whole;
  std::size_t i = 0;
  for (; i + hn::Lanes(whole) <= count; i += hn::Lanes(whole)) step(whole, i);
  for (; i < count; ++i) step(hn::CappedTag<float, 1>(), i);
}

void awgn(const Channel& channel, std::uint64_t first, std::size_t count, const std::uint8_t* bits,
          float* llr) {
  gaussian_noise(channel.seed, channel.stream, first, count, llr);
  const auto signal = static_cast<float>(2 / (channel.level * channel.level));
  const auto spread = static_cast<float>(2 / channel.level);
  for_each_vector(count, [&](auto floats, std::size_t i) HWY_ATTR {
    add_signal(floats, bits + i, hn::Set(floats, signal), hn::Set(floats, spread), llr + i);
  });
}

/// Each symbol has its own gain, of mean power 1, which the receiver knows.
void rayleigh(const Channel& channel, std::uint64_t first, std::size_t count,
              const std::uint8_t* bits, float* llr) {
  HWY_ALIGN std::array<float, 2 * kPiece> fading;
  gaussian_noise(channel.seed, channel.stream, first, count, llr);
  gaussian_noise(channel.seed, channel.stream + 1, 2 * first, 2 * count, fading.data());
  const auto signal = static_cast<float>(2 / (channel.level * channel.level));
  const auto spread = static_cast<float>(2 / channel.level);
  for_each_vector(count, [&](auto floats, std::size_t i) HWY_ATTR {
    auto real = hn::Zero(floats);
    auto imag = hn::Zero(floats);
    hn::LoadInterleaved2(floats, fading.data() + 2 * i, real, imag);
    const auto power =
        hn::Mul(hn::Add(hn::Mul(real, real), hn::Mul(imag, imag)), hn::Set(floats, 0.5F));
    add_signal(floats, bits + i, hn::Mul(power, hn::Set(floats, signal)),
               hn::Mul(hn::Sqrt(power), hn::Set(floats, spread)), llr + i);
  });
}

void flip_or_erase(const Channel& channel, std::uint64_t first, std::size_t count,
                   const std::uint8_t* bits, float* llr) {
  HWY_ALIGN std::array<std::uint32_t, kPiece> draws;
  random_words(channel.seed, channel.stream, first, count, draws.data());
  const bool erases = channel.kind == Channel::Kind::kErasure;
  const float spared =
      erases ? std::numeric_limits<float>::infinity()
             : static_cast<float>(std::log1p(-channel.level) - std::log(channel.level));
  const std::array<float, 4> outputs{-spared, spared, erases ? 0 : spared, erases ? 0 : -spared};
  const auto threshold = static_cast<std::uint64_t>(std::llround(channel.level * 0x1p32));
  for (std::size_t i = 0; i < count; ++i) {
    llr[i] = outputs[(draws[i] < threshold ? 2U : 0U) | (bits[i] & 1U)];
  }
}

void transmit_pieces(const Channel& channel, std::uint64_t first, std::size_t count,
                     const std::uint8_t* bits, float* llr) {
  auto* send = flip_or_erase;
  if (channel.kind == Channel::Kind::kAwgn) send = awgn;
  if (channel.kind == Channel::Kind::kRayleigh) send = rayleigh;
  for (std::size_t done = 0; done < count;) {
    // Pieces after the first begin on the generator's own block boundaries.
    const std::size_t size = std::min<std::size_t>(kPiece - (first + done) % kPiece, count - done);
    send(channel, first + done, size, bits + done, llr + done);
    done += size;
  }
}

}  // namespace
}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(transmit_pieces);

void transmit(const Channel& channel, std::uint64_t first, std::size_t count,
              const std::uint8_t* bits, float* llr) {
  HWY_DYNAMIC_DISPATCH(transmit_pieces)(channel, first, count, bits, llr);
}

}  // namespace rmfec::detail
#endif
