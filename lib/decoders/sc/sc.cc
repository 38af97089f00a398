// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/sc/sc.h"

#include "core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/sc/sc.cc"
#include <hwy/foreach_target.h>

#include "core/portable_target.h"
#include "decoders/input/quantise-inl.h"
#include "decoders/sc/inter_frame_sc-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

template <typename T>
class ScEngine final : public Engine {
 public:
  ScEngine(Workspace& workspace, const FixedPoint& format, bool first_order_leaves)
      : workspace_(workspace),
        quantiser_(workspace.code, format),
        sc_(workspace.code, first_order_leaves),
        values_(kLanes<T> * quantiser_.stride()) {
    // Every byte of a decided bit is 0 or 255, so the reader may take any one of them.
    for (std::size_t lane = 0; lane < kLanes<T>; ++lane) lanes_[lane] = lane * sizeof(T);
  }

  void decode(const Batch& batch) override {
    const hn::ScalableTag<T> d;
    T* input = sc_.input();
    auto* words = reinterpret_cast<std::uint8_t*>(sc_.words());
    std::array<std::uint32_t, kLanes<T>> frames;
    HWY_ALIGN std::array<std::uint8_t, HWY_MAX_BYTES> failures;
    std::size_t next = 0;
    while (const std::size_t count =
               quantiser_.take(batch, next, kLanes<T>, frames.data(), values_.data())) {
      frames_to_rows<T>({count, values_.data(), quantiser_.stride()}, workspace_.code.length(),
                        [=](std::size_t i, auto row)
                            HWY_ATTR { hn::Store(row, d, input + i * kLanes<T>); });
      sc_.run();
      workspace_.reader->check_rows(words, failures.data());
      for (std::size_t j = 0; j < count; ++j)
        batch.results.valid[frames[j]] = failures[lanes_[j]] == 0 ? 1 : 0;
      workspace_.reader->read_rows(words, count, lanes_.data(), frames.data(), batch.results);
    }
  }

 private:
  Workspace& workspace_;
  Quantiser<T> quantiser_;
  InterFrameSc<T> sc_;
  Scratch<T> values_;
  std::array<std::uint8_t, kLanes<T>> lanes_{};
};

}  // namespace

Engine* new_sc(Workspace& workspace, const FixedPoint& format, bool first_order_leaves) {
  if (format.wide) return new ScEngine<std::int16_t>(workspace, format, first_order_leaves);
  return new ScEngine<std::int8_t>(workspace, format, first_order_leaves);
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(new_sc);

Plan plan_sc(const FixedPoint& format, bool first_order_leaves) {
  Plan plan;
  plan.stages.emplace_back([=](Workspace& workspace) {
    return std::unique_ptr<Engine>(
        HWY_DYNAMIC_DISPATCH(new_sc)(workspace, format, first_order_leaves));
  });
  plan.frame_step = kMaxVectorBytes;
  plan.most_frames = 4 * kMaxVectorBytes;
  plan.follows_signs = !format.wide;
  return plan;
}

}  // namespace rmfec::detail
#endif
