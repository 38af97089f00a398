// SPDX-License-Identifier: GPL-3.0-or-later
#include "rmfec/decoder.h"

#include <algorithm>
#include <limits>
#include <mutex>

#include "codes/encoder.h"
#include "core/parallel_for.h"
#include "core/support.h"
#include "decoders/final_list.h"
#include "decoders/plan.h"

namespace rmfec {
namespace detail {
namespace {

/// One thread's share of a decoder.
class Worker {
 public:
  Worker(const CodeTree& code, const Plan& plan, CancellationPoint cancellation)
      : code_(code),
        plan_(plan),
        cancellation_(std::move(cancellation)),
        engine_(plan.make_engine(cancellation_)),
        encoder_(make_encoder(code)),
        words_(plan.most_frames() * code.length()) {
    if (code.n() == code.length()) return;
    // A punctured bit is an erasure, and a shortened one is certainly 0.
    mother_llr_.resize(words_.size());
    for (std::size_t end = code.length(); end <= words_.size(); end += code.length()) {
      std::fill_n(mother_llr_.data() + end - code.shortened, code.shortened,
                  -std::numeric_limits<float>::infinity());
    }
  }

  void decode(const float* llr, std::size_t frames, std::uint8_t* messages, std::uint8_t* valid) {
    engine_->decode(to_mother(llr, frames), frames, words_.data());
    encoder_->read(words_.data(), frames, messages, valid);
  }

  /// Calls use(frame, its final list) for each frame.
  template <class Use>
  void for_each_list(const float* llr, std::size_t frames, Goal goal, const Use& use) {
    std::unique_ptr<FinalList>& list = goal == Goal::soft ? soft_list_ : plain_list_;
    if (!list) {
      list = std::make_unique<FinalList>(code_, plan_.make_search(goal, cancellation_), goal,
                                         plan_.list_capacity());
    }
    const float* mother = to_mother(llr, frames);
    engine_->decode(mother, frames, words_.data());
    for (std::size_t f = 0; f < frames; ++f) {
      cancellation_();
      list->gather(mother + f * code_.length(), &words_[f * code_.length()]);
      use(f, *list);
    }
  }

 private:
  const float* to_mother(const float* llr, std::size_t frames) {
    if (mother_llr_.empty()) return llr;
    for (std::size_t f = 0; f < frames; ++f) {
      float* frame = &mother_llr_[f * code_.length()];
      for (const std::uint32_t position : code_.rate_matching) frame[position] = *llr++;
    }
    return mother_llr_.data();
  }

  const CodeTree& code_;
  const Plan& plan_;
  CancellationPoint cancellation_;
  std::unique_ptr<Engine> engine_;
  std::unique_ptr<Encoder> encoder_;
  std::vector<std::uint8_t> words_;
  std::vector<float> mother_llr_;
  std::unique_ptr<FinalList> plain_list_;
  std::unique_ptr<FinalList> soft_list_;
};

}  // namespace
}  // namespace detail

class Decoder::Impl {
 public:
  Impl(Code code, const DecoderOptions& options)
      : code_(std::move(code)), plan_(code_.tree(), options) {
    workers_.reserve(plan_.threads());
    for (std::size_t member = 0; member < plan_.threads(); ++member) {
      workers_.emplace_back(code_.tree(), plan_, parallel_for_.cancellation(member));
    }
  }

  const Code& code() const { return code_; }
  const detail::Plan& plan() const { return plan_; }

  /// Calls job(worker, first frame, count) until every frame is done.
  template <class Job>
  void share_out(std::size_t frames, const Job& job) {
    const std::lock_guard<std::mutex> lock(turn_);
    const std::size_t fair_share = (frames + workers_.size() - 1) / workers_.size();
    const std::size_t slice =
        std::min(plan_.most_frames(), detail::round_up(fair_share, plan_.frame_step()));
    parallel_for_.run(workers_.size(), frames, slice,
                      [this, &job](std::size_t member, std::size_t first, std::size_t count) {
                        job(workers_[member], first, count);
                      });
  }

  /// Calls use(frame, its final list) for each frame.
  template <class Use>
  void for_each_list(const float* llr, std::size_t frames, detail::Goal goal, const Use& use) {
    share_out(frames, [&](detail::Worker& worker, std::size_t first, std::size_t count) {
      worker.for_each_list(llr + first * code_.n(), count, goal,
                           [&](std::size_t f, detail::FinalList& list) { use(first + f, list); });
    });
  }

  void set_interrupt_check(std::function<void()> check) {
    const std::lock_guard<std::mutex> lock(turn_);
    parallel_for_.set_interrupt_check(std::move(check));
  }

 private:
  Code code_;
  detail::Plan plan_;
  detail::ParallelFor parallel_for_;
  std::vector<detail::Worker> workers_;
  std::mutex turn_;
};

Decoder::Decoder(const Code& code, const DecoderOptions& options)
    : impl_(std::make_unique<Impl>(code, options)) {}
Decoder::~Decoder() = default;
Decoder::Decoder(Decoder&&) noexcept = default;
Decoder& Decoder::operator=(Decoder&&) noexcept = default;

const Code& Decoder::code() const { return impl_->code(); }
const std::string& Decoder::description() const { return impl_->plan().description(); }
std::size_t Decoder::list_capacity() const { return impl_->plan().list_capacity(); }

void Decoder::decode(const float* llr, std::size_t frames, std::uint8_t* messages,
                     std::uint8_t* valid) {
  impl_->share_out(frames, [&](detail::Worker& worker, std::size_t first, std::size_t count) {
    worker.decode(llr + first * code().n(), count, messages + first * code().k(),
                  valid != nullptr ? valid + first : nullptr);
  });
}

void Decoder::decode_list(const float* llr, std::size_t frames, std::uint8_t* messages,
                          double* metrics) {
  impl_->for_each_list(llr, frames, detail::Goal::list, [&](std::size_t f, auto& list) {
    list.write_list(messages + f * list_capacity() * code().k(), metrics + f * list_capacity());
  });
}

void Decoder::decode_soft(const float* llr, std::size_t frames, float* message_llr,
                          float* confidence) {
  impl_->for_each_list(llr, frames, detail::Goal::soft, [&](std::size_t f, auto& list) {
    confidence[f] = list.write_soft(message_llr + f * code().k());
  });
}

void Decoder::set_interrupt_check(std::function<void()> check) {
  impl_->set_interrupt_check(std::move(check));
}

std::size_t count_corrected(const float* llr, const std::uint8_t* word, std::size_t length) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < length; ++i) count += (word[i] != 0 ? -llr[i] : llr[i]) > 0 ? 1 : 0;
  return count;
}

}  // namespace rmfec
