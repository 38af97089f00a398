// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/front_end/mixer.h"
#include "framing/format_v2.h"
#include "modem/burst_plan.h"
#include "rmfec/burst.h"

namespace rmfec {

using namespace detail;

class BurstTransmitter::Impl {
 public:
  Impl(const std::optional<Code>& code, const BurstOptions& options)
      : sps(options.sps), mixer(checked_center(options, kHalfBandwidth) / sps) {
    if (checked_version(code, options) == 1) {
      format = fitting_format_v1(*code, options);
      return;
    }
    const BurstFormatV2 asked(code, options.max_bytes);
    mode = &asked.mode_named(options.mode, options.fading);
    format = std::make_unique<BurstFormatV2>(code, fitting_bytes(asked, mode, sps));
  }

  double sps;
  Mixer mixer;
  std::unique_ptr<const BurstFormat> format;
  const Mode* mode = nullptr;
};

BurstTransmitter::BurstTransmitter(const BurstOptions& options)
    : impl_(std::make_shared<Impl>(std::nullopt, options)) {}

BurstTransmitter::BurstTransmitter(const Code& code, const BurstOptions& options)
    : impl_(std::make_shared<Impl>(code, options)) {}

std::size_t BurstTransmitter::max_bytes() const { return impl_->format->max_bytes(); }

std::size_t BurstTransmitter::burst_samples(std::size_t bytes) const {
  // Version 2 has no burst for an empty payload.
  if (bytes == 0 && impl_->mode != nullptr) return 0;
  return samples_in(burst_duration(*impl_->format, {bytes, impl_->mode}), impl_->sps);
}

std::vector<std::complex<float>> BurstTransmitter::modulate(const std::uint8_t* payload,
                                                            std::size_t size) const {
  auto samples = shape_pulses(impl_->format->symbols({size, impl_->mode}, payload, size),
                              impl_->sps, kBurstAmplitude);
  impl_->mixer.apply(samples.data(), samples.size(), 0);
  return samples;
}

}  // namespace rmfec
