// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that go around a modem of the user's own (docs/own-modem.md).
#pragma once

#include <memory>

#include "rmfec/blocks/coding.h"
#include "rmfec/modulation.h"

namespace rmfec::blocks {

/// Code bits to scrambled bits with markers. A packet or a new code begins a new stream.
std::shared_ptr<CodingBlock> make_sync_insert(const Code& code, const Modulation& modulation,
                                              const Framing& framing = {});

/// Its frames are the words given, and it drops symbols. The port "lock" gives the pair
/// ("locked" . bool) at each change.
class FrameSyncBlock : public CodingBlock {
 public:
  virtual bool locked() const = 0;
  /// NaN without lock.
  virtual double esn0_db() const = 0;

 protected:
  using CodingBlock::CodingBlock;
};

/// Symbols to the LLRs of whole words, each with the frame tag. `framing.packed` is not used.
std::shared_ptr<FrameSyncBlock> make_frame_sync(const Code& code, const Modulation& modulation,
                                                const Framing& framing = {});

}  // namespace rmfec::blocks
