// SPDX-License-Identifier: GPL-3.0-or-later
// With a CRC of 32 bits no test could see a false accept. With a shorter one, their rate must keep
// to the same bound: the number of candidates over 2^bits.
#include <cmath>
#include <cstdio>

#include "check.h"
#include "framing/fitted_decoder.h"
#include "signals.h"

namespace {

using namespace rmfec::detail;

/// Of the candidates in framing/fitted_decoder.h, those for one header.
constexpr double kShortCandidates = FittedDecoder::kMostGuesses * 36;
constexpr double kLongCandidates = 2357;

void check_bound(std::size_t crc_bits, bool long_lists, int bursts) {
  // The shortest word has the longest lists.
  WordPlan plan(kModes[0], 1);
  plan.message_bits += plan.crc_bits - crc_bits;
  plan.crc_bits = crc_bits;
  FittedDecoder decoder({});
  test::Random random(1);
  const Guesses noise = [&](std::size_t /*index*/) {
    std::vector<float> llrs(plan.sent_bits);
    for (float& llr : llrs) llr = random.noise(1).real();
    return llrs;
  };
  int accepted = 0;
  for (int i = 0; i < bursts; ++i) {
    accepted += decoder.decode(plan, 1, noise, long_lists).packet.fault == rmfec::Fault::none;
  }
  const double candidates = kShortCandidates + (long_lists ? kLongCandidates : 0);
  const double most = bursts * std::ldexp(candidates, -static_cast<int>(crc_bits));
  std::printf("CRC-%zu: %d of %d pass, and the bound is %.1f\n", crc_bits, accepted, bursts, most);
  test::check(accepted <= most + 3 * std::sqrt(most), "false accepts keep to their bound");
  test::check(accepted > most / 4, "the test is long enough to see them");
}

}  // namespace

int main() {
  check_bound(10, false, 1000);
  check_bound(14, true, 400);
  test::check(std::ldexp(2 * kShortCandidates + kLongCandidates, -32) < 1e-6, "the bound for 32");
  return test::exit_status();
}
