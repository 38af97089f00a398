// SPDX-License-Identifier: GPL-3.0-or-later
// Bursts of format 2 over a known path. Only their symbols come from the modem's code.
#pragma once

#include <string>

#include "dsp/sample_buffer.h"
#include "framing/format_v2.h"
#include "signals.h"

namespace test {

constexpr double kSps = 2;

inline const rmfec::detail::BurstFormatV2& format() {
  static const rmfec::detail::BurstFormatV2 kFormat(std::nullopt, 4096);
  return kFormat;
}

inline const rmfec::detail::MatchedFilter& filter() {
  static const rmfec::detail::MatchedFilter kFilter(rmfec::detail::root_raised_cosine(), kSps);
  return kFilter;
}

struct Sent {
  Sent(const std::string& mode, bool fading, std::size_t bytes, Random& random)
      : header{bytes, &format().mode_named(mode, fading)}, payload(bytes) {
    for (auto& byte : payload) byte = random.uniform(0, 256);
    symbols = format().symbols(header, payload.data(), bytes);
    symbols.erase(symbols.begin(), symbols.begin() + format().ramp_symbols());
  }

  rmfec::detail::Header header;
  std::vector<std::uint8_t> payload;
  /// From the first of the preamble.
  Samples symbols;
};

/// Adds a copy that is `delay` samples late.
inline void add_echo(Samples& samples, std::size_t delay, Complex gain) {
  for (std::size_t i = samples.size(); i-- > delay;) {
    samples[i] += std::complex<float>(gain) * samples[i - delay];
  }
}

inline void add_noise(Samples& samples, double esn0_db, Random& random) {
  for (auto& sample : samples) sample += random.noise(kSps / from_db(esn0_db));
}

}  // namespace test
