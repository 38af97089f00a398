// SPDX-License-Identifier: GPL-3.0-or-later
// The constructions, as operations on a plain description of a code. Each throws
// std::invalid_argument, naming the cause, on arguments that do not fit.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <set>
#include <utility>
#include <vector>

#include "codes/code_tree.h"

namespace rmfec::detail {

constexpr std::size_t kMaxLengthExponent = 16;
constexpr std::size_t kMaxLength = std::size_t{1} << kMaxLengthExponent;

struct CodeSpec {
  std::vector<bool> is_information;
  /// The (offset, length) of each chain node. Every other node is a Plotkin node.
  std::set<std::pair<std::size_t, std::size_t>> chains;

  std::shared_ptr<const PreTransform> pre_transform;
  Crc crc{0, 0};
  bool systematic = false;
  std::size_t shortened = 0;
  std::size_t punctured = 0;

  std::size_t length() const { return is_information.size(); }
  std::size_t dimension() const;
};

CodeSpec reed_muller(std::size_t r, std::size_t m);
CodeSpec dumer_shabunov(std::size_t n, std::size_t k);
CodeSpec freeze(CodeSpec code, const std::vector<std::size_t>& positions);
CodeSpec subcode(CodeSpec code, std::size_t k);
CodeSpec plotkin(const CodeSpec& u, const CodeSpec& v);
CodeSpec split(const CodeSpec& u, const CodeSpec& w1, const CodeSpec& w2, const CodeSpec& v);
CodeSpec chain(const CodeSpec& u, const CodeSpec& w1, const CodeSpec& w2, const CodeSpec& v);
CodeSpec chained(std::size_t r, std::size_t m, std::size_t levels);
CodeSpec alternating(std::size_t r, std::size_t m, std::size_t levels);

CodeSpec with_crc(CodeSpec code, std::size_t bits);
CodeSpec with_convolution(CodeSpec code, std::size_t polynomial);
CodeSpec systematic(CodeSpec code);
CodeSpec shorten(CodeSpec code, std::size_t n);
CodeSpec puncture(CodeSpec code, std::size_t n);

/// Grows the tree.
CodeTree build_tree(const CodeSpec& code);

}  // namespace rmfec::detail
