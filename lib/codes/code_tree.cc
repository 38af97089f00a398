// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/code_tree.h"

#include <algorithm>

#include "codes/code_spec.h"
#include "codes/constructions/matrix_code.h"
#include "core/support.h"

namespace rmfec::detail {
namespace {

/// The pattern of a node whose children have theirs.
Shape pattern_of(const CodeTree& code, const Node& node) {
  if (node.dimension == 0) return Shape::frozen;
  if (node.dimension == 1 && code.information_set[node.information_before] == node.end() - 1) {
    return Shape::repetition;
  }
  if (node.dimension == node.length) return Shape::full;
  if (node.parts != 2) return Shape::mixed;

  const Node& v = code.child(node, 0);
  const Node& u = code.child(node, 1);
  // The shortest codes of each family go by the name of an earlier shape.
  const bool v_is_parity = v.pattern == (v.length == 2 ? Shape::repetition : Shape::parity);
  if (v_is_parity && u.pattern == Shape::full) return Shape::parity;
  const bool u_is_first_order = u.pattern == (u.length == 4 ? Shape::parity : Shape::first_order);
  if (v.pattern == Shape::repetition && u_is_first_order) return Shape::first_order;
  return Shape::mixed;
}

void grow_tree(const CodeSpec& spec, CodeTree& code) {
  std::vector<std::uint32_t> information_before(spec.length() + 1);
  for (std::uint32_t i = 0; i < spec.length(); ++i) {
    if (spec.is_information[i]) code.information_set.push_back(i);
    information_before[i + 1] = static_cast<std::uint32_t>(code.information_set.size());
  }
  const auto add_node = [&](std::uint32_t offset, std::uint32_t length) {
    code.nodes.push_back({offset, length,
                          information_before[offset + length] - information_before[offset],
                          information_before[offset]});
  };
  add_node(0, static_cast<std::uint32_t>(spec.length()));
  for (std::size_t index = 0; index < code.nodes.size(); ++index) {
    const Node node = code.nodes[index];
    if (node.length == 1) continue;
    const std::uint8_t parts = spec.chains.count({node.offset, node.length}) != 0 ? 4 : 2;
    code.nodes[index].parts = parts;
    code.nodes[index].first_child = static_cast<std::uint32_t>(code.nodes.size());
    const std::uint32_t part_length = node.length / parts;
    for (std::uint32_t j = 0; j < parts; ++j) add_node(node.offset + j * part_length, part_length);
  }
  for (auto node = code.nodes.rbegin(); node != code.nodes.rend(); ++node) {
    node->pattern = pattern_of(code, *node);
    for (int j = node->parts - 2; j >= 0; --j) {
      const Node& part = code.child(*node, j);
      code.additions.push_back({part.offset, part.length});
    }
  }
}

void mark_shortened(const CodeSpec& spec, CodeTree& code) {
  code.shortened = static_cast<std::uint32_t>(spec.shortened);
  std::vector<std::uint32_t>& others = code.also_shortened = spec.also_shortened;
  std::sort(others.begin(), others.end());
  for (; !others.empty() && others.back() + code.shortened + 1 == code.length(); others.pop_back())
    ++code.shortened;
}

bool is_shortened(const CodeTree& code, std::uint32_t position) {
  return position + code.shortened >= code.length() ||
         std::binary_search(code.also_shortened.begin(), code.also_shortened.end(), position);
}

/// A pre-transform that leaves the shortened positions at 0.
class AroundShortened final : public PreTransform {
 public:
  AroundShortened(const PreTransform& whole, const CodeTree& code) : whole_(whole), code_(code) {}

  std::vector<std::uint32_t> targets(std::uint32_t position) const override {
    std::vector<std::uint32_t> kept;
    for (const std::uint32_t target : whole_.targets(position)) {
      if (!is_shortened(code_, target)) kept.push_back(target);
    }
    return kept;
  }
  std::uint32_t fingerprint() const override { return whole_.fingerprint(); }

