// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "blocks/base/stream_label.h"

namespace rmfec::blocks::detail {

/// Picks one stream at a time from the pieces that are heard, and finds its gaps.
///
/// A new stream beside an open one is either a transmitter that restarted or a second one, and only
/// the first one's silence tells which. So the new pieces are held until that is clear. Times are
/// in symbols.
class StreamFollower {
 public:
  class Listener {
   public:
    /// The piece follows `gap` lost bytes. `fillable` says that so many could have been sent.
    virtual void on_piece(StreamPiece piece, std::uint64_t gap, bool fillable, bool is_new) = 0;
    /// A stream was left after `size` bytes, and its end was not heard.
    virtual void on_cut(std::uint64_t size) = 0;
    virtual void on_drop(const char* reason) = 0;

   protected:
    ~Listener() = default;
  };

  explicit StreamFollower(Listener& listener) : listener_(listener) {}

  void hear(StreamPiece piece, double now);
  /// Takes up a held stream if the followed one has been silent for long enough.
  void pass_time(double now);
  /// Takes up a held stream without waiting, as no samples come that could tell.
  void stop_waiting(double now);
  /// Ends the input, and forgets every stream.
  void finish(double now);

  std::size_t held() const { return held_.size(); }
  /// Whether stop_waiting() would take up a stream.
  bool is_waiting() const { return successor() != nullptr; }
  /// The bytes so far of the followed stream, if its end has not been heard.
  std::optional<std::uint64_t> open_size() const;

 private:
  struct Stream {
    std::uint32_t id = 0;
    std::uint64_t size = 0;
    bool has_ended = false;
    /// It was on the air beside the followed one.
    bool is_rival = false;
  };

  bool is_silent(double now) const;
  const Stream* find(std::uint32_t id) const;
  Stream& remember(std::uint32_t id);
  const StreamPiece* successor() const;
  void follow(std::uint32_t id, double now);
  void deliver(Stream& stream, StreamPiece piece, double now);
  void drop_held();

  Listener& listener_;
  std::optional<Stream> followed_;
  std::deque<Stream> others_;
  std::vector<StreamPiece> held_;
  bool is_new_ = false;
  double heard_at_ = 0;
  std::size_t largest_piece_ = 0;
};

}  // namespace rmfec::blocks::detail
