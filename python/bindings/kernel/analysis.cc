// SPDX-License-Identifier: GPL-3.0-or-later
// What rmfec.analysis needs from the kernel: a code's tree, the exact decoder's operations, and the
// Gaussian approximation.
#include <pybind11/pybind11.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>

#include "buffers.h"
#include "codes/code_tree.h"
#include "codes/crc_terms.h"
#include "codes/gaussian_approximation.h"
#include "decoders/reference/exact_list.h"
#include "interrupt.h"
#include "rmfec/code.h"

namespace py = pybind11;

namespace rmfec::bindings {
namespace {

py::list tree_nodes(const Code& code) {
  constexpr std::array kShapes{"frozen", "repetition", "full", "parity", "first_order", "mixed"};
  py::list nodes;
  for (const detail::Node& node : code.tree().nodes) {
    nodes.append(py::make_tuple(node.offset, node.length, node.dimension, node.information_before,
                                node.first_child, node.parts,
                                kShapes.at(static_cast<std::size_t>(node.shape))));
  }
  return nodes;
}

/// The (byte, mask) of each position in the precoder's state, and what each information bit feeds.
py::tuple precoder_tables(const Code& code) {
  const detail::CodeTree& tree = code.tree();
  py::list slots;
  for (std::size_t i = 0; i < tree.length(); ++i) {
    slots.append(py::make_tuple(tree.precoder.slot(i).byte, tree.precoder.slot(i).mask));
  }
  py::list feeds;
  for (std::size_t j = 0; j < tree.dimension(); ++j) {
    const std::uint8_t* masks = tree.precoder.feeds(j);
    feeds.append(py::bytes(std::string(masks, masks + tree.precoder.state_bytes())));
  }
  return py::make_tuple(slots, feeds);
}

/// What each bit of the mother code's word adds to the CRC's syndrome.
py::list crc_terms(const Code& code) {
  py::list terms;
  for (const detail::CrcTerm& bytes : detail::crc_terms_of_word(code.tree())) {
    std::uint32_t term = 0;
    for (const std::uint8_t byte : bytes) term = (term << 8U) | byte;
    terms.append(term);
  }
  return terms;
}

py::tuple exact_operations(const Code& code, std::uint32_t list_size, bool partial_leaves,
                           const py::buffer& llr) {
  const detail::CodeTree& tree = code.tree();
  const Flat<const float> frame(llr, tree.length());
  detail::Operations operations;
  detail::ExactSettings settings;
  settings.limits.assign(tree.dimension(), list_size);
  settings.partial_leaves = partial_leaves;
  settings.tally = &operations;
  detail::make_exact_list(tree, settings, SignalPoll())->search(frame.data(), detail::Goal::list);
  return py::make_tuple(operations.recalculation, operations.leaves, operations.selection);
}

void mean_of_f(const py::buffer& first, const py::buffer& second, const py::buffer& means) {
  const Flat<const double> a(first);
  const Flat<const double> b(second, a.size());
  const Flat<double> out(means, a.size());
  std::transform(a.data(), a.data() + a.size(), b.data(), out.data(), detail::mean_of_f);
}

}  // namespace

void bind_analysis(py::module_& module) {
  module.def("tree_nodes", &tree_nodes);
  module.def("shortened_bits", [](const Code& code) { return code.tree().shortened; });
  module.def("precoder_tables", &precoder_tables);
  module.def("crc_terms", &crc_terms);
  module.def("exact_operations", &exact_operations);
  module.def("mean_of_f", &mean_of_f);
}

}  // namespace rmfec::bindings
