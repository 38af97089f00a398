// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/sc/lane_engines.h"

#include "core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/sc/lane_engines.cc"
#include <hwy/foreach_target.h>

#include "decoders/ensemble/ensemble-inl.h"
#include "decoders/quantise-inl.h"
#include "decoders/sc/inter_frame_sc-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {
namespace {

template <typename T>
class SinglePass final : public Engine {
 public:
  SinglePass(const CodeTree& code, const LaneSettings& settings)
      : length_(code.length()),
        mean_(settings.format.mean),
        pass_(code, settings.first_order_leaves),
        frames_(kLanes<T> * length_) {}

  void decode(const float* llr, std::size_t frames, std::uint8_t* words) override {
    const hn::ScalableTag<T> d;
    T* input = pass_.input();
    const T* decided = pass_.words();
    for (std::size_t first = 0; first < frames; first += kLanes<T>) {
      const std::size_t count = std::min(kLanes<T>, frames - first);
      quantise(llr + first * length_, count, length_, mean_, frames_.data());
      frames_to_rows<T>({count, frames_.data(), length_}, length_,
                        [=](std::size_t i, auto row)
                            HWY_ATTR { hn::Store(row, d, input + i * kLanes<T>); });
      pass_.run();
      rows_to_frames<T>([=](std::size_t i)
                            HWY_ATTR { return hn::Load(d, decided + i * kLanes<T>); },
                        length_, {count, frames_.data(), length_});
      to_bytes(frames_.data(), count * length_, words + first * length_);
    }
  }

 private:
  std::size_t length_;
  float mean_;
  InterFrameSc<T> pass_;
  Aligned<T> frames_;
};

template <typename T>
Engine* new_engine_of(const CodeTree& code, const LaneSettings& settings,
                      const CancellationPoint& cancellation) {
  if (settings.maps) return new Ensemble<T>(code, settings, cancellation);
  return new SinglePass<T>(code, settings);
}

}  // namespace

Engine* new_lane_engine(const CodeTree& code, const LaneSettings& settings,
                        const CancellationPoint& cancellation) {
  return settings.format.wide ? new_engine_of<std::int16_t>(code, settings, cancellation)
                              : new_engine_of<std::int8_t>(code, settings, cancellation);
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(new_lane_engine);

std::unique_ptr<Engine> make_lane_engine(const CodeTree& code, const LaneSettings& settings,
                                         const CancellationPoint& cancellation) {
  return std::unique_ptr<Engine>(
      HWY_DYNAMIC_DISPATCH(new_lane_engine)(code, settings, cancellation));
}

}  // namespace rmfec::detail
#endif
