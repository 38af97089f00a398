// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <memory>
#include <vector>

#include "decoders/engine.h"
#include "decoders/input/fixed_point.h"
#include "decoders/list_search.h"

namespace rmfec::detail {

struct SclSettings {
  ListLimits limits;
  FixedPoint format;
  /// A first stage marks irregular frames. A later one decodes whatever is left open.
  bool is_first = true;
  /// A frame is done if its word beats what the best dropped path is expected to end with by so
  /// many nats. The costs are from expected_costs_ahead(), and a last stage needs none.
  double enough_margin = 0;
  std::vector<double> costs_ahead;
};

/// Successive-cancellation list (SCL) decoding, the paper's recursive list decoder, on integers and
/// with one frame's paths across the vector lanes. It picks the best word that passes the CRC.
std::unique_ptr<Engine> make_scl(Workspace& workspace, const SclSettings& settings);

}  // namespace rmfec::detail
