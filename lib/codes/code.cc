// SPDX-License-Identifier: GPL-3.0-or-later
#include "rmfec/code.h"

#include "codes/distance.h"
#include "codes/encoder.h"
#include "codes/notation.h"

namespace rmfec {

Code::Code(std::string_view notation)
    : tree_(std::make_shared<const detail::CodeTree>(detail::parse_notation(notation))) {}

std::size_t Code::n() const { return tree_->n(); }
std::size_t Code::k() const { return tree_->k(); }
double Code::rate() const { return static_cast<double>(k()) / static_cast<double>(n()); }
std::size_t Code::distance() const { return detail::minimum_distance(*tree_).value; }
bool Code::distance_is_exact() const { return detail::minimum_distance(*tree_).exact; }
std::size_t Code::crc_bits() const { return tree_->crc_bits(); }
const std::string& Code::spec() const { return tree_->spec; }

std::uint32_t Code::fingerprint() const {
  // 32-bit FNV-1a over little-endian 32-bit numbers. Bursts carry it, so it must never change.
  std::uint32_t hash = 2166136261U;
  const auto add = [&hash](std::size_t number) {
    for (unsigned shift = 0; shift < 32; shift += 8) {
      hash = (hash ^ static_cast<std::uint8_t>(number >> shift)) * 16777619U;
    }
  };
  const detail::CodeTree& code = *tree_;
  for (const std::size_t number :
       {code.length(), code.n(), code.dimension(), std::size_t{code.shortened},
        std::size_t{code.precoder.fingerprint()}, code.crc_bits(),
        static_cast<std::size_t>(code.systematic)}) {
    add(number);
  }
  for (const std::uint32_t position : code.information_set) add(position);
  for (const detail::Node& node : code.nodes) {
    if (node.parts == 4) {
      add(node.offset);
      add(node.length);
    }
  }
  return hash;
}

void Code::encode(const std::uint8_t* messages, std::size_t frames, std::uint8_t* words) const {
  detail::make_encoder(*tree_)->encode(messages, frames, words);
}

}  // namespace rmfec
