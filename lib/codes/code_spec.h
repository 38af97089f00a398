// SPDX-License-Identifier: GPL-3.0-or-later
// The constructions, as operations on a plain description of a code. Each throws
// std::invalid_argument, naming the cause, on arguments that do not fit.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "codes/code_tree.h"
#include "core/bit_matrix.h"

namespace rmfec::detail {

constexpr std::size_t kMaxLengthExponent = 16;
constexpr std::size_t kMaxLength = std::size_t{1} << kMaxLengthExponent;

struct CodeSpec {
  std::vector<bool> is_information;
  /// The (offset, length) of each chain node. Every other node is a Plotkin node.
  std::set<std::pair<std::size_t, std::size_t>> chains;

  std::shared_ptr<const PreTransform> pre_transform;
  std::vector<std::uint32_t> dynamic_positions;
  Crc crc{0, 0};
  bool systematic = false;
  std::size_t shortened = 0;
  std::size_t punctured = 0;
  /// The number of bits on the channel if some are sent again, and otherwise 0.
  std::size_t repeated_to = 0;
  /// Whether the punctured bits are the first ones, and not those of puncture().
  bool punctures_first = false;
  /// Shortened positions anywhere. With each, all that have its ones and more must be shortened.
  std::vector<std::uint32_t> also_shortened;
  /// If a standard or a matrix sets it, the mother code's bit for each bit on the channel.
  std::vector<std::uint32_t> channel_order;

  /// The generator, if that defines the code. See constructions/matrix_code.h.
  std::shared_ptr<const BitMatrix> matrix;
  /// As in CodeTree.
  std::vector<Precoder::Link> message_map;
  std::uint32_t matrix_hash = 0;
  std::size_t designed_distance = 0;

  std::size_t length() const { return is_information.size(); }
  std::size_t dimension() const;
};

/// The least m with 2^m >= n.
std::size_t exponent_for(std::size_t n);
/// Of a lower-case digit.
inline unsigned hex_value(char digit) { return digit <= '9' ? digit - '0' : digit - 'a' + 10; }

void require_message(const CodeSpec& code);
void require_no_precoder(const CodeSpec& code);

CodeSpec reed_muller(std::size_t r, std::size_t m);
CodeSpec dumer_shabunov(std::size_t n, std::size_t k);
CodeSpec freeze(CodeSpec code, const std::vector<std::size_t>& positions);
CodeSpec subcode(CodeSpec code, std::size_t k);
CodeSpec plotkin(const CodeSpec& u, const CodeSpec& v);
CodeSpec split(const CodeSpec& u, const CodeSpec& w1, const CodeSpec& w2, const CodeSpec& v);
CodeSpec chain(const CodeSpec& u, const CodeSpec& w1, const CodeSpec& w2, const CodeSpec& v);
CodeSpec chained(std::size_t r, std::size_t m, std::size_t levels);
CodeSpec alternating(std::size_t r, std::size_t m, std::size_t levels);

/// The polynomial that crc(CODE,bits) stands for, or 0 if there is none.
std::uint32_t usual_crc_polynomial(std::size_t bits);
/// The polynomial may have its leading term or not.
CodeSpec with_crc(CodeSpec code, std::size_t bits, std::optional<std::uint64_t> polynomial = {});
CodeSpec with_pre_transform(CodeSpec code, std::shared_ptr<const PreTransform> transform);
CodeSpec with_convolution(CodeSpec code, std::size_t polynomial);
CodeSpec systematic(CodeSpec code);
CodeSpec shorten(CodeSpec code, std::size_t n);
CodeSpec puncture(CodeSpec code, std::size_t n);
CodeSpec repeat(CodeSpec code, std::size_t n);

/// Grows the tree.
CodeTree build_tree(const CodeSpec& code);

}  // namespace rmfec::detail
