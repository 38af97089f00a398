// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/plan.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/aligned.h"
#include "core/support.h"
#include "decoders/hard/hard_decision.h"
#include "decoders/operating_point.h"
#include "decoders/reference/exact_list.h"
#include "decoders/scl/list_engine.h"
#include "decoders/scl/scl.h"
#include "decoders/tuning.h"

namespace rmfec::detail {
namespace {

constexpr std::int64_t kMaxListSize = 65536;
/// The most paths times positions for one thread, and for all of a decoder's threads.
constexpr std::size_t kMaxListCells = std::size_t{1} << 24;
constexpr std::size_t kMaxDecoderCells = std::size_t{1} << 26;
constexpr std::int64_t kMaxThreads = 256;

/// The list behind the final list and the soft output of the methods that have no list size.
constexpr std::size_t kSideListSize = 32;

std::size_t checked(std::int64_t value, std::int64_t most, const char* name) {
  if (value < 1 || value > most) refuse(name, " must be from 1 to ", most, ", not ", value);
  return static_cast<std::size_t>(value);
}

/// The first of the list decoder's options that is set, or null.
const char* list_option_in(const DecoderOptions& options) {
  if (options.list_size) return "list_size";
  if (options.exact) return "exact";
  if (options.leaves != "full") return "leaves";
  if (options.branching) return "branching";
  if (options.taper || !options.schedule.empty()) return "schedule";
  return nullptr;
}

}  // namespace

Plan::Plan(const CodeTree& code, const DecoderOptions& options)
    : code_(code),
      threads_(checked(options.threads, kMaxThreads, "threads")),
      effort_(static_cast<int>(
          checked(options.effort.value_or(kDefaultEffort), kMaxEffort, "effort"))) {
  choose_method(options);
  if (method_ == Method::list) {
    read_list_options(options);
  } else {
    list_size_ = kSideListSize;
    limits_.assign(code.dimension(), kSideListSize);
  }
  prepare();
  const std::size_t longest = stages_.empty() ? list_size_ : stages_.back();
  if (threads_ * longest * code.length() > kMaxDecoderCells) {
    refuse("threads times list size times code length must be at most ", kMaxDecoderCells, ", not ",
           threads_, " x ", longest, " x ", code.length());
  }
  description_ = describe();
}

void Plan::choose_method(const DecoderOptions& options) {
  static const std::map<std::string, Method> kMethods = {{"list", Method::list},
                                                         {"ensemble", Method::ensemble},
                                                         {"adaptive", Method::adaptive},
                                                         {"majority", Method::majority},
                                                         {"bounded", Method::bounded}};
  const char* list_option = list_option_in(options);
  if (options.method == "auto") {
    if (list_option == nullptr) {
      method_ = suits_ensemble(code_) ? Method::ensemble : Method::adaptive;
    }
  } else if (kMethods.count(options.method) != 0) {
    method_ = kMethods.at(options.method);
  } else {
    refuse("method must be auto, list, ensemble, adaptive, majority or bounded, not '",
           options.method, "'");
  }
  if (list_option != nullptr && method_ != Method::list) {
    refuse(list_option, " is an option of the list decoder, not of method '", options.method, "'");
  }
  if (method_ == Method::ensemble && reed_muller_order(code_) < 0 &&
      block_profile(code_).size() == static_cast<std::size_t>(lowest_bit(code_.length()))) {
    refuse(
        "method 'ensemble' does not fit this code: no swap of position bits keeps it; "
        "method 'adaptive' fits every code");
  }
  if (options.effort && method_ != Method::ensemble && method_ != Method::adaptive) {
    refuse(
        "effort is an option of the default, ensemble and adaptive decoders; it does not go "
        "with ",
        list_option != nullptr ? list_option : "method '" + options.method + "'");
  }
}

void Plan::read_list_options(const DecoderOptions& options) {
  const std::size_t dimension = code_.dimension();
  const std::vector<std::int64_t>& schedule = options.schedule;
  if (options.taper && !schedule.empty()) refuse("give a schedule or the taper, not both");
  if (options.taper && !options.list_size) refuse("the built-in schedule needs a list_size");
  if (schedule.size() > dimension) {
    refuse("the schedule may have at most one entry for each of the ", dimension, " bits, not ",
           schedule.size());
  }
  std::size_t largest = 1;
  for (const std::int64_t size : schedule) {
    largest = std::max(largest, checked(size, kMaxListSize, "each list size of the schedule"));
  }
  list_size_ = options.list_size ? checked(*options.list_size, kMaxListSize, "list_size") : largest;
  if (largest > list_size_) refuse("the schedule has ", largest, ", above list_size ", list_size_);
  if (list_size_ * code_.length() > kMaxListCells) {
    refuse("list_size times the code's length must be at most ", kMaxListCells, ", so at length ",
           code_.length(), " the limit is ", kMaxListCells / code_.length(), ", not ", list_size_);
  }
  for (std::size_t j = 0; j < dimension; ++j) {
    std::size_t size = list_size_;
    if (!schedule.empty()) size = schedule[j * schedule.size() / dimension];
    if (options.taper)
      size = tapered(size, static_cast<double>(j) / static_cast<double>(dimension));
    limits_.push_back(static_cast<std::uint32_t>(size));
  }

  if (options.leaves != "full" && options.leaves != "partial") {
    refuse("leaves must be 'full' or 'partial', not '", options.leaves, "'");
  }
  partial_leaves_ = options.leaves == "partial";
  if (options.branching) {
    const std::int64_t branching = *options.branching;
    if (branching != 2 && branching != 4 && branching != 8) {
      refuse("branching must be 2, 4 or 8, not ", branching);
    }
    branching_ = static_cast<std::size_t>(branching);
  }
  // The vector list decoder forks bit by bit, so it has neither of these variants.
  exact_ = options.exact || branching_ != 0 || (partial_leaves_ && list_size_ > 1);
}

bool Plan::is_single_pass() const {
  return method_ == Method::list && !exact_ && list_size_ == 1 && !code_.precoder;
}

void Plan::prepare() {
  if (method_ == Method::list && !exact_) {
    // Partial leaves are chosen for their error rate, so min-sum would defeat their purpose.
    list_format_ = fixed_point_for(code_, partial_leaves_ ? Use::exactly : Use::list, list_size_);
    lanes_.format = list_format_;
    lanes_.first_order_leaves = partial_leaves_;
  }
  if (method_ == Method::ensemble) {
    lanes_.format = fixed_point_for(code_, Use::ensemble);
    lanes_.first_order_leaves = true;
    lanes_.most_frames = most_frames();
    if (code_.root().shape == Shape::mixed) {  // A code that is one leaf needs no maps.
      lanes_.maps = std::make_shared<Automorphisms>(code_, most_automorphisms(code_, effort_));
      lanes_.stop = stop_rule(code_, lanes_.format, effort_);
    }
  }
  if (method_ == Method::adaptive || (method_ == Method::ensemble && code_.crc_bits() != 0)) {
    stages_ = growing_lists(code_, effort_);
    list_format_ = fixed_point_for(code_, Use::list, kSideListSize);
    costs_ahead_ = expected_costs_ahead(code_, list_format_.channel_llr, !list_format_.wide);
  }
}

std::string Plan::describe() const {
  using std::to_string;
  if (method_ == Method::majority) return "majority logic";
  if (method_ == Method::bounded) return "recursive bounded-distance decoding";
  if (method_ == Method::list) {
    const bool varies = *std::min_element(limits_.begin(), limits_.end()) < list_size_;
    return (exact_ ? "exact list " : "list ") + to_string(list_size_) +
           (varies ? " on a schedule" : "") + (partial_leaves_ ? ", partial leaves" : "") +
           (branching_ != 0 ? ", branching " + to_string(branching_) : "");
  }
  std::string lists;
  for (const std::size_t size : stages_) {
    lists += (lists.empty() ? "adaptive list of " : ", then ") + to_string(size);
  }
  if (method_ == Method::adaptive) return lists;
  return (lanes_.maps
              ? "automorphism ensemble of at most " + to_string(lanes_.maps->size()) + " maps"
              : "maximum likelihood in one pass") +
         (lists.empty() ? "" : "; if the CRC fails, " + lists);
}

std::size_t Plan::frame_step() const {
  return method_ == Method::ensemble || is_single_pass() ? kMaxVectorBytes : 1;
}

std::size_t Plan::most_frames() const {
  // The ensemble repacks its unfinished frames, so it takes as many as the cache holds.
  constexpr std::size_t kEnsembleCells = 1 << 18;
  if (method_ != Method::ensemble) return kMaxVectorBytes;
  return std::clamp<std::size_t>(kEnsembleCells / code_.length(), kMaxVectorBytes, 2048);
}

std::unique_ptr<ListSearch> Plan::make_search(Goal goal,
                                              const CancellationPoint& cancellation) const {
  const auto costs = goal == Goal::soft ? dropped_path_costs(code_) : std::vector<double>();
  if (exact_) {
    return make_exact_list(code_, {limits_, partial_leaves_, branching_, nullptr, costs},
                           cancellation);
  }
  if (goal == Goal::best) {
    return make_scl(code_, {limits_, list_format_, pruning_threshold(list_size_), {}},
                    cancellation);
  }
  return make_scl(code_, {limits_, fixed_point_for(code_, Use::exactly), HUGE_VAL, costs},
                  cancellation);
}

std::unique_ptr<Engine> Plan::make_adaptive(const CancellationPoint& cancellation) const {
  std::vector<std::unique_ptr<ListSearch>> searches;
  for (const std::size_t size : stages_) {
    const ListLimits limits(code_.dimension(), size);
    searches.push_back(make_scl(
        code_, {limits, list_format_, pruning_threshold(size), costs_ahead_}, cancellation));
  }
  return make_list_engine(code_, std::move(searches), enough_margin(effort_));
}

std::unique_ptr<Engine> Plan::make_engine(const CancellationPoint& cancellation) const {
  if (method_ == Method::majority) return make_majority(code_, cancellation);
  if (method_ == Method::bounded) return make_bounded_distance(code_);
  if (method_ == Method::adaptive) return make_adaptive(cancellation);
  if (method_ == Method::ensemble || is_single_pass()) {
    std::unique_ptr<Engine> engine = make_lane_engine(code_, lanes_, cancellation);
    if (stages_.empty()) return engine;
    return make_crc_cascade(code_, std::move(engine), make_adaptive(cancellation));
  }
  std::vector<std::unique_ptr<ListSearch>> searches;
  searches.push_back(make_search(Goal::best, cancellation));
  return make_list_engine(code_, std::move(searches), 0);
}

}  // namespace rmfec::detail
