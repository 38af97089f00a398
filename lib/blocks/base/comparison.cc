// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/base/comparison.h"

#include <algorithm>
#include <cstring>

#include "blocks/base/code_follower.h"

namespace rmfec::blocks::detail {
namespace {

/// The search covers this many words each way, but no more bits than kReachBits.
constexpr std::size_t kReachWords = 1024;
constexpr std::size_t kReachBits = std::size_t{1} << 20U;
/// So many equal bits prove a place: chance gives them at one of 2048 places twice in 10^9 times.
constexpr std::size_t kProofBits = 40;
/// Longer words are compared in pieces, so that no frame size makes the inputs pile up.
constexpr std::size_t kLongestPiece = std::size_t{1} << 16U;

std::size_t differences(const std::uint8_t* one, const std::uint8_t* other, std::size_t count) {
  unsigned sum = 0;
  for (std::size_t i = 0; i < count; ++i) sum += one[i] ^ other[i];
  return sum;
}

}  // namespace

Comparison::Comparison(Link link, const ErrorCounts& counts, DropLog& drops)
    : link_(std::move(link)),
      drops_(drops),
      frame_bits_(link_.frame_bits),
      next_frame_bits_(frame_bits_),
      word_bits_(link_.word_bits.value_or(frame_bits_)) {
  place_.counts = counts;
}

Comparison::Need Comparison::advance(bool sent_is_ahead) {
  std::optional<Need> need;
  while (!need) need = step(sent_is_ahead);
  sent.forget_before(history_.empty() ? sent.next : history_[0].position);
  decoded.forget_before(decoded.next);
  return *need;
}

void Comparison::reset() {
  place_.counts = {};
  for (Place& place : history_) place.counts = {};
}

void Comparison::resize_frames(std::size_t bits) {
  next_frame_bits_ = bits;
  if (boundary_is_behind(place_.filled, frame_bits_) && place_.filled < bits) frame_bits_ = bits;
  if (!link_.word_bits) {
    word_bits_ = bits;
    place_.in_word %= bits;
  }
  history_.clear();
}

void Comparison::discard(TaggedBits& input) {
  input.next = input.end();
  place_.position = sent.next;
  history_.clear();
}

std::optional<Comparison::Need> Comparison::step(bool sent_is_ahead) {
  if (decoded.waiting() == 0 && decoded.ended) return Need::nothing;
  if (padding_) return skip_padding();
  if (sent.waiting() == 0 && sent.ended) {
    if (const std::optional<Need> need = run_out()) return need;
  }
  if (decoded.waiting() == 0) return Need::decoded;
  follow_code();

  const unsigned boundary = decoded.boundary_at(decoded.next);
  if ((boundary & (TaggedBits::kTags | TaggedBits::kNearFrame)) != 0) in_doubt_ = true;
  if (in_doubt_) {
    if (const std::optional<Need> need = align(sent_is_ahead)) return need;
  }

  const std::size_t to_tag = decoded.boundary_after(decoded.next) - decoded.next;
  std::size_t bits = std::min(rest_of_word(sent.next, place_.in_word), to_tag);
  if (sent.waiting() < bits && !sent.ended) return Need::sent;
  if (sent.waiting() > 0) bits = std::min(bits, sent.waiting());
  if (decoded.waiting() < bits && !decoded.ended) return Need::decoded;
  bits = std::min(bits, decoded.waiting());

  if ((boundary & TaggedBits::kTags) != 0) unpaired_ = sent.next + 1;
  if ((boundary & TaggedBits::kPacketEnd) != 0) in_packet_ = false;
  if ((boundary & TaggedBits::kPacket) != 0) in_packet_ = true;
  if (sent.waiting() == 0) {
    surplus_ += bits;
  } else {
    const std::size_t unfilled = word_bits_ - place_.in_word - bits;
    pass(bits, decoded.at(decoded.next));
    if (sent.boundary_at(sent.next) != 0) padding_ = unfilled;
  }
  decoded.next += bits;
  return std::nullopt;
}

/// The bits sent are at a boundary. The decoded ones reach theirs after the encoder's padding.
std::optional<Comparison::Need> Comparison::skip_padding() {
  const std::size_t padding = *padding_;
  if (decoded.boundary_at(decoded.next) == 0) {
    const std::size_t to_tag = decoded.boundary_after(decoded.next) - decoded.next;
    const bool packet_ends = (sent.boundary_at(sent.next) & ~unsigned{TaggedBits::kFrame}) != 0;
    const bool to_the_tag = to_tag <= padding || (in_packet_ && packet_ends);
    const std::size_t wanted = to_the_tag ? to_tag : padding;
    // One bit more shows whether a tag follows the padding.
    const std::size_t needed = to_the_tag || padding == 0 ? wanted : wanted + 1;
    if (decoded.waiting() < needed && !decoded.ended) return Need::decoded;
    if (to_the_tag || link_.word_bits) decoded.next += std::min(wanted, decoded.waiting());
  }
  padding_.reset();
  return std::nullopt;
}

/// The bits sent have ended. Gives nothing if a tag may yet show that the last ones met noise.
std::optional<Comparison::Need> Comparison::run_out() {
  if (place_.filled > 0) {
    // A partial frame counts if it was padded, and so decoded whole.
    const std::size_t unfilled = (word_bits_ - place_.in_word) % word_bits_;
    if (decoded.waiting() < unfilled && !decoded.ended) return Need::decoded;
    if (unfilled > 0 && decoded.waiting() >= unfilled) end_frame();
  }
  if (last_was_wrong_ && surplus_ < reach()) return std::nullopt;
  return Need::nothing;
}

void Comparison::follow_code() {
  for (; !changes_.empty() && place_.in_word == 0; changes_.pop_front()) {
    const auto [position, bits] = changes_[0];
    const std::size_t ahead = position - std::min(position, decoded.next);
    if (!boundary_is_behind(ahead, word_bits_) || ahead >= bits) return;
    resize_frames(bits);
    word_bits_ = bits;
  }
}

std::optional<Comparison::Need> Comparison::align(bool sent_is_ahead) {
  if (sent.waiting() == 0 && !sent.ended) return Need::sent;
  const bool sees_ahead = sent_is_ahead || sent.ended || sent.waiting() > reach() + kLongestPiece;
  const std::size_t piece = std::min(word_bits_, kLongestPiece);
  const bool has_word = decoded.ended || decoded.waiting() >= piece ||
                        decoded.boundary_after(decoded.next) <= decoded.end();
  if (!has_word) return Need::decoded;

  const unsigned kinds = decoded.boundary_at(decoded.next) & TaggedBits::kTags;
  Position best = sent.next;
  std::size_t in_word = place_.in_word;
  if (kinds != 0 && (sent.boundary_at(sent.next) & kinds) == 0) {
    if (!sees_ahead) return Need::sent;
    const std::optional<Position> tag = nearest_tag(kinds);
    // The decoded bits may have more tags than the bits sent.
    if (tag && fits_no_worse(*tag)) {
      best = *tag;
      in_word = 0;
    }
  }
  Match found = match(best, in_word);
  if (found == Match::no) {
    if (!sees_ahead) return Need::sent;
    if (decoded.waiting() < kProofBits + piece && piece < kProofBits && !decoded.ended) {
      return Need::decoded;
    }
    if (const std::optional<Position> position = search()) {
      best = *position;
      found = Match::yes;
    }
  }
  move_to(best);
  in_doubt_ = found != Match::yes;
  return std::nullopt;
}

std::size_t Comparison::reach() const {
  return word_bits_ > kReachBits / kReachWords ? kReachBits : kReachWords * word_bits_;
}

std::size_t Comparison::rest_of_word(Position position, std::size_t in_word) const {
  return std::min<Position>(
      {word_bits_ - in_word, sent.boundary_after(position) - position, kLongestPiece});
}

/// Whether the next decoded word fits a tagged word as well as it does the next bits sent.
bool Comparison::fits_no_worse(Position position) const {
  const Match there = match(position, 0);
  const Match here = match(sent.next, place_.in_word);
  if (there != here) return there > here;
  // On average this is negative for unrelated bits, and positive up to a bit error rate of 1/3.
  const auto score = [this](Position first, std::size_t most) {
    const std::size_t bits = std::min<Position>({most, sent.end() - first, decoded.waiting()});
    const std::size_t errors = differences(sent.at(first), decoded.at(decoded.next), bits);
    return static_cast<std::int64_t>(bits) - 3 * static_cast<std::int64_t>(errors);
  };
  return score(position, rest_of_word(position, 0)) >=
         score(sent.next, std::min(word_bits_, kLongestPiece));
}

/// Whether the next decoded words are those sent from a position on.
Comparison::Match Comparison::match(Position position, std::size_t in_word) const {
  Position theirs = decoded.next;
  for (std::size_t equal = 0; equal < kProofBits; in_word = 0) {
    const std::size_t whole = rest_of_word(position, in_word);
    const std::size_t bits =
        std::min<Position>({whole, sent.end() - position, decoded.end() - theirs});
    if (bits == 0) return equal == 0 ? Match::no : Match::so_far;
    if (std::memcmp(sent.at(position), decoded.at(theirs), bits) != 0) return Match::no;
    equal += bits;
    position += bits;
    const Position padded = theirs + word_bits_ - in_word;
    theirs = std::min({padded, decoded.boundary_after(theirs + bits - 1), decoded.end()});
  }
  return Match::yes;
}

std::optional<Comparison::Position> Comparison::nearest_tag(unsigned kinds) const {
  const Position first = std::max(unpaired_, history_.empty() ? sent.next : history_[0].position);
  const auto distance = [this](Position position) {
    return std::max(position, sent.next) - std::min(position, sent.next);
  };
  std::optional<Position> nearest;
  const auto& boundaries = sent.boundaries();
  for (auto it = boundaries.lower_bound(first); it != boundaries.end(); ++it) {
    const auto [position, flags] = *it;
    if (position >= sent.end() || position > sent.next + reach()) break;
    if ((flags & kinds) == 0) continue;
    if (nearest && distance(position) > distance(*nearest)) break;
    nearest = position;
  }
  return nearest;
}

std::optional<Comparison::Position> Comparison::search() const {
  const Position last = std::min(sent.end(), sent.next + reach());
  const std::uint8_t* wanted = decoded.at(decoded.next);
  const auto fits = [&](Position position, std::size_t in_word) {
    return *sent.at(position) == *wanted && match(position, in_word) == Match::yes;
  };
  Position ahead = sent.next + rest_of_word(sent.next, place_.in_word);
  for (auto behind = history_.rbegin(); ahead < last || behind != history_.rend();) {
    if (ahead < last) {
      if (fits(ahead, 0)) return ahead;
      ahead += rest_of_word(ahead, 0);
    }
    if (behind != history_.rend()) {
      if (fits(behind->position, behind->in_word)) return behind->position;
      ++behind;
    }
  }
  return std::nullopt;
}

void Comparison::move_to(Position position) {
  if (position < sent.next) {
    drops_.add(sent.next - position + std::exchange(surplus_, 0), "decoded bit",
               "nothing was sent for them");
    for (; place_.position > position; history_.pop_back()) place_ = history_.back();
    sent.next = place_.position;
  } else {
    drops_.add(position - sent.next, "sent bit",
               "they did not come out of the decoder, and their frames count as errors");
  }
  while (sent.next < position) {
    pass(std::min<Position>(rest_of_word(sent.next, place_.in_word), position - sent.next),
         nullptr);
  }
}

void Comparison::pass(std::size_t bits, const std::uint8_t* received) {
  history_.push_back(place_);
  while (history_.size() > kReachWords || sent.next - history_[0].position > kReachBits) {
    history_.pop_front();
  }
  last_was_wrong_ = false;
  for (std::size_t done = 0; done < bits;) {
    const std::size_t run = std::min(bits - done, frame_bits_ - place_.filled);
    if (received != nullptr) {
      const std::size_t errors = differences(sent.at(sent.next + done), received + done, run);
      place_.errors += errors;
      place_.compared += run;
      last_was_wrong_ |= errors > 0;
    }
    done += run;
    place_.filled += run;
    if (place_.filled == frame_bits_) end_frame();
  }
  place_.position = sent.next += bits;
  place_.in_word += bits;
  const bool at_boundary = sent.boundary_at(sent.next) != 0;
  if (at_boundary || place_.in_word == word_bits_) place_.in_word = 0;
  if (at_boundary && place_.filled > 0) end_frame();
}

void Comparison::end_frame() {
  ErrorCounts& counts = place_.counts;
  counts.bits += place_.compared;
  counts.bit_errors += place_.errors;
  counts.frames += 1;
  counts.frame_errors += place_.errors > 0 || place_.compared < place_.filled ? 1 : 0;
  if (place_.compared > 0) link_.on_frame(place_.compared, place_.errors);
  place_.filled = place_.compared = place_.errors = 0;
  frame_bits_ = next_frame_bits_;
}

}  // namespace rmfec::blocks::detail
