// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <string>

#include "codes/code_tree.h"
#include "decoders/list_search.h"
#include "decoders/operating_point.h"
#include "rmfec/decoder.h"

namespace rmfec::detail {

constexpr int kDefaultEffort = 5;
constexpr int kMaxEffort = 9;

/// A decoder's options, checked against its code and with their defaults filled in.
struct Settings {
  /// Throws std::invalid_argument, naming the cause.
  Settings(const CodeTree& code, const DecoderOptions& options);

  /// A cap on the work doubles with each step of effort.
  std::size_t by_effort(std::size_t at_default) const {
    return (at_default << effort) >> kDefaultEffort;
  }

  OperatingPoint point;
  std::size_t threads;
  int effort;

  /// For a method without a list size, these describe the list behind the final list.
  std::size_t list_size;
  ListLimits limits;
  bool exact = false;
  bool partial_leaves = false;
  std::size_t branching = 0;

 private:
  void read_list_options(const CodeTree& code, const DecoderOptions& options);
};

/// The name of the first of the list decoder's options that is set, or null.
const char* list_option_in(const DecoderOptions& options);

}  // namespace rmfec::detail