 private:
  const PreTransform& whole_;
  const CodeTree& code_;
};

void mark_precoded_nodes(CodeTree& code) {
  std::vector<bool> linked(code.length());
  for (const auto [source, target] : code.precoder.links()) linked[source] = linked[target] = true;
  for (auto node = code.nodes.rbegin(); node != code.nodes.rend(); ++node) {
    node->precoded = linked[node->offset];
    for (std::size_t j = 0; j < node->parts; ++j) node->precoded |= code.child(*node, j).precoded;
    node->shape = node->precoded && node->length > 1 ? Shape::mixed : node->pattern;
  }
}

/// Whether some codeword might lie wholly within the dropped bits. It cannot when undoing the
/// transform carries them to frozen positions only.
bool reaches_message(const CodeTree& code, std::vector<bool> dropped) {
  for (auto step = code.additions.rbegin(); step != code.additions.rend(); ++step) {
    for (std::size_t i = step->target; i < step->target + step->length; ++i) {
      if (dropped[i + step->length]) dropped[i] = true;
    }
  }
  return std::any_of(code.information_set.begin(), code.information_set.end(),
                     [&](auto i) { return dropped[i]; });
}

/// Puncturing drops the code bits at frozen positions, those with the fewest ones first. The bits
/// at the information positions remain, and without a precoder they alone fix the message.
void choose_rate_matching(const CodeSpec& spec, CodeTree& code) {
  std::vector<std::size_t> frozen;
  for (std::size_t i = 0; i < spec.length(); ++i) {
    if (!spec.is_information[i]) frozen.push_back(i);
  }
  std::stable_sort(frozen.begin(), frozen.end(),
                   [](auto a, auto b) { return bit_count(a) < bit_count(b); });
  std::vector<bool> dropped(spec.length());
  for (std::size_t i = 0; i < spec.punctured; ++i)
    dropped[spec.punctures_first ? i : frozen[i]] = true;
  if (code.precoder && reaches_message(code, dropped)) {
    refuse("puncturing this precoded code so far could lose message bits; choose a larger n");
  }
  for (std::uint32_t i = 0; i < spec.length(); ++i) {
    if (!dropped[i] && !is_shortened(code, i)) code.rate_matching.push_back(i);
  }
  for (std::size_t i = 0; i < spec.repeated_to; ++i)
    code.bit_selection.push_back(i % spec.length());
}

void follow_channel_order(const std::vector<std::uint32_t>& order, CodeTree& code) {
  std::vector<std::uint32_t>& sent = code.rate_matching = order;
  std::sort(sent.begin(), sent.end());
  sent.erase(std::unique(sent.begin(), sent.end()), sent.end());
  if (sent == order) return;
  for (const std::uint32_t position : order)
    code.bit_selection.push_back(std::lower_bound(sent.begin(), sent.end(), position) -
                                 sent.begin());
}

}  // namespace

CodeTree build_tree(const CodeSpec& spec) {
  if (spec.matrix) return build_tree(on_a_tree(spec));
  CodeTree code;
  code.has_chain = !spec.chains.empty();
  code.crc = spec.crc;
  code.systematic = spec.systematic;
  code.punctures_first = spec.punctures_first;
  code.message_map = spec.message_map;
  code.matrix_hash = spec.matrix_hash;
  code.designed_distance = static_cast<std::uint32_t>(spec.designed_distance);
  grow_tree(spec, code);
  mark_shortened(spec, code);
  for (const std::uint32_t position : spec.dynamic_positions) {
    if (is_shortened(code, position))
      refuse("position ", position, " is both dynamic and shortened");
  }
  if (spec.pre_transform) {
    code.precoder = {AroundShortened(*spec.pre_transform, code), code.information_set,
                     code.length() - code.shortened};
  }
  mark_precoded_nodes(code);
  if (spec.channel_order.empty()) {
    choose_rate_matching(spec, code);
  } else {
    follow_channel_order(spec.channel_order, code);
  }
  return code;
}

int reed_muller_order(const CodeTree& code) {
  if (code.has_chain || code.precoder) return -1;
  const int m = lowest_bit(code.length());
  int fewest_ones = m;
  for (const std::uint32_t i : code.information_set)
    fewest_ones = std::min(fewest_ones, bit_count(i));
  std::size_t dimension = 0;
  for (std::size_t i = 0; i < code.length(); ++i) dimension += bit_count(i) >= fewest_ones ? 1 : 0;
  return dimension == code.dimension() ? m - fewest_ones : -1;
}

}  // namespace rmfec::detail
