// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/input/narrow.h"

namespace rmfec::detail {

void narrow_frames(const double* wide, std::size_t frames, std::size_t length, float* llr) {
  for (std::size_t f = 0; f < frames; ++f) narrow(wide + f * length, length, llr + f * length);
}

}  // namespace rmfec::detail
