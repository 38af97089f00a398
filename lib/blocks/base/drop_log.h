// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <utility>

namespace rmfec::blocks::detail {

/// Counts what a block drops, and logs it by cause: the first at once, later ones as a count every
/// few seconds, and the rest at the end. So a stream of faults cannot flood the log.
class DropLog {
 public:
  explicit DropLog(gr::logger_ptr logger) : logger_(std::move(logger)) {}
  DropLog(const DropLog&) = delete;
  DropLog& operator=(const DropLog&) = delete;
  ~DropLog() { flush(); }

  std::uint64_t total() const { return total_; }

  /// `unit` is a noun in the singular.
  void add(std::uint64_t count, const char* unit, const std::string& cause) {
    if (count == 0) return;
    total_ += count;
    {
      const std::lock_guard lock(mutex_);
      Tally& tally = tallies_[cause];
      tally.unit = unit;
      tally.count += count;
      is_behind_ = true;
    }
    poll();
  }

  /// Logs the counts that are due. Blocks call it as they work, so that none waits for a next drop.
  void poll() { report(kInterval); }
  void flush() { report({}); }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::seconds kInterval{5};

  struct Tally {
    const char* unit = "";
    std::uint64_t count = 0;
    std::uint64_t logged = 0;
    Clock::time_point logged_at;
  };

  void report(Clock::duration interval) {
    if (!is_behind_) return;
    const std::lock_guard lock(mutex_);
    const Clock::time_point now = Clock::now();
    is_behind_ = false;
    for (auto& [cause, tally] : tallies_) {
      const std::uint64_t news = tally.count - tally.logged;
      if (news == 0) continue;
      const char* plural = news == 1 ? "" : "s";
      if (tally.logged == 0) {
        logger_->warn("dropped {:d} {:s}{:s}: {:s}", news, tally.unit, plural, cause);
      } else if (now - tally.logged_at >= interval) {
        logger_->warn("dropped {:d} more {:s}{:s}, {:d} in all: {:s}", news, tally.unit, plural,
                      tally.count, cause);
      } else {
        is_behind_ = true;
        continue;
      }
      tally.logged = tally.count;
      tally.logged_at = now;
    }
  }

  gr::logger_ptr logger_;
  std::mutex mutex_;
  std::map<std::string, Tally> tallies_;
  std::atomic<std::uint64_t> total_ = 0;
  std::atomic<bool> is_behind_ = false;
};

/// The cause for what a stream block still holds when it starts again.
inline constexpr const char* kRestarted = "the flowgraph was restarted, or locked and unlocked";

}  // namespace rmfec::blocks::detail
