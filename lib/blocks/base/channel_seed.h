// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>

namespace rmfec::blocks::detail {

/// The seed of a channel block. Blocks that are given none are numbered within their flowgraph, in
/// the order in which they were made. So they are independent, and the same flowgraph gives the
/// same noise whatever else the process has built.
///
/// GNU Radio does not tell a block its flowgraph. But the thread that starts or unlocks one calls
/// check_topology() on all of its blocks before any of them starts, so those calls make a roll.
class ChannelSeed {
 public:
  explicit ChannelSeed(std::optional<std::uint64_t> given) : given_(given) {}

  /// For check_topology(). `order` is the block's unique_id().
  void enrol(long order) {
    if (given_) return;
    thread_local std::shared_ptr<Roll> open;
    const std::lock_guard lock(mutex());
    if (!open || open->empty()) open = std::make_shared<Roll>();
    (*open)[order] = chosen_;
    roll_ = open;
  }

  /// For start(), and from then on. It is empty for a block that has no seed yet.
  std::optional<std::uint64_t> get() const {
    if (given_) return given_;
    const std::lock_guard lock(mutex());
    if (roll_) hand_out(*roll_);
    return *chosen_;
  }

 private:
  using Choice = std::optional<std::uint64_t>;
  using Roll = std::map<long, std::weak_ptr<Choice>>;

  /// Far from the seeds that people type.
  static constexpr std::uint64_t kFirst = 0x6A09E667F3BCC908;

  static std::mutex& mutex() {
    static std::mutex shared;
    return shared;
  }

  /// A block that has run before keeps its seed, unless an older one has the same.
  static void hand_out(Roll& roll) {
    std::set<std::uint64_t> taken;
    for (const auto& entry : roll) {
      const auto choice = entry.second.lock();
      if (choice && *choice && !taken.insert(**choice).second) choice->reset();
    }
    std::uint64_t next = kFirst;
    for (const auto& entry : roll) {
      const auto choice = entry.second.lock();
      if (!choice || *choice) continue;
      while (taken.count(next) > 0) ++next;
      *choice = next++;
    }
    roll.clear();
  }

  Choice given_;
  std::shared_ptr<Choice> chosen_ = std::make_shared<Choice>();
  std::shared_ptr<Roll> roll_;
};

}  // namespace rmfec::blocks::detail
