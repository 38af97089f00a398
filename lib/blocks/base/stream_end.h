// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace rmfec::blocks::detail {

/// True once an input will get no more items and holds at most `held`. The scheduler does not tell
/// a block that its input has ended, but it does call a block whose forecast() then asks for less.
inline bool stream_has_ended(const gr::block& block, unsigned input, int held = 0) {
  const gr::buffer_reader_sptr reader = block.detail()->input(input);
  const gr::thread::scoped_lock lock(*reader->mutex());
  return reader->done() && reader->items_available() <= held;
}

inline int items_waiting(const gr::block& block, unsigned input) {
  const gr::buffer_reader_sptr reader = block.detail()->input(input);
  const gr::thread::scoped_lock lock(*reader->mutex());
  return reader->items_available();
}

/// True once nothing reads an output any more.
inline bool readers_have_ended(const gr::block& block, unsigned output) {
  const gr::buffer_sptr buffer = block.detail()->output(output);
  const gr::thread::scoped_lock lock(*buffer->mutex());
  return buffer->done();
}

}  // namespace rmfec::blocks::detail
