// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>
#include <gnuradio/tags.h>

#include <algorithm>
#include <chrono>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>

#include "blocks/base/link.h"
#include "blocks/base/port.h"

namespace rmfec::blocks::detail {

/// Reads code tags, and holds back a setter's value while one is on its way. In GRC one variable
/// calls the setters of all blocks at once, while frames of the old code are still in the buffers.
/// `Setting` is what the block takes from a code. Only request() is for other threads.
template <typename Setting>
class CodeFollower {
 public:
  CodeFollower(const std::string& key, gr::logger_ptr logger)
      : name_(key), key_(key_or_nil(key)), logger_(std::move(logger)) {}

  const pmt::pmt_t& key() const { return key_; }

  /// Takes the encoders whose tags could arrive.
  void start(const LinkEnds& encoders) {
    encoders_.clear();
    for (const auto& encoder : encoders) {
      if (!name_.empty() && encoder->framing.code_tag == name_) encoders_.push_back(encoder);
    }
    const std::lock_guard lock(mutex_);
    due_ = {};
  }

  void request(Setting setting) {
    const std::lock_guard lock(mutex_);
    requested_ = std::move(setting);
    due_ = std::chrono::steady_clock::now() + kGrace;
  }

  /// The setter's value, once no tag is to be expected.
  std::optional<Setting> take_request() {
    const std::lock_guard lock(mutex_);
    if (!requested_) return std::nullopt;
    if (!encoders_.empty() && (std::chrono::steady_clock::now() < due_ || expects_tag())) {
      return std::nullopt;
    }
    return std::exchange(requested_, std::nullopt);
  }

  /// The code that a code tag names. A tag that names none gets a warning.
  std::optional<Code> read(const gr::tag_t& tag) {
    try {
      if (!pmt::is_symbol(tag.value)) throw std::invalid_argument("its value is not text");
      Code code(pmt::symbol_to_string(tag.value));
      announced_ = code.spec();
      return code;
    } catch (const std::invalid_argument& error) {
      if (!std::exchange(warned_, true)) {
        logger_->warn("ignored a tag '{:s}' that names no code: {:s}", name_, error.what());
      }
      return std::nullopt;
    }
  }

  bool expects_tag() const {
    return std::any_of(encoders_.begin(), encoders_.end(), [this](const auto& weak) {
      const auto encoder = weak.lock();
      return encoder &&
             encoder->latest_code().spec() != announced_.value_or(encoder->first_code.spec());
    });
  }

 private:
  /// Time for the encoder's setter to be called too.
  static constexpr std::chrono::milliseconds kGrace{500};

  std::string name_;
  pmt::pmt_t key_;
  gr::logger_ptr logger_;
  std::vector<std::weak_ptr<const LinkEnd>> encoders_;
  std::optional<std::string> announced_;
  bool warned_ = false;
  std::mutex mutex_;
  std::optional<Setting> requested_;
  std::chrono::steady_clock::time_point due_;
};

/// A code tag takes effect at the frame boundary nearest to it, as a block that changes the rate
/// may move it by a few items. This tells whether that is the start of the frame in progress.
inline bool boundary_is_behind(std::size_t values_so_far, std::size_t frame_values) {
  return values_so_far == 0 || 2 * values_so_far < frame_values;
}

}  // namespace rmfec::blocks::detail
