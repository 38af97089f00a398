// SPDX-License-Identifier: GPL-3.0-or-later
// Counter-based random numbers: Philox words, and the Box-Muller transform of them.
// Only correctly rounded operations are used, so that every vector target gives the same bits.
#include "rmfec/noise.h"

#include <algorithm>
#include <array>

#include "core/random_words.h"
#include "core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/noise.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

/// A block has a row for each of Philox's four outputs, as long as the widest vector.
constexpr std::size_t kRow = 16;
constexpr std::size_t kBlock = 4 * kRow;

using Words = hn::CappedTag<std::uint32_t, kRow>;
using Pairs = hn::Repartition<std::uint64_t, Words>;
using Ints = hn::Rebind<std::int32_t, Words>;
using Floats = hn::Rebind<float, Words>;
using WordVec = hn::Vec<Words>;
using PairVec = hn::Vec<Pairs>;
using FloatVec = hn::Vec<Floats>;

/// Philox's four words, each in the low half of a 64-bit lane, where multiplication needs it.
struct Philox {
  PairVec x0, x1, x2, x3;

  HWY_INLINE void round(PairVec key0, PairVec key1) {
    const PairVec p0 = hn::MulEven(hn::BitCast(Words(), x0), hn::Set(Words(), 0xD2511F53U));
    const PairVec p1 = hn::MulEven(hn::BitCast(Words(), x2), hn::Set(Words(), 0xCD9E8D57U));
    x0 = hn::Xor(hn::ShiftRight<32>(p1), hn::Xor(x1, key0));
    x2 = hn::Xor(hn::ShiftRight<32>(p0), hn::Xor(x3, key1));
    x1 = p1;
    x3 = p0;
  }
};

HWY_INLINE WordVec interleave(PairVec even, PairVec odd) {
  return hn::OddEven(hn::BitCast(Words(), hn::ShiftLeft<32>(odd)), hn::BitCast(Words(), even));
}

/// Both stages are long chains of dependent operations. Several vectors go through them side by
/// side, so that the processor has work while it waits for a result.
constexpr std::size_t kLanes = hn::MaxLanes(Words());
constexpr std::size_t kPhiloxWays = std::min<std::size_t>(2, kRow / kLanes);
constexpr std::size_t kWays = std::min<std::size_t>(4, 2 * kRow / kLanes);

void word_blocks(std::uint64_t seed, std::uint64_t stream, std::uint64_t first_block,
                 std::size_t blocks, std::uint32_t* HWY_RESTRICT words) {
  constexpr std::size_t kRounds = 7;
  const Pairs pairs;
  const PairVec even_lanes = hn::ShiftLeft<1>(hn::Iota(pairs, 0));
  for (std::size_t start = 0; start < blocks * kRow; start += kPhiloxWays * kLanes) {
    const std::uint64_t counter = first_block * kRow + start;
    // By turns, the even and the odd lanes of a vector of words.
    std::array<Philox, 2 * kPhiloxWays> states;
    for (std::size_t i = 0; i < states.size(); ++i) {
      states[i] = {hn::Add(hn::Set(pairs, counter),
                           hn::Add(even_lanes, hn::Set(pairs, i / 2 * kLanes + i % 2))),
                   hn::Set(pairs, counter >> 32U), hn::Set(pairs, stream),
                   hn::Set(pairs, stream >> 32U)};
    }
    HWY_UNROLL(7)
    for (std::size_t round = 0; round < kRounds; ++round) {
      const PairVec key0 = hn::Set(pairs, seed + round * 0x9E3779B9U);
      const PairVec key1 = hn::Set(pairs, (seed >> 32U) + round * 0xBB67AE85U);
      for (Philox& state : states) state.round(key0, key1);
    }
    for (std::size_t way = 0; way < kPhiloxWays; ++way) {
      const Philox& even = states[2 * way];
      const Philox& odd = states[2 * way + 1];
      std::uint32_t* out = words + start / kRow * kBlock + start % kRow + way * kLanes;
      hn::StoreU(interleave(even.x0, odd.x0), Words(), out);
      hn::StoreU(interleave(even.x1, odd.x1), Words(), out + kRow);
      hn::StoreU(interleave(even.x2, odd.x2), Words(), out + 2 * kRow);
      hn::StoreU(interleave(even.x3, odd.x3), Words(), out + 3 * kRow);
    }
  }
}

