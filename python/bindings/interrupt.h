// SPDX-License-Identifier: GPL-3.0-or-later
// How a long call gives up the interpreter's lock (the GIL), hears Ctrl-C, and meets Python's exit.
#pragma once

#include <pthread.h>
#include <pybind11/pybind11.h>

#include <atomic>
#include <chrono>
#include <thread>
#include <utility>

namespace rmfec::bindings {

/// Gives up the GIL while it lives. Use it in place of pybind11's guard, which aborts the process
/// if Python exits meanwhile.
class WithoutGil {
 public:
  WithoutGil() { release(); }
  ~WithoutGil() { acquire(); }
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;

  /// Makes the exit wait until daemon threads have left the kernel, whose statics it destroys.
  static void guard_exit() {
    pthread_atfork(nullptr, nullptr, [] { calls_ = 0; });
    Py_AtExit([] {
      for (int waited = 0; calls_ != 0 && waited < 1000; ++waited)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    });
  }

  /// Runs Python's signal handlers, and throws what they raise. The GIL may be held or not.
  static void check_signals() {
    const bool was_released = state_ != nullptr;
    if (was_released) acquire();
    std::exception_ptr raised;
    if (PyErr_CheckSignals() != 0) raised = std::make_exception_ptr(pybind11::error_already_set());
    if (was_released) release();
    if (raised) std::rethrow_exception(raised);
  }

 private:
  static void release() {
    ++calls_;
    state_ = PyEval_SaveThread();
  }

  static void acquire() noexcept {
    --calls_;
    try {
      PyEval_RestoreThread(std::exchange(state_, nullptr));
    } catch (...) {
      // An exiting Python ends a daemon thread here, by unwinding its stack. Our callers cannot
      // clean up without the GIL, so the thread sleeps until the process ends.
      for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  }

  static inline std::atomic<int> calls_{0};
  static inline thread_local PyThreadState* state_ = nullptr;
};

/// The interrupt check of every long call: it raises Python's pending signal, such as Ctrl-C.
/// It looks seldom, because taking the interpreter's lock can take milliseconds.
class SignalPoll {
 public:
  void operator()() {
    const auto now = std::chrono::steady_clock::now();
    if (now < next_) return;
    next_ = now + std::chrono::milliseconds(100);
    WithoutGil::check_signals();
  }

 private:
  std::chrono::steady_clock::time_point next_;
};

}  // namespace rmfec::bindings
