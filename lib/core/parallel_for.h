// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>

#include "core/cancellation.h"

namespace rmfec::detail {

/// Shares out a call's frames among threads, and lets the caller abandon the call.
/// Member 0 is the calling thread. The others live for one call, so a fork() finds none.
class ParallelFor {
 public:
  using Job = std::function<void(std::size_t member, std::size_t first, std::size_t count)>;

  void set_interrupt_check(std::function<void()> check) { check_ = std::move(check); }

  /// What a member's engines call during long work. It throws once the call is abandoned.
  CancellationPoint cancellation(std::size_t member);

  /// Runs the job on slices of at most `slice` frames, until all are done or one throws.
  void run(std::size_t members, std::size_t frames, std::size_t slice, const Job& job);

 private:
  void check_cancelled(std::size_t member);

  std::function<void()> check_;
  std::chrono::steady_clock::time_point next_check_;
  std::atomic<bool> abandoned_{false};
};

}  // namespace rmfec::detail
