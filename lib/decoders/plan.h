// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "decoders/engine.h"
#include "decoders/sc/lane_engines.h"
#include "rmfec/decoder.h"

namespace rmfec::detail {

/// Checks a decoder's options against its code, and picks the engines.
class Plan {
 public:
  /// Throws std::invalid_argument, naming the cause.
  Plan(const CodeTree& code, const DecoderOptions& options);

  std::unique_ptr<Engine> make_engine(const CancellationPoint& cancellation) const;
  /// The search behind the final list and the soft output.
  std::unique_ptr<ListSearch> make_search(Goal goal, const CancellationPoint& cancellation) const;

  const std::string& description() const { return description_; }
  std::size_t list_capacity() const { return list_size_; }
  std::size_t threads() const { return threads_; }
  /// The frames that the engine takes at once: a multiple of the first, and at most the second.
  std::size_t frame_step() const;
  std::size_t most_frames() const;

 private:
  enum class Method { list, ensemble, adaptive, majority, bounded };

  void choose_method(const DecoderOptions& options);
  void read_list_options(const DecoderOptions& options);

  void prepare();
  std::string describe() const;
  bool is_single_pass() const;
  std::unique_ptr<Engine> make_adaptive(const CancellationPoint& cancellation) const;

  const CodeTree& code_;
  Method method_ = Method::list;
  std::size_t threads_ = 1;
  int effort_ = 0;
  std::size_t list_size_ = 0;
  ListLimits limits_;
  bool exact_ = false;
  bool partial_leaves_ = false;
  std::size_t branching_ = 0;
  LaneSettings lanes_;
  FixedPoint list_format_;
  std::vector<std::size_t> stages_;
  std::vector<double> costs_ahead_;
  std::string description_;
};

}  // namespace rmfec::detail
