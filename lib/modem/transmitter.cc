// SPDX-License-Identifier: GPL-3.0-or-later
// The payload goes through the format to symbols, and through the mode's pulse to samples.
#include "core/support.h"
#include "dsp/front_end/mixer.h"
#include "framing/format_v2.h"
#include "framing/limits.h"
#include "modem/options.h"
#include "rmfec/burst.h"

namespace rmfec {

using namespace detail;

std::vector<BurstMode> burst_modes() {
  std::vector<BurstMode> named;
  for (const Mode& mode : kModes) {
    if (mode.has_own_code()) continue;
    named.push_back({mode.name, mode.pulse().name(), mode.modulation(), mode.eighths / 8.0,
                     2 * mode.pulse().half_bandwidth(), mode.threshold_db});
  }
  return named;
}

class BurstTransmitter::Impl {
 public:
  Impl(const std::optional<Code>& code, const BurstOptions& given)
      : options(given),
        max_bytes(code ? PacketEncoder(*code, given.max_bytes).max_bytes()
                       : checked_max_bytes(given.max_bytes)),
        format(code, max_bytes),
        mixer(given.center / given.sps) {
    if (samples(header(1, {})) > kMaxSamples) {
      refuse("with this code or mode even one byte takes more than ", kMaxSamples,
             " samples; lower sps");
    }
  }

  Header header(std::size_t bytes, const std::string& name) const {
    const Mode& mode = format.mode_named(name.empty() ? options.mode : name, options.fading);
    check_band(options, mode.pulse().half_bandwidth());
    return {bytes, &mode};
  }

  double samples(const Header& header) const {
    return samples_in(format.duration(header, header.mode->pulse()), options.sps);
  }

  BurstOptions options;
  std::size_t max_bytes;
  BurstFormatV2 format;
  Mixer mixer;
};

BurstTransmitter::BurstTransmitter(const BurstOptions& options)
    : impl_(std::make_shared<Impl>(std::nullopt, options)) {}

BurstTransmitter::BurstTransmitter(const Code& code, const BurstOptions& options)
    : impl_(std::make_shared<Impl>(code, options)) {}

std::size_t BurstTransmitter::max_bytes() const { return impl_->max_bytes; }

std::size_t BurstTransmitter::burst_samples(std::size_t bytes, const std::string& mode) const {
  const Header header = impl_->header(bytes, mode);
  return bytes == 0 ? 0 : impl_->samples(header);
}

BurstWaveform BurstTransmitter::waveform(const std::uint8_t* payload, std::size_t size,
                                         const std::string& mode) const {
  const Header header = impl_->header(size, mode);
  auto shape = [impl = impl_, header, symbols = impl_->format.symbols(header, payload, size)](
                   std::size_t first, std::size_t count) {
    auto samples =
        header.mode->pulse().shape(symbols, impl->options.sps, kBurstAmplitude, first, count);
    impl->mixer.apply(samples.data(), count, first);
    return samples;
  };
  return {static_cast<std::size_t>(impl_->samples(header)), std::move(shape)};
}

std::vector<std::complex<float>> BurstTransmitter::modulate(const std::uint8_t* payload,
                                                            std::size_t size,
                                                            const std::string& mode) const {
  const BurstWaveform burst = waveform(payload, size, mode);
  if (burst.size > kMaxSamples) {
    refuse(size, " bytes would take ", burst.size, " samples, and the limit is ", kMaxSamples,
           "; send fewer at once, or lower sps");
  }
  return burst.samples(0, burst.size);
}

}  // namespace rmfec
