// SPDX-License-Identifier: GPL-3.0-or-later
// GNU Radio empties every buffer at unlock() and at a restart. These save what was in them. Call
// them from check_topology(), the one call between the threads' end and the emptying.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <vector>

namespace rmfec::blocks::detail {

inline int unread_items(gr::buffer_reader& reader) {
  const auto written = reader.buffer()->nitems_written();
  return static_cast<int>(written - std::min(written, reader.nitems_read()));
}

/// Moves a reader past its unread items, and returns them.
template <typename Item>
std::vector<Item> take_unread(gr::buffer_reader& reader) {
  const int count = unread_items(reader);
  const auto* first = static_cast<const Item*>(reader.read_pointer());
  first += reader.items_available() - count;  // The reader's history.
  std::vector<Item> items(first, first + count);
  reader.update_read_pointer(count);
  return items;
}

template <typename Item>
std::vector<Item> take_unread_input(const gr::block& block) {
  if (!block.detail() || !block.detail()->input(0)) return {};
  return take_unread<Item>(*block.detail()->input(0));
}

/// What each reader of the output has not read, from the fastest reader to the slowest.
template <typename Item>
std::vector<std::vector<Item>> take_back_output(const gr::block& block) {
  const gr::buffer_sptr buffer = block.detail()->output(0);
  std::vector<std::vector<Item>> unread(std::max<std::size_t>(1, buffer->nreaders()));
  for (std::size_t i = 0; i < buffer->nreaders(); ++i) {
    unread[i] = take_unread<Item>(*buffer->reader(i));
  }
  std::sort(unread.begin(), unread.end(),
            [](const auto& one, const auto& other) { return one.size() < other.size(); });
  return unread;
}

/// Whether any buffer on the way to a block still holds items.
inline bool has_unread_upstream(const gr::block& block) {
  const gr::block_detail_sptr ports = block.detail();
  for (int i = 0; ports && i < ports->ninputs(); ++i) {
    const gr::buffer_reader_sptr reader = ports->input(i);
    if (!reader) continue;
    if (unread_items(*reader) > 0) return true;
    try {
      if (has_unread_upstream(*reader->buffer()->link())) return true;
    } catch (const std::bad_weak_ptr&) {  // That block is no more.
      continue;
    }
  }
  return false;
}

}  // namespace rmfec::blocks::detail
