// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "decoders/engine.h"
#include "decoders/settings.h"

namespace rmfec::detail {

/// How a method decodes one code. All of a decoder's threads share it.
struct Plan {
  /// Each makes one stage for one thread.
  std::vector<std::function<std::unique_ptr<Engine>(Workspace&)>> stages;
  /// The method and its cap on the work for a frame, in words.
  std::string description;
  std::size_t longest_list = 1;
  /// The most words that a stage other than a list tries against the CRC.
  std::size_t most_words = 1;
  bool tries_every_message = false;
  /// Whether the user chose the list size. make_plan() sets it.
  bool has_fixed_list = false;
  /// As many as were asked for, or as fit the limit on memory. make_plan() sets it.
  std::size_t threads = 1;

  /// A batch has at most `most_frames`, and is best a multiple of `frame_step`.
  std::size_t frame_step = 1;
  std::size_t most_frames = kMaxVectorBytes;

  /// Whether the first stage is sure to find a word that agrees with every sign, as long as no
  /// information bit is erased. Min-sum is, but rounded corrections to it are not.
  bool follows_signs = false;
  /// Whether it is a decoder for study, which must fail on erasures wherever that algorithm does.
  bool is_reference = false;

  /// For stages that pack the unfinished frames of a batch into vectors: as many frames as stay in
  /// the cache.
  void take_large_batches(const CodeTree& code);
};

/// Picks the method from the registry. Throws std::invalid_argument, naming the cause.
Plan make_plan(const CodeTree& code, const DecoderOptions& options, const Settings& settings);

}  // namespace rmfec::detail
