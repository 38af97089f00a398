// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>
#include <list>

namespace rmfec::detail {

/// Keeps the values that were used last, up to a total weight.
template <typename Key, typename Value>
class Recent {
 public:
  explicit Recent(std::size_t most_weight) : most_weight_(most_weight) {}

  /// The value for a key, from make() if it is not kept. It is valid until the next call.
  template <typename Make>
  Value& get(const Key& key, std::size_t weight, const Make& make) {
    const auto kept = std::find_if(entries_.begin(), entries_.end(),
                                   [&key](const Entry& entry) { return entry.key == key; });
    if (kept != entries_.end()) {
      entries_.splice(entries_.begin(), entries_, kept);
      return kept->value;
    }
    while (!entries_.empty() && weight_ + weight > most_weight_) {
      weight_ -= entries_.back().weight;
      entries_.pop_back();
    }
    entries_.push_front({key, weight, make()});
    weight_ += weight;
    return entries_.front().value;
  }

  /// Drops the values whose keys pass the test.
  template <typename Test>
  void forget(const Test& test) {
    entries_.remove_if([&](const Entry& entry) {
      if (!test(entry.key)) return false;
      weight_ -= entry.weight;
      return true;
    });
  }

 private:
  struct Entry {
    Key key;
    std::size_t weight;
    Value value;
  };

  std::size_t most_weight_;
  std::size_t weight_ = 0;
  std::list<Entry> entries_;
};

}  // namespace rmfec::detail
