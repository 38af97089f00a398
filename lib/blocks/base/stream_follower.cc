// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/base/stream_follower.h"

#include <algorithm>
#include <utility>

namespace rmfec::blocks::detail {

namespace {

/// So many pieces of other streams in a row show that the followed one has gone.
constexpr std::size_t kMaxHeldPieces = 8;
constexpr std::size_t kMaxKnownStreams = 64;

/// No mode sends over a byte a symbol. The constant is for samples that a receiver missed.
double most_bytes_in(double symbols) { return symbols + (1 << 20); }

}  // namespace

void StreamFollower::hear(StreamPiece piece, double now) {
  if (const Stream* known = find(piece.stream)) {
    if (known->has_ended && piece.data.empty()) return;  // The end is sent twice.
    if (known->has_ended || piece.position < known->size) return listener_.on_drop("duplicate");
  }
  if (followed_ && followed_->id == piece.stream) {
    drop_held();
    return deliver(*followed_, std::move(piece), now);
  }
  held_.push_back(std::move(piece));
  pass_time(now);
  if (held_.empty() || (held_.size() < kMaxHeldPieces && !is_silent(now))) return;
  const StreamPiece* next = successor();
  follow((next != nullptr ? *next : held_.front()).stream, now);
}

void StreamFollower::pass_time(double now) {
  const StreamPiece* next = successor();
  if (next == nullptr) return;
  if (!open_size() || is_silent(now)) follow(next->stream, now);
}

void StreamFollower::stop_waiting(double now) {
  while (const StreamPiece* next = successor()) follow(next->stream, now);
}

void StreamFollower::finish(double now) {
  stop_waiting(now);
  drop_held();
  if (const auto size = open_size()) listener_.on_cut(*size);
  followed_.reset();
  others_.clear();
  heard_at_ = now;
}

std::optional<std::uint64_t> StreamFollower::open_size() const {
  if (!followed_ || followed_->has_ended) return {};
  return followed_->size;
}

/// For the time of 4 bursts in the slowest mode, which takes 64 symbols a byte. The label, the
/// preamble and the header count as 32 bytes.
bool StreamFollower::is_silent(double now) const {
  return now - heard_at_ > 4.0 * 64 * static_cast<double>(largest_piece_ + 32);
}

const StreamFollower::Stream* StreamFollower::find(std::uint32_t id) const {
  if (followed_ && followed_->id == id) return &*followed_;
  const auto found = std::find_if(others_.begin(), others_.end(),
                                  [&](const Stream& other) { return other.id == id; });
  return found == others_.end() ? nullptr : &*found;
}

/// Moves a stream that is not followed to the front of the others, or adds it there.
StreamFollower::Stream& StreamFollower::remember(std::uint32_t id) {
  const Stream* known = find(id);
  const Stream stream = known != nullptr ? *known : Stream{id};
  others_.erase(std::remove_if(others_.begin(), others_.end(),
                               [&](const Stream& other) { return other.id == id; }),
                others_.end());
  if (others_.size() >= kMaxKnownStreams) others_.pop_back();
  return others_.emplace_front(stream);
}

/// A rival is none: its last few pieces would only spoil the end of the followed stream.
const StreamPiece* StreamFollower::successor() const {
  for (const StreamPiece& piece : held_) {
    const Stream* known = find(piece.stream);
    if (known == nullptr || !known->is_rival) return &piece;
  }
  return nullptr;
}

void StreamFollower::follow(std::uint32_t id, double now) {
  if (const auto size = open_size()) listener_.on_cut(*size);
  Stream next = remember(id);
  others_.pop_front();
  next.is_rival = false;
  if (followed_) others_.push_front(*followed_);
  followed_ = next;
  is_new_ = true;
  largest_piece_ = 0;
  for (StreamPiece& piece : std::exchange(held_, {})) hear(std::move(piece), now);
}

void StreamFollower::deliver(Stream& stream, StreamPiece piece, double now) {
  const std::uint64_t gap = piece.position - stream.size;
  const bool fillable = static_cast<double>(gap) <= most_bytes_in(now - heard_at_);
  stream.size = piece.end();
  stream.has_ended = piece.is_last;
  heard_at_ = now;
  largest_piece_ = std::max(largest_piece_, piece.data.size());
  listener_.on_piece(std::move(piece), gap, fillable, std::exchange(is_new_, false));
}

void StreamFollower::drop_held() {
  for (const StreamPiece& piece : std::exchange(held_, {})) {
    remember(piece.stream).is_rival = true;
    listener_.on_drop("other_stream");
  }
}

}  // namespace rmfec::blocks::detail
