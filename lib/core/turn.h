// SPDX-License-Identifier: GPL-3.0-or-later
// Locks that neither a fork nor a signal handler can turn into a hang.
#pragma once

#include <atomic>
#include <mutex>
#include <thread>

#include "core/cancellation.h"

namespace rmfec::detail {

/// For a cache that the whole process shares. fork() waits for it, so a child finds it free.
std::mutex& cache_mutex();

/// Lets threads use one object in turns. It is locked like a mutex.
class Turn {
 public:
  /// The name says in messages what that is.
  explicit Turn(const char* name = "decoder") : name_(name) {}

  /// A copy of `check` runs on each thread that has to wait, and may throw to give up.
  void set_interrupt_check(CancellationPoint check);

  /// Throws std::runtime_error if the turn can never come: this thread has it already, or a thread
  /// that a fork left behind.
  void lock();
  void unlock();

 private:
  void wait();

  const char* name_;
  std::timed_mutex mutex_;
  std::atomic<std::thread::id> holder_{std::thread::id()};
  /// How many forks led to the process that last took the turn.
  std::atomic<unsigned> generation_{0};
  /// Guarded by cache_mutex().
  CancellationPoint check_;
};

}  // namespace rmfec::detail
