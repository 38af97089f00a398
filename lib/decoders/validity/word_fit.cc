// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/validity/word_fit.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "core/aligned.h"
#include "core/simd_config.h"
#include "core/support.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/validity/word_fit.cc"
#include <hwy/foreach_target.h>

#include "decoders/float_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

class VectorWordFit final : public WordFit {
  using V = FloatVector;
  static constexpr hn::ScalableTag<float> d{};
  static constexpr std::size_t kWidth = hn::MaxLanes(d);
  /// Every target keeps this many running sums, and so adds in the same order.
  static constexpr std::size_t kSums = kMaxVectorBytes / sizeof(float);
  /// Odds stay between this and its inverse, so that the product of two is a normal float.
  static constexpr float kLeastOdds = 1e-18F;

 public:
  explicit VectorWordFit(const CodeTree& code)
      : code_(code),
        agreements_(round_up(code.n(), kSums)),
        odds_(2 * round_up(code.length(), kSums)),
        kinds_(code.length(), {0.5F, 0}) {
    std::fill(kinds_.end() - code.shortened, kinds_.end(), Kind{1, 0});
    for (const std::uint32_t position : code.also_shortened) kinds_[position] = {1, 0};
    for (const std::uint32_t position : code.information_set) kinds_[position] = {1, 1};
  }

  Summary load(const float* llr, const std::uint8_t* word) override {
    // A value this far above all that go against the word is as good as certain.
    constexpr float kLargest = 1e4F;
    float* agreements = agreements_.data();
    for (std::size_t i = 0, n = code_.n(); i < n; ++i)
      agreements[i] = llr[i] * static_cast<float>(2 * word[i] - 1);
    V least = hn::Zero(d);
    for (std::size_t i = 0; i < agreements_.size(); i += kWidth) {
      const V value = hn::Load(d, agreements + i);
      least = hn::IfThenElse(hn::Lt(value, least), value, least);
    }
    const float unit = -hn::GetLane(hn::MinOfLanes(d, least));
    if (unit == 0 || std::isinf(unit)) return {unit};

    const auto [count, sum, squares, cubes, against, discrepancy] =
        sums<6>([=](std::size_t i) HWY_ATTR {
          const V given = hn::Load(d, agreements + i);
          const auto known = hn::Gt(hn::Abs(given), hn::Zero(d));
          const V value =
              hn::IfThenElseZero(known, hn::Min(given / hn::Set(d, unit), hn::Set(d, kLargest)));
          hn::Store(value, d, agreements + i);
          const auto wrong = hn::Lt(value, hn::Zero(d));
          return std::array{hn::IfThenElseZero(known, hn::Set(d, 1)),
                            value,
                            value * value,
                            value * value * value,
                            hn::IfThenElseZero(wrong, hn::Set(d, 1)),
                            hn::IfThenElseZero(wrong, hn::Neg(value))};
        });
    return {unit, count, sum, squares, cubes, against, discrepancy};
  }

  Expectation expect(float scale) const override {
    const auto [mean, variance, cost] = sums<3>([&](std::size_t i) HWY_ATTR {
      const V size = hn::Abs(hn::Load(d, &agreements_[i]));
      const V odds = exp_of_minus(size * hn::Set(d, scale));
      const V right = hn::Set(d, 1) / (odds + hn::Set(d, 1));
      const V part = size * odds * right;
      return std::array{part, part * size * right, log_of_quotient(odds, odds + hn::Set(d, 2))};
    });
    const auto padding = static_cast<float>(agreements_.size() - code_.n());
    return {mean, variance, cost - padding * static_cast<float>(M_LN2)};
  }

