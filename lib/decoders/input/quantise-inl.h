// SPDX-License-Identifier: GPL-3.0-or-later
// From floats to the integers of fixed_point.h. The sign is turned, so that negative means 1, and
// only an erasure becomes 0, so that no sign is lost.

#if defined(RMFEC_DECODERS_INPUT_QUANTISE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RMFEC_DECODERS_INPUT_QUANTISE_INL_H_
#undef RMFEC_DECODERS_INPUT_QUANTISE_INL_H_
#else
#define RMFEC_DECODERS_INPUT_QUANTISE_INL_H_
#endif

#include <hwy/cache_control.h>
#include <hwy/highway.h>

#include <algorithm>
#include <array>
#include <limits>

#include "core/support.h"
#include "core/transpose-inl.h"
#include "decoders/arithmetic-inl.h"
#include "decoders/engine.h"
#include "decoders/input/fixed_point.h"
#include "decoders/input/packed_tree.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {

template <typename T>
class Quantiser {
  using Floats = hn::ScalableTag<float>;
  using D = hn::ScalableTag<T>;
  using DU = hn::RebindToUnsigned<D>;
  static constexpr std::size_t kFloats = kLanes<float>;
  /// Frames are read in pieces of this many values, the last filled up with zeros.
  static constexpr std::size_t kPiece = kMaxVectorBytes;
  static constexpr T kLargest = std::numeric_limits<T>::max();

 public:
  Quantiser(const CodeTree& code, const FixedPoint& format)
      : code_(code),
        n_(code.n()),
        level_(format.level),
        // Gaussian noise has no value of 12 times its mean size, even alone: that is 9.6 σ.
        huge_(static_cast<unsigned>(std::min<float>(12 * level_, kLargest - 1))),
        // The 8-bit format gives such a value at most 3 steps, too few to weigh it by.
        tiny_(static_cast<unsigned>(std::max({level_ / 12, std::min(level_ / 4, 2.0F), 1.0F}))),
        tree_(code),
        is_tiny_(tree_.words()) {}

  /// The room for a frame of the mother code. Long frames are set apart by an odd number of cache
  /// lines, as a vector of them is read side by side.
  std::size_t stride() const {
    return round_up(code_.length(), kPiece) +
           (code_.length() >= 256 ? kMaxVectorBytes / sizeof(T) : 0);
  }

  /// Takes up to `most` open frames, from `next` on, and lists them in `frames`. Returns how many.
  /// It passes over a frame, and marks it as irregular, if a value is far above its level, or if an
  /// information bit rests on values far below it.
  HWY_NOINLINE std::size_t take(const Batch& batch, std::size_t& next, std::size_t most,
                                std::uint32_t* frames, T* values) {
    // Short frames are measured several at a time, so that none waits for its division.
    constexpr std::size_t kTogether = 8;
    const std::size_t together = std::clamp<std::size_t>(1024 / n_, 1, kTogether);
    const std::size_t step = stride();
    std::size_t count = 0;
    while (count < most && next < batch.frames) {
      std::array<std::uint32_t, kTogether> found;
      std::array<float, kTogether> scales;
      std::size_t size = 0;
      for (; size < std::min(together, most - count) && next < batch.frames; ++next) {
        if (batch.status[next] != Status::open) continue;
        found[size] = next;
        scales[size++] = batch.levelled ? level_ : scale_of(batch.llr + next * n_);
      }
      for (std::size_t i = 0; i < size; ++i) {
        const float* llr = batch.llr + found[i] * n_;
        T* frame = values + count * step;
        if (scales[i] != 0 && (convert(scales[i], llr, !batch.levelled, frame) || batch.levelled)) {
          if (n_ != code_.length()) to_mother_code(frame);
          frames[count++] = found[i];
        } else {
          batch.status[found[i]] = Status::irregular;
        }
      }
    }
    return count;
  }

  /// Returns whether the frame is regular, and marks nothing. If it has no level, that is all.
  HWY_NOINLINE bool take_one(const Batch& batch, std::size_t frame, T* values) {
    const float* llr = batch.llr + frame * n_;
    const float scale = batch.levelled ? level_ : scale_of(llr);
    const bool regular = scale != 0 && convert(scale, llr, !batch.levelled, values);
    if (n_ != code_.length()) to_mother_code(values);
    return regular || batch.levelled;
  }

