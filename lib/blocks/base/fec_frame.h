// SPDX-License-Identifier: GPL-3.0-or-later
// What the FEC API's encoder and decoder share.
#pragma once

#include <climits>
#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <thread>

#include "core/support.h"
#include "rmfec/code.h"

namespace rmfec::blocks::detail {

/// The input of generic_work() is `void*` up to GNU Radio 3.10.10, and `const void*` after it.
template <typename Coder, typename Input>
Input input_of(void (Coder::*)(Input, void*));

/// The sizes of one frame: `bits` message bits, padded to whole codewords.
struct FecFrame {
  FecFrame(const Code& code, std::int64_t frame_bits) {
    constexpr std::size_t kMaxCodeBits = 1U << 24U;
    const std::size_t most = kMaxCodeBits / code.n() * code.k();
    if (frame_bits < 1 || static_cast<std::uint64_t>(frame_bits) > most) {
      rmfec::detail::refuse("frame_bits must be from 1 to ", most, " for ", code.spec(), ", not ",
                            frame_bits);
    }
    bits = static_cast<std::size_t>(frame_bits);
    words = (bits + code.k() - 1) / code.k();
    padded_bits = words * code.k();
    code_bits = words * code.n();
  }

  /// The wrappers count in `int`.
  bool fits(std::size_t frames) const { return frames <= (INT_MAX - 7) / code_bits; }

  std::size_t bits;
  std::size_t words;
  std::size_t padded_bits;
  std::size_t code_bits;
};

/// The size that set_frame_size() leaves for generic_work(). Each wrapper calls both from its own
/// thread, so a size for each thread lets wrappers share an object. A thread that has set none uses
/// that of the thread that made the object.
class SizePerThread {
 public:
  explicit SizePerThread(std::size_t size) { set(size); }

  void set(std::size_t size) {
    const std::lock_guard lock(mutex_);
    sizes_[std::this_thread::get_id()] = size;
  }

  std::size_t get() const {
    const std::lock_guard lock(mutex_);
    const auto own = sizes_.find(std::this_thread::get_id());
    return own != sizes_.end() ? own->second : sizes_.at(maker_);
  }

 private:
  std::thread::id maker_ = std::this_thread::get_id();
  mutable std::mutex mutex_;
  std::map<std::thread::id, std::size_t> sizes_;
};

}  // namespace rmfec::blocks::detail