HWY_INLINE FloatVec constant(float value) { return hn::Set(Floats(), value); }

HWY_INLINE FloatVec to_float(WordVec signed_word) {
  return hn::ConvertTo(Floats(), hn::BitCast(Ints(), signed_word));
}

struct SideBySide {
  FloatVec way[kWays];
};

/// Where the first sample of a pair lies: pairs take an even row and the row below it.
constexpr std::size_t offset(std::size_t pair) { return pair / kRow * 2 * kRow + pair % kRow; }

/// Horner's rule, highest power first. The fits below interpolate at Chebyshev points, and are
/// good to about 5e-7. bench/noise_fits.py finds them again.
template <typename... Lower>
HWY_INLINE SideBySide polynomial(const SideBySide& x, float highest, Lower... lower) {
  SideBySide sum;
  for (FloatVec& way : sum.way) way = constant(highest);
  const auto step = [&](float coefficient) HWY_ATTR {
    for (std::size_t w = 0; w < kWays; ++w) {
      sum.way[w] = hn::Add(hn::Mul(sum.way[w], x.way[w]), constant(coefficient));
    }
  };
  (step(lower), ...);
  return sum;
}

/// Writes -2 ln u, for u in (0, 1] made of 31 bits of a word and the lowest 10 of the word a row
/// below. With 32 bits alone, the tails would be coarse from 6 standard deviations on.
HWY_INLINE void write_squared_radii(const std::uint32_t* HWY_RESTRICT words,
                                    float* HWY_RESTRICT out) {
  SideBySide x;
  SideBySide octaves;
  for (std::size_t w = 0; w < kWays; ++w) {
    const WordVec coarse = hn::Load(Words(), words + offset(w * kLanes));
    const WordVec fine = hn::Load(Words(), words + offset(w * kLanes) + kRow);
    const WordVec midpoint =
        hn::Or(hn::ShiftLeft<1>(hn::And(fine, hn::Set(Words(), 0x3FFU))), hn::Set(Words(), 1U));
    const FloatVec u = hn::Add(hn::Mul(to_float(hn::ShiftRight<1>(coarse)), constant(0x1p-31F)),
                               hn::Mul(to_float(midpoint), constant(0x1p-42F)));

    // u = 2^exponent (1 + x), with 1 + x between sqrt(1/2) and sqrt(2).
    constexpr std::int32_t kBitsOfRootHalf = 0x3F3504F3;
    const auto bits = hn::BitCast(Ints(), u);
    const auto exponent = hn::ShiftRight<23>(hn::Sub(bits, hn::Set(Ints(), kBitsOfRootHalf)));
    x.way[w] =
        hn::Sub(hn::BitCast(Floats(), hn::Sub(bits, hn::ShiftLeft<23>(exponent))), constant(1));
    octaves.way[w] = hn::Mul(hn::ConvertTo(Floats(), exponent), constant(-1.38629436F));
  }
  const SideBySide log_over_x =
      polynomial(x, 0.197907016F, -0.322524965F, 0.345564127F, -0.398266971F, 0.499378145F,
                 -0.666692138F, 1.00000751F, -1.99999988F);
  for (std::size_t w = 0; w < kWays; ++w) {
    hn::StoreU(hn::Add(octaves.way[w], hn::Mul(log_over_x.way[w], x.way[w])), Floats(),
               out + offset(w * kLanes));
  }
}

