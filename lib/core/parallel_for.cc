// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/parallel_for.h"

#include <algorithm>
#include <future>
#include <system_error>
#include <vector>

namespace rmfec::detail {
namespace {

constexpr std::chrono::milliseconds kCheckInterval{20};

/// Unwinds a helping thread, whose call another thread's exception has ended.
struct Abandoned : std::exception {};

}  // namespace

CancellationPoint ParallelFor::cancellation(std::size_t member) {
  return [this, member] { check_cancelled(member); };
}

void ParallelFor::check_cancelled(std::size_t member) {
  if (member != 0) {
    if (abandoned_) throw Abandoned();
  } else if (check_ && std::chrono::steady_clock::now() >= next_check_) {
    check_();
    next_check_ = std::chrono::steady_clock::now() + kCheckInterval;
  }
}

void ParallelFor::run(std::size_t members, std::size_t frames, std::size_t slice, const Job& job) {
  abandoned_ = false;
  if (check_) next_check_ = std::chrono::steady_clock::now() + kCheckInterval;
  std::atomic<std::size_t> next{0};
  const auto work = [&](std::size_t member) {
    for (std::size_t first = next.fetch_add(slice); first < frames; first = next.fetch_add(slice)) {
      check_cancelled(member);
      job(member, first, std::min(slice, frames - first));
    }
  };

  // Each of these waits for its thread when it is destroyed.
  std::vector<std::future<void>> helpers;
  try {
    for (std::size_t member = 1; member < members && member * slice < frames; ++member) {
      try {
        helpers.push_back(std::async(std::launch::async, work, member));
      } catch (const std::system_error&) {
        break;  // The threads that did start give the same result.
      }
    }
    work(0);
    for (auto& helper : helpers) {
      while (helper.wait_for(kCheckInterval) != std::future_status::ready) check_cancelled(0);
      helper.get();
    }
  } catch (...) {
    abandoned_ = true;
    throw;
  }
}

}  // namespace rmfec::detail
