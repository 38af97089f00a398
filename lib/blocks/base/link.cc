// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/base/link.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <optional>
#include <set>

namespace rmfec::blocks::detail {
namespace {

/// Visits the blocks before an input. `visit` takes a block and a number that belongs to the path,
/// and gives that number for the blocks before it, or nothing to end the path.
template <typename Visit>
void walk_upstream(const gr::block& block, unsigned input, const Visit& visit) {
  using Step = std::pair<gr::block_sptr, int>;
  std::vector<Step> open{{writer_of(block, input), 0}};
  std::set<Step> seen;
  while (!open.empty()) {
    const Step step = open.back();
    open.pop_back();
    if (!step.first || !step.first->detail() || !seen.insert(step).second) continue;
    const std::optional<int> number = visit(step.first, step.second);
    for (int i = 0; number && i < step.first->detail()->ninputs(); ++i) {
      open.emplace_back(writer_of(*step.first, static_cast<unsigned>(i)), *number);
    }
  }
}

}  // namespace

gr::block_sptr writer_of(const gr::block& block, unsigned input) {
  // start() may be called on a block that is in no flowgraph.
  if (!block.detail()) return nullptr;
  return block.detail()->input(input)->buffer()->link();
}

LinkEnds nearest_ends(const gr::block& block, unsigned input) {
  LinkEnds found;
  walk_upstream(block, input, [&](const gr::block_sptr& other, int) -> std::optional<int> {
    auto end = std::dynamic_pointer_cast<const LinkEnd>(other);
    if (!end) return 0;
    found.push_back(std::move(end));
    return std::nullopt;
  });
  return found;
}

LinkEnds encoders_before(const gr::block& block, unsigned input) {
  LinkEnds found;
  walk_upstream(block, input, [&](const gr::block_sptr& other, int decoders) -> std::optional<int> {
    auto end = std::dynamic_pointer_cast<const LinkEnd>(other);
    if (!end) return decoders;
    if (end->role == LinkEnd::Role::decoder) return decoders + 1;
    if (decoders > 0) return decoders - 1;
    found.push_back(std::move(end));
    return std::nullopt;
  });
  return found;
}

bool inputs_share_a_source(const gr::block& block) {
  std::set<gr::block_sptr> first;
  bool shared = false;
  walk_upstream(block, 0, [&](const gr::block_sptr& other, int) {
    first.insert(other);
    return 0;
  });
  walk_upstream(block, 1, [&](const gr::block_sptr& other, int) {
    shared |= first.count(other) > 0;
    return 0;
  });
  return shared;
}

}  // namespace rmfec::blocks::detail
