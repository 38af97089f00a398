// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

#include "rmfec/code.h"

namespace rmfec::blocks {

/// An RM Code Variable in the C++ that GRC generates. GRC takes it for a string, while the other
/// blocks' fields say ID.k or ID.rate, as they do in Python.
struct CodeVariable {
  CodeVariable(const std::string& notation) {  // NOLINT(google-explicit-constructor)
    const Code code(notation);
    spec = code.spec();
    n = static_cast<int>(code.n());
    k = static_cast<int>(code.k());
    rate = code.rate();
    distance = static_cast<int>(code.distance());
  }
  operator std::string() const { return spec; }  // NOLINT(google-explicit-constructor)

  std::string spec;
  int n = 0;
  int k = 0;
  double rate = 0;
  int distance = 0;
};

}  // namespace rmfec::blocks