 private:
  /// Calls use(the first index, the values) for each piece.
  template <class Use>
  HWY_INLINE void each_piece(const float* llr, const Use& use) const {
    const std::size_t n = n_;
    HWY_ALIGN std::array<float, kPiece> last;
    for (std::size_t first = 0; first < n; first += kPiece) {
      const float* piece = llr + first;
      if (HWY_UNLIKELY(n - first < kPiece)) {
        for (std::size_t i = 0; i < kPiece; i += kFloats) {
          hn::Store(load_first(Floats(), piece + i, n - std::min(n, first + i)), Floats(),
                    &last[i]);
        }
        piece = last.data();
      }
      use(first, piece);
    }
  }

  template <class Tag>
  static HWY_INLINE float sum_by_halves(Tag /*d*/, hn::Vec<Tag> lanes) {
    if constexpr (hn::MaxLanes(Tag()) == 1) {
      return hn::GetLane(lanes);
    } else {
      const hn::Half<Tag> half;
      return sum_by_halves(half, hn::Add(hn::LowerHalf(half, lanes), hn::UpperHalf(half, lanes)));
    }
  }

  /// 0 if the frame has no level that floats can work with. Every target adds in the same order:
  /// 32 running sums, which are then folded by halves.
  HWY_INLINE float scale_of(const float* llr) const {
    const Floats d;
    constexpr std::size_t kSums = 32 / kFloats;
    std::array<hn::Vec<Floats>, kSums> sums;
    sums.fill(hn::Zero(d));
    each_piece(llr, [&](std::size_t /*first*/, const float* piece) HWY_ATTR {
      for (std::size_t j = 0; j < kSums; ++j) {
        const float* at = piece + j * kFloats;
        sums[j] = sums[j] + (hn::Abs(hn::LoadU(d, at)) + hn::Abs(hn::LoadU(d, at + 32)));
      }
    });
    for (std::size_t half = kSums / 2; half > 0; half /= 2) {
      for (std::size_t j = 0; j < half; ++j) sums[j] = hn::Add(sums[j], sums[j + half]);
    }
    const float sum = sum_by_halves(d, sums[0]);
    return sum > 1e-25F && sum < 1e35F ? level_ * static_cast<float>(n_) / sum : 0;
  }

#if HWY_TARGET == HWY_AVX2
  /// The same bytes as the general way below, in half the instructions: it narrows first, with
  /// saturation. A float's bits, narrowed likewise, keep its sign and whether it is 0.
  static HWY_INLINE hn::Vec256<std::uint8_t> rounded_bytes(hn::Vec<Floats> scale,
                                                           const float* llr) {
    const auto narrowed = [llr](const auto& integers) HWY_ATTR {
      const auto part = [&](std::size_t i)
                            HWY_ATTR { return integers(hn::LoadU(Floats(), llr + 8 * i)); };
      return _mm256_packs_epi16(_mm256_packs_epi32(part(0), part(1)),
                                _mm256_packs_epi32(part(2), part(3)));
    };
    const __m256i values =
        narrowed([scale](auto x) HWY_ATTR { return _mm256_cvtps_epi32((x * scale).raw); });
    const __m256i signs =
        narrowed([](auto x) HWY_ATTR { return _mm256_castps_si256((hn::Zero(Floats()) - x).raw); });
    const hn::Full256<std::uint8_t> d;
    const auto sizes = hn::Clamp(hn::Vec256<std::uint8_t>{_mm256_abs_epi8(values)}, hn::Set(d, 1),
                                 hn::Set(d, 127));
    return {_mm256_permutevar8x32_epi32(_mm256_sign_epi8(sizes.raw, signs),
                                        _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7))};
  }
