// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <chrono>
#include <deque>
#include <random>
#include <stdexcept>
#include <thread>
#include <utility>

#include "blocks/base/burst_sender.h"
#include "blocks/base/stream_end.h"
#include "blocks/base/stream_label.h"
#include "rmfec/blocks/streams.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

/// The label then takes 1.5% of the time, and a lost burst costs little.
constexpr std::int64_t kDefaultBurstBytes = 1024;

/// The bytes of a full burst, in whole frames.
std::size_t full_piece(const StreamOptions& options, std::size_t max_bytes) {
  const auto room = static_cast<std::int64_t>(max_bytes) - std::int64_t{StreamPiece::kLabelBytes};
  const auto check = [&](const std::string& name, std::int64_t bytes) {
    if (bytes >= 1 && bytes <= room) return;
    throw std::invalid_argument(name + " must be from 1 to " + std::to_string(room) +
                                ", which is max_bytes less the stream's label, not " +
                                std::to_string(bytes));
  };
  StreamPiece::check_room(max_bytes);
  check("frame_bytes", options.frame_bytes);
  const std::int64_t bytes =
      options.burst_bytes.value_or(std::clamp(kDefaultBurstBytes, options.frame_bytes, room));
  check("burst_bytes", bytes);
  if (bytes < options.frame_bytes) {
    throw std::invalid_argument("burst_bytes must be at least frame_bytes");
  }
  return bytes - bytes % options.frame_bytes;
}

class StreamTxBlock final : public BurstSender {
 public:
  StreamTxBlock(BurstTransmitter transmitter, double sps, const StreamOptions& options, bool fill,
                std::string length_tag)
      : BurstSender("rmfec_stream_tx", 1, std::move(transmitter), sps, fill, std::move(length_tag)),
        full_(full_piece(options, this->transmitter().max_bytes())),
        frame_(options.frame_bytes),
        max_wait_(options.max_wait),
        trailer_(fill ? static_cast<std::uint64_t>(kTrailerSymbols * sps) : 0) {
    if (!(options.max_wait >= 0)) throw std::invalid_argument("max_wait must be 0 or more seconds");
    set_tag_propagation_policy(TPP_DONT);
  }

  bool check_topology(int inputs, int outputs) override {
    const auto unread = take_unread_input<std::uint8_t>(*this);
    waiting_.insert(waiting_.end(), unread.begin(), unread.end());
    if (has_unread_upstream(*this)) {
      d_logger->warn("bytes may be missing: the buffers of earlier blocks were emptied, as {:s}",
                     kRestarted);
    }
    return BurstSender::check_topology(inputs, outputs);
  }

  void forecast(int /*wanted*/, gr_vector_int& required) override {
    const bool has_work = fills() || unsent() > 0 || waiting_.size() >= frame_ ||
                          state_ == State::closing || stream_has_ended(*this, 0);
    required[0] = has_work ? 0 : 1;
  }

  int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                   gr_vector_void_star& outputs) override {
    input_has_ended_ = stream_has_ended(*this, 0, available[0]);
    input_ = static_cast<const std::uint8_t*>(inputs[0]);
    input_left_ = available[0];
    auto* out = static_cast<gr_complex*>(outputs[0]);
    const int given = send(out, room);
    gather();
    consume_each(available[0] - static_cast<int>(input_left_));
    if (given > 0) return given;
    if (readers_have_ended(*this, 0)) return WORK_DONE;
    if (state_ == State::ended && input_has_ended_) {
      if (trailer_left_ == 0) return WORK_DONE;
      room = static_cast<int>(std::min<std::uint64_t>(room, trailer_left_));
      trailer_left_ -= room;
    }
    // The scheduler has no timer for a block, and would call again at once.
    if (!fills() && waiting_.size() >= frame_) std::this_thread::sleep_for(kPoll);
    return filled(out, 0, room);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kPoll{1};
  /// Zeros after the end, which push the last burst through filters and a sink's buffer.
  static constexpr double kTrailerSymbols = 1024;

  /// A stream closes with a label of its own, which tells the size even if the last piece is lost.
  enum class State : std::uint8_t { open, closing, ended };

  /// Takes no more than one burst's bytes, which holds the source back.
  void gather() {
    const std::size_t count = std::min(input_left_, full_ - std::min(full_, waiting_.size()));
    if (waiting_.size() < frame_) waiting_since_ = Clock::now();
    waiting_.insert(waiting_.end(), input_, input_ + count);
    input_ += count;
    input_left_ -= count;
  }

  std::optional<Outgoing> next_packet() override {
    gather();
    if (state_ == State::closing) return cut(0, true);
    if (state_ == State::ended) {
      if (waiting_.empty()) return {};
      state_ = State::open;
      stream_ = std::random_device()();
      position_ = 0;
    }
    if (input_has_ended_ && input_left_ == 0 && waiting_.size() <= full_) {
      return cut(waiting_.size(), true);
    }
    if (waiting_.size() >= full_) return cut(full_, false);
    if (waiting_.size() < frame_ || Clock::now() - waiting_since_ < max_wait_) return {};
    return cut(waiting_.size() - waiting_.size() % frame_, false);
  }

  Outgoing cut(std::size_t count, bool is_last) {
    const auto end = waiting_.begin() + static_cast<std::ptrdiff_t>(count);
    const StreamPiece piece{stream_, position_, is_last, {waiting_.begin(), end}};
    waiting_.erase(waiting_.begin(), end);
    position_ += count;
    if (is_last) state_ = count == 0 ? State::ended : State::closing;
    trailer_left_ = trailer_;
    return {pmt::make_dict(), piece.pack(), {}};
  }

  std::size_t backlog() const override {
    return (waiting_.size() + items_waiting(*this, 0) + full_ - 1) / full_ + unsent();
  }

  std::size_t full_;
  std::size_t frame_;
  std::chrono::duration<double> max_wait_;
  std::uint64_t trailer_;
  std::uint64_t trailer_left_ = 0;

  State state_ = State::open;
  std::uint32_t stream_ = std::random_device()();
  std::uint64_t position_ = 0;
  std::deque<std::uint8_t> waiting_;
  Clock::time_point waiting_since_;

  // The input of the running call.
  const std::uint8_t* input_ = nullptr;
  std::size_t input_left_ = 0;
  bool input_has_ended_ = false;
};

}  // namespace

std::shared_ptr<PacketBlock> make_stream_tx(const Code& code, const BurstOptions& options,
                                            const StreamOptions& stream, bool fill,
                                            const std::string& length_tag) {
  return gnuradio::make_block_sptr<StreamTxBlock>(BurstTransmitter(code, options), options.sps,
                                                  stream, fill, length_tag);
}

std::shared_ptr<PacketBlock> make_stream_tx(const BurstOptions& options,
                                            const StreamOptions& stream, bool fill,
                                            const std::string& length_tag) {
  return gnuradio::make_block_sptr<StreamTxBlock>(BurstTransmitter(options), options.sps, stream,
                                                  fill, length_tag);
}

}  // namespace rmfec::blocks
