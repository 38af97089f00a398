// SPDX-License-Identifier: GPL-3.0-or-later
#include <deque>
#include <mutex>
#include <stdexcept>
#include <utility>

#include "blocks/base/burst_sender.h"
#include "blocks/base/stream_end.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

BurstTransmitter transmitter_for(const std::optional<Code>& code, const BurstOptions& options) {
  return code ? BurstTransmitter(*code, options) : BurstTransmitter(options);
}

class BurstTxBlock final : public BurstSender {
 public:
  BurstTxBlock(std::optional<Code> code, const BurstOptions& options, bool fill,
               std::string length_tag)
      : BurstSender("rmfec_burst_tx", 0, transmitter_for(code, options), options.sps, fill,
                    std::move(length_tag)),
        code_(std::move(code)),
        options_(options) {}

  void set_mode(const std::string& mode) override {
    change([&](BurstOptions& options) { options.mode = mode == "auto" ? "" : mode; });
  }
  void set_fading(bool fading) override {
    change([&](BurstOptions& options) { options.fading = fading; });
  }

  int general_work(int room, gr_vector_int& /*available*/, gr_vector_const_void_star& /*inputs*/,
                   gr_vector_void_star& outputs) override {
    auto* out = static_cast<gr_complex*>(outputs[0]);
    const int given = send(out, room);
    // The scheduler only tells a source that its readers have gone once the buffer is full.
    if (given == 0 && readers_have_ended(*this, 0)) return WORK_DONE;
    return filled(out, given, room);
  }

 private:
  /// Messages cannot be held back at their source, so a queue for a slower radio needs an end.
  static constexpr std::size_t kMaxQueuedBytes = std::size_t{1} << 27;

  static std::size_t footprint(const Outgoing& packet) { return packet.payload.size() + 256; }

  void take(const pmt::pmt_t& metadata, const pmt::pmt_t& data) override {
    auto payload = payload_of(metadata, data, transmitter().max_bytes());
    if (!payload) return;
    if (queued_bytes_ > kMaxQueuedBytes) return drop(metadata, "overflow");
    const pmt::pmt_t named = pmt::dict_ref(metadata, pmt::intern("mode"), pmt::intern(""));
    if (!pmt::is_symbol(named) || !has_mode(pmt::symbol_to_string(named))) {
      return drop(metadata, "mode");
    }
    queue_.push_back({metadata, std::move(*payload), pmt::symbol_to_string(named)});
    queued_bytes_ += footprint(queue_.back());
  }

  std::size_t backlog() const override { return queue_.size() + unsent(); }

  bool has_mode(const std::string& mode) const {
    try {
      transmitter().burst_samples(0, mode);
      return true;
    } catch (const std::invalid_argument&) {
      return false;
    }
  }

  template <typename Edit>
  void change(const Edit& edit) {
    const std::lock_guard lock(mutex_);
    BurstOptions options = options_;
    edit(options);
    changed_ = transmitter_for(code_, options);
    options_ = options;
  }

  std::optional<Outgoing> next_packet() override {
    if (queue_.empty()) return {};
    if (const std::lock_guard lock(mutex_); changed_) use(*std::exchange(changed_, std::nullopt));
    Outgoing next = std::move(queue_.front());
    queue_.pop_front();
    queued_bytes_ -= footprint(next);
    return next;
  }

  const std::optional<Code> code_;
  std::mutex mutex_;
  BurstOptions options_;
  /// Only the block's own thread touches the transmitter in use.
  std::optional<BurstTransmitter> changed_;
  std::deque<Outgoing> queue_;
  std::size_t queued_bytes_ = 0;
};

}  // namespace

std::shared_ptr<PacketBlock> make_burst_tx(const Code& code, const BurstOptions& options, bool fill,
                                           const std::string& length_tag) {
  return gnuradio::make_block_sptr<BurstTxBlock>(code, options, fill, length_tag);
}

std::shared_ptr<PacketBlock> make_burst_tx(const BurstOptions& options, bool fill,
                                           const std::string& length_tag) {
  return gnuradio::make_block_sptr<BurstTxBlock>(std::nullopt, options, fill, length_tag);
}

}  // namespace rmfec::blocks