/// Turns each squared radius into a pair of samples, a row apart. In the word a row below, the top
/// 21 bits are an angle in (-pi/2, pi/2), and the next adds pi to it.
HWY_INLINE void rotate(const std::uint32_t* HWY_RESTRICT words, float* HWY_RESTRICT samples) {
  SideBySide radius;
  SideBySide turn;
  SideBySide square;
  for (std::size_t w = 0; w < kWays; ++w) {
    const WordVec word = hn::Load(Words(), words + offset(w * kLanes) + kRow);
    radius.way[w] = hn::CopySign(hn::Sqrt(hn::LoadU(Floats(), samples + offset(w * kLanes))),
                                 hn::BitCast(Floats(), hn::ShiftLeft<21>(word)));
    const WordVec midpoint =
        hn::Or(hn::And(word, hn::Set(Words(), ~0x7FFU)), hn::Set(Words(), 0x400U));
    turn.way[w] = hn::Mul(to_float(midpoint), constant(0x1p-31F));
    square.way[w] = hn::Mul(turn.way[w], turn.way[w]);
  }
  const SideBySide cosine =
      polynomial(square, 0.000858134474F, -0.0208105147F, 0.253650665F, -1.23369825F, 0.99999994F);
  const SideBySide sine_over_turn = polynomial(square, 0.000151671702F, -0.00467414362F,
                                               0.0796899199F, -0.645963788F, 1.57079637F);
  for (std::size_t w = 0; w < kWays; ++w) {
    float* out = samples + offset(w * kLanes);
    const FloatVec sine = hn::Mul(turn.way[w], sine_over_turn.way[w]);
    hn::StoreU(hn::Mul(radius.way[w], cosine.way[w]), Floats(), out);
    hn::StoreU(hn::Mul(radius.way[w], sine), Floats(), out + kRow);
  }
}

void gaussian_blocks(std::uint64_t seed, std::uint64_t stream, std::uint64_t first_block,
                     std::size_t blocks, float* HWY_RESTRICT samples) {
  // Short loops over a cached buffer overlap better in the processor than one long loop.
  constexpr std::size_t kBlocksAtOnce = 16;
  HWY_ALIGN std::array<std::uint32_t, kBlocksAtOnce * kBlock> words;
  for (std::size_t done = 0; done < blocks; done += kBlocksAtOnce) {
    const std::size_t count = std::min(kBlocksAtOnce, blocks - done);
    float* out = samples + done * kBlock;
    word_blocks(seed, stream, first_block + done, count, words.data());
    for (std::size_t pair = 0; pair < count * kBlock / 2; pair += kWays * kLanes) {
      write_squared_radii(words.data() + offset(pair), out + offset(pair));
    }
    for (std::size_t pair = 0; pair < count * kBlock / 2; pair += kWays * kLanes) {
      rotate(words.data() + offset(pair), out + offset(pair));
    }
  }
}

}  // namespace
}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {
namespace {

HWY_EXPORT(word_blocks);
HWY_EXPORT(gaussian_blocks);

/// Cuts items [first, first + count) out of a sequence that is made in whole blocks.
template <typename Item, typename MakeBlocks>
void cut_from_blocks(MakeBlocks make, std::uint64_t seed, std::uint64_t stream, std::uint64_t first,
                     std::size_t count, Item* items) {
  constexpr std::size_t kBlock = HWY_NAMESPACE::kBlock;
  while (count > 0) {
    const std::size_t skip = first % kBlock;
    std::size_t made = skip == 0 ? count - count % kBlock : 0;
    if (made > 0) {
      make(seed, stream, first / kBlock, made / kBlock, items);
    } else {
      std::array<Item, kBlock> block{};
      make(seed, stream, first / kBlock, 1, block.data());
      made = std::min(count, kBlock - skip);
      std::copy_n(block.data() + skip, made, items);
    }
    first += made;
    items += made;
    count -= made;
  }
}

}  // namespace

void random_words(std::uint64_t seed, std::uint64_t stream, std::uint64_t first, std::size_t count,
                  std::uint32_t* words) {
  cut_from_blocks(HWY_DYNAMIC_DISPATCH(word_blocks), seed, stream, first, count, words);
}

}  // namespace rmfec::detail

void rmfec::gaussian_noise(std::uint64_t seed, std::uint64_t stream, std::uint64_t first,
                           std::size_t count, float* samples) {
  using namespace detail;
  cut_from_blocks(HWY_DYNAMIC_DISPATCH(gaussian_blocks), seed, stream, first, count, samples);
}
#endif