#endif

  /// A vector of integers from as many floats.
  template <typename Item>
  static HWY_INLINE auto rounded(hn::Vec<Floats> scale, const float* llr) {
    const hn::ScalableTag<Item> d;
#if HWY_TARGET == HWY_AVX2
    if constexpr (sizeof(Item) == 1) return rounded_bytes(scale, llr);
#endif
    if constexpr (sizeof(Item) == sizeof(float)) {
      const Floats floats;
      const auto value = hn::LoadU(floats, llr);
      const auto size =
          hn::Min(hn::Max(hn::Abs(value) * scale, hn::Set(floats, 1)), hn::Set(floats, kLargest));
      // After this sum a float's low bits are the nearest integer.
      const auto shifted = hn::Set(floats, 0x1.8p23F) - hn::CopySignToAbs(size, value);
      return hn::BitCast(d, hn::IfThenElseZero(hn::Gt(hn::Abs(value), hn::Zero(floats)), shifted));
    } else {
      using Wide = hwy::MakeWide<Item>;
      return hn::ConcatEven(d, hn::BitCast(d, rounded<Wide>(scale, llr + kLanes<Wide>)),
                            hn::BitCast(d, rounded<Wide>(scale, llr)));
    }
  }

  /// Fetches a piece's worth of the next four pages, a cache line of each. Four streams come from
  /// main memory a quarter faster than one. An address past the batch does no harm.
  static HWY_INLINE void read_ahead(const float* piece) {
    constexpr std::uintptr_t kPage = 4096;
    constexpr std::uintptr_t kPages = kPiece * sizeof(float) / 64;
    constexpr std::uintptr_t kSpan = kPages * kPage;
    const auto address = reinterpret_cast<std::uintptr_t>(piece);
    const std::uintptr_t first = (address / kSpan + 1) * kSpan + address % kSpan / kPages;
    for (std::uintptr_t page = 0; page < kPages; ++page)
      hwy::Prefetch(reinterpret_cast<const float*>(first + page * kPage));
  }

  /// Returns whether the frame is regular.
  HWY_INLINE bool convert(float scale, const float* llr, bool checks, T* values) {
    const DU du;
    const auto factor = hn::Set(Floats(), scale);
    const auto huge = hn::Set(du, huge_);
    const auto tiny = hn::Set(du, tiny_);
    auto largest = huge;
    std::size_t tiny_count = 0;
    std::uint64_t* is_tiny = is_tiny_.data();
    each_piece(llr, [&](std::size_t first, const float* piece) HWY_ATTR {
      read_ahead(llr + first);
      std::uint64_t bits = 0;
      for (std::size_t i = 0; i < kPiece; i += kLanes<T>) {
        const auto value = as_signed(rounded<hn::TFromD<DU>>(factor, piece + i));
        hn::Store(value, D(), values + first + i);
        const auto size = magnitude(value);
        largest = hn::Max(largest, size);
        bits |= mask_bits(du, hn::Eq(hn::Max(size, tiny), tiny)) << i;
      }
      is_tiny[first / kPiece] = bits;
      tiny_count += hwy::PopCount(bits);
    });
    const std::size_t padding = round_up(n_, kPiece) - n_;
    return hn::AllTrue(du, hn::Eq(largest, huge)) &&
           (!checks || !tree_.hides_information(is_tiny, tiny_count - padding));
  }

  /// A punctured bit is an erasure, and a shortened one is certainly 0.
  void to_mother_code(T* frame) const {
    std::size_t end = code_.length() - code_.shortened;
    std::fill_n(frame + end, code_.shortened, kLargest);
    if (end == n_) return;
    const std::uint32_t* sent = code_.rate_matching.data();
    std::size_t i = n_;
    if (sent[0] + n_ == end) {  // Only the first bits are punctured.
      std::copy_backward(frame, frame + n_, frame + end);
      std::fill_n(frame, sent[0], 0);
      end = i;
    }
    while (end > i) {
      --end;
      frame[end] = i > 0 && sent[i - 1] == end ? frame[--i] : 0;
    }
    for (const std::uint32_t position : code_.also_shortened) frame[position] = kLargest;
  }

  const CodeTree& code_;
  std::size_t n_;
  float level_;
  unsigned huge_;
  unsigned tiny_;
  PackedTree tree_;
  std::vector<std::uint64_t> is_tiny_;
};

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
