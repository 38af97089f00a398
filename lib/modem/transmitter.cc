// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/burst_plan.h"
#include "rmfec/burst.h"

namespace rmfec {

BurstTransmitter::BurstTransmitter(const Code& code, const BurstOptions& options)
    : format_(detail::choose_format(code, options)), sps_(options.sps) {}

std::size_t BurstTransmitter::max_bytes() const { return format_->max_bytes(); }

std::size_t BurstTransmitter::burst_samples(std::size_t bytes) const {
  return detail::burst_duration(*format_, {bytes}) * sps_;
}

std::vector<std::complex<float>> BurstTransmitter::modulate(const std::uint8_t* payload,
                                                            std::size_t size) const {
  return detail::shape_pulses(format_->symbols({size}, payload, size), sps_,
                              detail::kBurstAmplitude);
}

}  // namespace rmfec
