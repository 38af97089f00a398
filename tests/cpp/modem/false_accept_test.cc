// SPDX-License-Identifier: GPL-3.0-or-later
// With a CRC of 32 bits no test could see a false accept. With a shorter one, their rate must keep
// to the same bound: the number of candidates over 2^bits. Those of every try count, as a wrong
// word can pass in a burst that a later try would have decoded.
#include <cmath>
#include <cstdio>

#include "check.h"
#include "framing/v2/fitted_decoder.h"
#include "signals.h"

namespace {

using namespace rmfec::detail;

/// The LLRs here are even, so of the candidates in fitted_decoder.h only one scale's count.
constexpr std::size_t kGuesses = 3;
constexpr double kShortCandidates = 4 + 32;
constexpr double kLongCandidates = 1024;

/// Sends words at a level where about half of them fail, so the lists are full of near misses.
void check_bound(std::size_t crc_bits, bool long_lists, double esn0, int bursts) {
  constexpr std::size_t kBytes = 4;
  WordPlan plan(kModes[2], kBytes);
  plan.crc_bits = crc_bits;
  FittedDecoder decoder({});
  test::Random random(1);
  int wrong = 0;
  double candidates = 0;
  for (int i = 0; i < bursts; ++i) {
    const std::vector<std::uint8_t> payload{std::uint8_t(i), std::uint8_t(i >> 8), 0xA7, 0x31};
    const auto word = plan.encode(payload.data(), kBytes);
    const Guesses guesses = [&](std::size_t index,
                                const Feedback& /*feedback*/) -> std::optional<Guess> {
      if (index == kGuesses) {
        candidates += long_lists ? kLongCandidates : 0;
        return {};
      }
      candidates += kShortCandidates;
      std::vector<float> llrs;
      llrs.reserve(word.size());
      for (const int bit : word)
        llrs.push_back(4 * esn0 * (2 * bit - 1 + random.noise(1 / esn0).real()));
      return Guess{llrs};
    };
    const rmfec::Packet packet = decoder.decode(plan, kBytes, guesses, long_lists).packet;
    wrong += packet.payload != payload && packet.fault == rmfec::Fault::none;
  }
  const double most = std::ldexp(candidates, -static_cast<int>(crc_bits));
  std::printf("CRC-%zu: %d of %d bursts are wrong, and the bound is %.1f\n", crc_bits, wrong,
              bursts, most);
  test::check(wrong <= most + 3 * std::sqrt(most), "false accepts keep to their bound");
  test::check(wrong > most / 2, "the bound is near enough to show a list that is too long");
}

}  // namespace

int main() {
  check_bound(10, false, 0.2, 1000);
  check_bound(12, true, 0.2, 300);
  const double most = 3 * ((FittedDecoder::kMostGuesses + 4) * 36 + kLongCandidates);
  test::check(std::ldexp(most, -32) < 1e-6, "the bound for 32 bits");
  return test::exit_status();
}
