// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/turn.h"

#include <pthread.h>

#include <chrono>
#include <stdexcept>
#include <string>
#include <utility>

namespace rmfec::detail {
namespace {

constexpr std::chrono::milliseconds kWaitBetweenChecks{20};

std::mutex caches;
std::atomic<unsigned> forks{0};

void enter_child() {
  ++forks;
  caches.unlock();
}

[[maybe_unused]] const int kForkHandlers =
    pthread_atfork([] { caches.lock(); }, [] { caches.unlock(); }, enter_child);

}  // namespace

std::mutex& cache_mutex() { return caches; }

void Turn::set_interrupt_check(CancellationPoint check) {
  const std::lock_guard<std::mutex> lock(caches);
  check_.swap(check);
}

void Turn::lock() {
  const unsigned generation = forks.load(std::memory_order_relaxed);
  if (holder_.load(std::memory_order_relaxed) == std::this_thread::get_id() &&
      generation_ == generation) {
    throw std::runtime_error(
        std::string("this ") + name_ +
        " was called from within its own call, as by a signal handler; use another " + name_ +
        " there");
  }
  if (!mutex_.try_lock()) wait();
  generation_.store(generation, std::memory_order_relaxed);
  holder_.store(std::this_thread::get_id(), std::memory_order_relaxed);
}

void Turn::unlock() {
  holder_.store(std::thread::id(), std::memory_order_relaxed);
  mutex_.unlock();
}

void Turn::wait() {
  const CancellationPoint check = [this] {
    const std::lock_guard<std::mutex> lock(caches);
    return check_;
  }();
  // ThreadSanitizer 14 knows a timed lock only on the system's clock.
  while (!mutex_.try_lock_until(std::chrono::system_clock::now() + kWaitBetweenChecks)) {
    if (generation_ != forks) {
      throw std::runtime_error(std::string("another thread was using this ") + name_ +
                               " when the process forked; make a new one in the child");
    }
    if (check) check();
  }
}

}  // namespace rmfec::detail
