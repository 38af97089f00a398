// SPDX-License-Identifier: GPL-3.0-or-later
// Bursts of format 1, as stored recordings have them, for the fuzzers.
#pragma once

#include "format1/format.h"

namespace test {

inline std::vector<std::complex<float>> format1_burst(const rmfec::Code& code, double sps,
                                                      const std::vector<std::uint8_t>& payload) {
  using namespace rmfec::detail;
  const auto format = make_format_v1(code, payload.size());
  const Header header{payload.size()};
  const Pulse& pulse = root_raised_cosine();
  return pulse.shape(format->symbols(header, payload.data(), payload.size()), sps, kBurstAmplitude,
                     0, samples_in(format->duration(header, pulse), sps));
}

}  // namespace test
