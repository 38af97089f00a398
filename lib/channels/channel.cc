// SPDX-License-Identifier: GPL-3.0-or-later
#include "channels/channel.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>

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

constexpr std::size_t kPiece = Channel::kPiece;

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

/// Gives each bit an LLR of size `spared`, or with the channel's probability one of size `hit`.
void hit_at_random(const Channel& channel, std::uint64_t first, std::size_t count,
                   const std::uint8_t* bits, float* llr, float spared, float hit) {
  HWY_ALIGN std::array<std::uint32_t, kPiece> draws;
  random_words(channel.seed, channel.stream, first, count, draws.data());
  // 0 - hit keeps an erasure at +0.
  const std::array<float, 4> outputs{-spared, spared, 0 - hit, hit};
  const auto threshold = static_cast<std::uint64_t>(std::llround(channel.level * 0x1p32));
  for (std::size_t i = 0; i < count; ++i) {
    llr[i] = outputs[(draws[i] < threshold ? 2U : 0U) | (bits[i] & 1U)];
  }
}

void bsc(const Channel& channel, std::uint64_t first, std::size_t count, const std::uint8_t* bits,
         float* llr) {
  const auto size = static_cast<float>(std::log1p(-channel.level) - std::log(channel.level));
  hit_at_random(channel, first, count, bits, llr, size, -size);
}

void bec(const Channel& channel, std::uint64_t first, std::size_t count, const std::uint8_t* bits,
         float* llr) {
  hit_at_random(channel, first, count, bits, llr, std::numeric_limits<float>::infinity(), 0);
}

}  // namespace
}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

struct ChannelModel {
  std::string_view name;
  /// Gives the model's transmit() for one piece, on the SIMD target in use.
  decltype (&transmit) (*sender)();
};

namespace {

HWY_EXPORT(awgn);
HWY_EXPORT(rayleigh);
HWY_EXPORT(bsc);
HWY_EXPORT(bec);

constexpr std::array kModels{
    ChannelModel{"awgn", [] { return HWY_DYNAMIC_DISPATCH(awgn); }},
    ChannelModel{"rayleigh", [] { return HWY_DYNAMIC_DISPATCH(rayleigh); }},
    ChannelModel{"bsc", [] { return HWY_DYNAMIC_DISPATCH(bsc); }},
    ChannelModel{"bec", [] { return HWY_DYNAMIC_DISPATCH(bec); }},
};

}  // namespace

const ChannelModel* channel_model(std::string_view name) {
  for (const ChannelModel& model : kModels) {
    if (model.name == name) return &model;
  }
  throw std::invalid_argument("there is no channel model named " + std::string(name));
}

void transmit(const Channel& channel, std::uint64_t first, std::size_t count,
              const std::uint8_t* bits, float* llr) {
  for (std::size_t done = 0; done < count;) {
    // Pieces after the first begin on the generator's own block boundaries.
    const std::size_t room = Channel::kPiece - (first + done) % Channel::kPiece;
    const std::size_t size = std::min(room, count - done);
    channel.model->sender()(channel, first + done, size, bits + done, llr + done);
    done += size;
  }
}

}  // namespace rmfec::detail
#endif