  /// This is soft-output list decoding with a list of 1 that is held to the word. With every
  /// decision known, SC decoding is a transform of the odds against the word's bits.
  double odds_of_others(float scale) override {
    const std::size_t length = code_.length();
    float* odds = odds_.data();
    float* spare = odds + odds_.size() / 2;
    for (std::size_t i = 0; i < agreements_.size(); i += kWidth) {
      const V llr = hn::Load(d, &agreements_[i]) * hn::Set(d, scale);
      const V small = hn::Max(exp_of_minus(hn::Abs(llr)), hn::Set(d, kLeastOdds));
      hn::Store(hn::IfThenElse(hn::Lt(llr, hn::Zero(d)), hn::Set(d, 1) / small, small), d,
                odds + i);
    }
    if (code_.n() != length) {
      std::swap(odds, spare);
      std::fill_n(odds, length - code_.shortened, 1.0F);
      std::fill_n(odds + length - code_.shortened, code_.shortened, kLeastOdds);
      for (const std::uint32_t position : code_.also_shortened) odds[position] = kLeastOdds;
      for (std::size_t i = 0; i < code_.n(); ++i) odds[code_.rate_matching[i]] = spare[i];
    }
    if (code_.has_chain || length < 2 * kWidth) {
      const hn::CappedTag<float, 1> one;
      for (auto step = code_.additions.rbegin(); step != code_.additions.rend(); ++step) {
        for (float* a = odds + step->target; a < odds + step->target + step->length; ++a) {
          const auto [f, g] = butterfly(one, a, a + step->length);
          a[0] = hn::GetLane(f);
          a[step->length] = hn::GetLane(g);
        }
      }
    } else {
      // Interleaving the halves gives every level of the tree the same loop (Pease).
      for (std::size_t nodes = 1; nodes < length; nodes *= 2, std::swap(odds, spare)) {
        for (std::size_t i = 0; i < length / 2; i += kWidth) {
          const auto [f, g] = butterfly(d, odds + i, odds + length / 2 + i);
          hn::StoreInterleaved2(f, g, d, spare + 2 * i);
        }
      }
    }

    // The paths that left the word earlier go on either way, but half of them end at a frozen bit.
    // A few positions are taken together, so that they need not wait for those before them. Over
    // a long code the weight could leave the range of a double, and come back.
    constexpr std::size_t kTogether = 8;
    double others = 0;
    for (std::size_t first = code_.information_set.front(); first < length;) {
      double growth = 1;
      double forked = 0;
      for (const std::size_t end = std::min(first + kTogether, length); first < end; ++first) {
        const double factor = (1 + odds[first]) * kinds_[first].survivors;
        growth *= factor;
        forked = forked * factor + odds[first] * kinds_[first].forks;
      }
      others = std::clamp(others * growth + forked, 1e-100, 1e100);
    }
    return others;
  }

 private:
  /// The share of other paths that a position lets through, and 1 if a path can leave the word.
  struct Kind {
    float survivors;
    float forks;
  };

  /// The paper's formulas (4) and (5) for odds.
  template <class D>
  static HWY_INLINE std::array<hn::Vec<D>, 2> butterfly(D tag, const float* first,
                                                        const float* second) {
    const auto a = hn::LoadU(tag, first);
    const auto b = hn::LoadU(tag, second);
    const auto both = a * b;
    return {(a + b) / (both + hn::Set(tag, 1)),
            hn::Clamp(both, hn::Set(tag, kLeastOdds), hn::Set(tag, 1 / kLeastOdds))};
  }

  /// Adds up each of the vectors that terms(index) gives.
  template <std::size_t kCount, class Terms>
  HWY_INLINE std::array<float, kCount> sums(const Terms& terms) const {
    HWY_ALIGN std::array<std::array<float, kSums>, kCount> lanes;
    for (std::size_t lane = 0; lane < kSums; lane += kWidth) {
      std::array<V, kCount> running;
      running.fill(hn::Zero(d));
      for (std::size_t i = lane; i < agreements_.size(); i += kSums) {
        const auto term = terms(i);
        for (std::size_t j = 0; j < kCount; ++j) running[j] = running[j] + term[j];
      }
      for (std::size_t j = 0; j < kCount; ++j) hn::Store(running[j], d, &lanes[j][lane]);
    }
    std::array<float, kCount> totals;
    for (std::size_t j = 0; j < kCount; ++j) {
      const hn::FixedTag<float, 4> four;
      const auto part = [&](std::size_t i) HWY_ATTR { return hn::Load(four, &lanes[j][4 * i]); };
      hn::Store((part(0) + part(1)) + (part(2) + part(3)), four, lanes[j].data());
      totals[j] = (lanes[j][0] + lanes[j][1]) + (lanes[j][2] + lanes[j][3]);
    }
    return totals;
  }

  const CodeTree& code_;
  /// Zeros fill it up to whole vectors.
  Aligned<float> agreements_;
  Scratch<float> odds_;
  std::vector<Kind> kinds_;
};

}  // namespace

WordFit* new_word_fit(const CodeTree& code) { return new VectorWordFit(code); }

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(new_word_fit);

std::unique_ptr<WordFit> make_word_fit(const CodeTree& code) {
  return std::unique_ptr<WordFit>(HWY_DYNAMIC_DISPATCH(new_word_fit)(code));
}

}  // namespace rmfec::detail
#endif
