// SPDX-License-Identifier: GPL-3.0-or-later
// What the blocks with a noise level share.
#pragma once

#include <gnuradio/io_signature.h>

#include <cmath>
#include <cstddef>

#include "core/support.h"
#include "rmfec/blocks/channel.h"

namespace rmfec::blocks::detail {

inline double in_range(const char* name, double value, double least, double most) {
  if (value >= least && value <= most) return value;
  rmfec::detail::refuse(name, " must be from ", least, " to ", most, ", not ", value);
}

/// In each real dimension.
inline double noise_variance(double esn0_db) { return 0.5 * std::pow(10.0, -esn0_db / 10); }

inline gr::io_signature::sptr one_stream_of(std::size_t floats) {
  return gr::io_signature::make(1, 1, static_cast<int>(floats * sizeof(float)));
}

}  // namespace rmfec::blocks::detail
