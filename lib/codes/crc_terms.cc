// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/crc_terms.h"

namespace rmfec::detail {
namespace {

CrcTerm bytes_of(std::uint32_t term) {
  CrcTerm bytes{};
  for (std::size_t i = 0; i < bytes.size(); ++i)
    bytes[i] = static_cast<std::uint8_t>(term >> (8 * i));
  return bytes;
}

void add(CrcTerm& sum, const CrcTerm& term) {
  for (std::size_t i = 0; i < sum.size(); ++i) sum[i] ^= term[i];
}

}  // namespace

std::vector<CrcTerm> crc_terms_of_information(const CodeTree& code) {
  std::vector<CrcTerm> terms(code.crc_bits() != 0 ? code.dimension() : 0);
  std::uint32_t power = 1;  // of x, modulo the polynomial
  for (auto term = terms.rbegin(); term != terms.rend(); ++term) {
    *term = bytes_of(power);
    power = code.crc.step(power, 0);
  }
  return terms;
}

// The transpose of reading a message: its steps in reverse, each adding the other way.
std::vector<CrcTerm> crc_terms_of_word(const CodeTree& code) {
  if (code.crc_bits() == 0) return {};
  const std::vector<CrcTerm> of_information = crc_terms_of_information(code);
  std::vector<CrcTerm> terms(code.length());
  for (std::size_t j = 0; j < code.dimension(); ++j)
    terms[code.information_set[j]] = of_information[j];
  if (code.systematic) return terms;
  for (const auto [source, target] : code.message_map) add(terms[source], terms[target]);
  const auto& links = code.precoder.links();
  for (auto link = links.rbegin(); link != links.rend(); ++link)
    add(terms[link->source], terms[link->target]);
  for (const auto [target, length] : code.additions) {
    for (std::size_t i = target; i < target + length; ++i) add(terms[i + length], terms[i]);
  }
  return terms;
}

}  // namespace rmfec::detail
