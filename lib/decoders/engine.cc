// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/engine.h"

#include <algorithm>
#include <array>
#include <limits>

namespace rmfec::detail {

FrameEngine::FrameEngine(Workspace& workspace)
    : workspace_(workspace), code_(workspace.code), words_(kMaxVectorBytes * code_.length()) {}

void FrameEngine::decode(const Batch& batch) {
  std::array<std::uint32_t, kMaxVectorBytes> frames{};
  for (std::size_t frame = 0; frame < batch.frames;) {
    std::size_t count = 0;
    for (; frame < batch.frames && count < frames.size(); ++frame) {
      if (batch.status[frame] != Status::open) continue;
      if (decode_frame(batch, frame, &words_[count * code_.length()])) frames[count++] = frame;
    }
    workspace_.reader->read(words_.data(), code_.length(), count, frames.data(), batch.results);
  }
}

void to_mother_code(const CodeTree& code, const float* llr, float* mother) {
  float* shortened = std::fill_n(mother, code.length() - code.shortened, 0.0F);
  std::fill_n(shortened, code.shortened, -std::numeric_limits<float>::infinity());
  for (const std::uint32_t position : code.also_shortened)
    mother[position] = -std::numeric_limits<float>::infinity();
  for (const std::uint32_t position : code.rate_matching) mother[position] = *llr++;
}

}  // namespace rmfec::detail
