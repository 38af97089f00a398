// SPDX-License-Identifier: GPL-3.0-or-later
// The random numbers against plain formulas, and the simulator, on every vector target.
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <utility>
#include <vector>

#include "core/random_words.h"
#include "core/targets.h"
#include "rmfec/noise.h"
#include "simulator/simulator.h"

namespace {

using rmfec::detail::Channel;
using rmfec::detail::channel_model;
using rmfec::detail::ErrorCounts;
using rmfec::detail::Simulator;
using rmfec::detail::StopFlag;
using Quad = std::array<std::uint32_t, 4>;

constexpr std::uint64_t kSeed = 0x0123456789ABCDEF;
constexpr std::uint64_t kStream = 0xFEDCBA9876543210;
// The range from here crosses a carry into the counter's high word.
constexpr std::uint64_t kFirst = (std::uint64_t{1} << 34U) - 1003;
constexpr std::size_t kCount = 50'001;

void require(bool condition, const char* what) {
  if (condition) return;
  static_cast<void>(std::fprintf(stderr, "failed: %s\n", what));
  std::abort();
}

std::uint32_t low(std::uint64_t value) { return static_cast<std::uint32_t>(value); }
std::uint32_t high(std::uint64_t value) { return low(value >> 32U); }

Quad philox(Quad x, std::uint32_t key0, std::uint32_t key1) {
  for (int round = 0; round < 7; ++round, key0 += 0x9E3779B9U, key1 += 0xBB67AE85U) {
    const std::uint64_t p0 = std::uint64_t{0xD2511F53U} * x[0];
    const std::uint64_t p1 = std::uint64_t{0xCD9E8D57U} * x[2];
    x = {high(p1) ^ x[1] ^ key0, low(p1), high(p0) ^ x[3] ^ key1, low(p0)};
  }
  return x;
}

std::uint32_t plain_word(std::uint64_t index) {
  const std::uint64_t counter = index / 64 * 16 + index % 16;
  const Quad x{low(counter), high(counter), low(kStream), high(kStream)};
  return philox(x, low(kSeed), high(kSeed))[index / 16 % 4];
}

double plain_sample(std::uint64_t index) {
  const std::uint32_t coarse = plain_word(index & ~std::uint64_t{16});
  const std::uint32_t fine = plain_word(index | 16U);
  const double u = std::ldexp((coarse >> 1U) + ((fine & 0x3FFU) + 0.5) / 1024, -31);
  const double turn = std::ldexp(static_cast<std::int32_t>(fine & ~0x7FFU) + 1024.0, -32);
  const double angle = M_PI * (turn + ((fine >> 10U) & 1U));
  return std::sqrt(-2 * std::log(u)) * ((index & 16U) == 0 ? std::cos(angle) : std::sin(angle));
}

std::vector<float> checked_noise() {
  std::vector<std::uint32_t> words(kCount);
  std::vector<float> samples(kCount);
  rmfec::detail::random_words(kSeed, kStream, kFirst, kCount, words.data());
  rmfec::gaussian_noise(kSeed, kStream, kFirst, kCount, samples.data());
  for (std::size_t i = 0; i < kCount; ++i) {
    require(words[i] == plain_word(kFirst + i), "the words are Philox's");
    // Near a radius of 0, the rounding of u to a float shows.
    const double expected = plain_sample(kFirst + i);
    require(std::abs(samples[i] - expected) < (std::abs(expected) > 0.1 ? 3e-6 : 1e-4),
            "the samples are Box and Muller's");
  }
  float lone = 0;
  rmfec::gaussian_noise(kSeed, kStream, kFirst + 777, 1, &lone);
  require(lone == samples[777], "a sample depends only on its index");
  return samples;
}

auto fields(const ErrorCounts& c) {
  return std::array{c.frames,    c.frame_errors,      c.bit_errors,
                    c.ml_errors, c.undetected_errors, c.squared_bit_errors};
}

/// Runs each channel whole and in two parts, and returns the counts.
std::vector<std::uint64_t> checked_counts() {
  const StopFlag never{false};
  Simulator simulator(rmfec::Code("puncture(crc(rm(2,5),3),29)"), {});
  std::vector<std::uint64_t> all;
  for (const auto& [name, level] :
       {std::pair{"awgn", 0.9}, {"rayleigh", 0.8}, {"bsc", 0.1}, {"bec", 0.5}}) {
    const Channel channel{channel_model(name), level, 1, 0};
    const auto whole = fields(simulator.run(channel, 5, 150, 1000, never));
    const ErrorCounts head = simulator.run(channel, 5, 150, 3, never);
    require(head.frame_errors == 3, "a run ends with its last error");
    const auto tail =
        fields(simulator.run(channel, 5 + head.frames, 150 - head.frames, 1000, never));
    for (std::size_t i = 0; i < whole.size(); ++i) {
      require(whole[i] == fields(head)[i] + tail[i], "the parts of a run add up to it");
    }
    all.insert(all.end(), whole.begin(), whole.end());
  }
  return all;
}

void check_stop() {
  StopFlag stop{false};
  Simulator simulator(rmfec::Code("rm(1,4)"), {});
  std::thread stopper([&stop] { stop = true; });
  const ErrorCounts counts =
      simulator.run({channel_model("awgn"), 0.01, 0, 0}, 0, std::uint64_t{1} << 50U, 1, stop);
  stopper.join();
  require(counts.frame_errors == 0, "another thread can end an endless run");
}

}  // namespace

int main() {
  // A known answer of the Random123 library.
  require(philox({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, 0xa4093822, 0x299f31d0) ==
              Quad{0x4dfccaba, 0x190a87f0, 0xc47362ba, 0xb6b5242a},
          "the plain Philox is right");
  const std::vector<float> noise = checked_noise();
  const std::vector<std::uint64_t> counts = checked_counts();
  check_stop();
  for (const std::string& target : rmfec::detail::vector_targets()) {
    rmfec::detail::use_vector_target(target);
    require(checked_noise() == noise, "every target makes the same noise");
    require(checked_counts() == counts, "every target gives the same counts");
  }
}
