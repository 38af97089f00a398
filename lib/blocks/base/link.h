// SPDX-License-Identifier: GPL-3.0-or-later
// What a block can learn of the encoders and decoders before it in its flowgraph.
#pragma once

#include <gnuradio/block.h>

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "rmfec/blocks/coding.h"

namespace rmfec::blocks::detail {

/// An encoder or a decoder. Any thread may ask it.
class LinkEnd {
 public:
  enum class Role : std::uint8_t { encoder, decoder };
  /// What a decoder has found out about its input.
  enum class Verdict : std::uint8_t { none, fits, warned };

  LinkEnd(Role role, const Code& code, Framing framing)
      : role(role), first_code(code), framing(std::move(framing)), latest_(code) {}
  virtual ~LinkEnd() = default;

  /// The code that it uses, or is about to.
  Code latest_code() const {
    const std::lock_guard lock(mutex_);
    return latest_;
  }

  const Role role;
  const Code first_code;
  const Framing framing;
  std::atomic<Verdict> verdict = Verdict::none;

 protected:
  void set_latest_code(const Code& code) {
    const std::lock_guard lock(mutex_);
    latest_ = code;
  }

 private:
  mutable std::mutex mutex_;
  Code latest_;
};

using LinkEnds = std::vector<std::shared_ptr<const LinkEnd>>;

// These follow stream connections, which exist from a block's start() on.

/// The block that writes to an input.
gr::block_sptr writer_of(const gr::block& block, unsigned input);
/// The first encoder or decoder on each path back from an input.
LinkEnds nearest_ends(const gr::block& block, unsigned input);
/// The encoders whose words reach an input. An inner code's decoder and encoder cancel.
LinkEnds encoders_before(const gr::block& block, unsigned input);
/// Whether some block feeds both of the first two inputs.
bool inputs_share_a_source(const gr::block& block);

}  // namespace rmfec::blocks::detail
