// SPDX-License-Identifier: GPL-3.0-or-later
// The decoding methods by name, and the choice among them for "auto".
#include <algorithm>
#include <array>
#include <string_view>

#include "core/support.h"
#include "decoders/ensemble/plan.h"
#include "decoders/hard/hard_decision.h"
#include "decoders/ordered/plan.h"
#include "decoders/plan.h"
#include "decoders/scl/plan.h"
#include "decoders/staged/plan.h"

namespace rmfec::detail {
namespace {

/// The most paths times positions for all of a decoder's threads.
constexpr std::size_t kMaxDecoderCells = std::size_t{1} << 26;

enum class Takes { nothing, list_options, effort };

struct Method {
  /// Only "auto" can pick a method whose name is empty.
  std::string_view name;
  Takes takes;
  /// Gives the stages and the description, or refuses a code that the method does not fit.
  Plan (*plan)(const CodeTree&, const Settings&);
  /// Whether "auto" picks it for this code, if it picks none before it. It may be null.
  bool (*suits)(const CodeTree&);
};

constexpr std::array<Method, 6> kMethods = {{
    {"list", Takes::list_options, plan_list, nullptr},
    {"ensemble", Takes::effort, plan_ensemble, suits_ensemble},
    {"", Takes::effort, plan_ordered, suits_ordered},
    {"adaptive", Takes::effort, plan_staged, [](const CodeTree& /*code*/) { return true; }},
    {"majority", Takes::nothing, plan_majority, nullptr},
    {"bounded", Takes::nothing, plan_bounded_distance, nullptr},
}};

const Method& choose_method(const CodeTree& code, const DecoderOptions& options) {
  const bool automatic = options.method == "auto";
  std::string names = "auto";
  for (const Method& method : kMethods) {
    if (!method.name.empty() && method.name == options.method) return method;
    if (automatic && list_option_in(options) != nullptr) {
      if (method.takes == Takes::list_options) return method;
    } else if (automatic && method.suits != nullptr && method.suits(code)) {
      return method;
    }
    if (method.name.empty()) continue;
    names.append(&method == &kMethods.back() ? " or " : ", ").append(method.name);
  }
  refuse("method must be ", names, ", not '", options.method, "'");
}

}  // namespace

void Plan::take_large_batches(const CodeTree& code) {
  constexpr std::size_t kValues = 1 << 18;  // as floats, the 1 MB of a level-2 cache
  frame_step = kMaxVectorBytes;
  most_frames = std::clamp<std::size_t>(kValues / code.length(), kMaxVectorBytes, 2048);
}

Plan make_plan(const CodeTree& code, const DecoderOptions& options, const Settings& settings) {
  const Method& method = choose_method(code, options);
  const char* list_option = list_option_in(options);
  if (list_option != nullptr && method.takes != Takes::list_options) {
    refuse(list_option, " is an option of the list decoder, not of method '", options.method, "'");
  }
  if (options.effort && method.takes != Takes::effort) {
    refuse(
        "effort is an option of the default, ensemble and adaptive decoders; it does not go with ",
        list_option != nullptr ? list_option : "method '" + options.method + "'");
  }
  Plan plan = method.plan(code, settings);
  plan.has_fixed_list = method.takes == Takes::list_options;
  const std::size_t longest = std::max(plan.longest_list, settings.list_size);
  // The results do not depend on the threads, so a list that the user did not size gets fewer.
  plan.threads = std::min(settings.threads, kMaxDecoderCells / (longest * code.length()));
  if (plan.threads < settings.threads && method.takes == Takes::list_options) {
    refuse("threads times list size times code length must be at most ", kMaxDecoderCells, ", not ",
           settings.threads, " x ", longest, " x ", code.length());
  }
  return plan;
}

}  // namespace rmfec::detail
