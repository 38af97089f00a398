// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/plan.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "decoders/exact_list.h"
#include "decoders/hard_decision.h"
#include "decoders/list_engine.h"
#include "simd/aligned.h"
#include "support.h"

namespace rmfec::detail {
namespace {

constexpr std::int64_t kMaxListSize = 65536;
/// The most paths times positions for one thread, and for all of a decoder's threads.
constexpr std::size_t kMaxListCells = std::size_t{1} << 24;
constexpr std::size_t kMaxDecoderCells = std::size_t{1} << 26;
constexpr std::int64_t kMaxThreads = 256;
constexpr std::int64_t kMaxEffort = 9;
constexpr std::int64_t kDefaultEffort = 5;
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

/// The built-in schedule: the whole list for the first part of the message, where the bits are
/// least protected, and then a geometric fall.
std::size_t tapered(std::size_t list_size, double progress) {
  constexpr double kFallStarts = 0.25;
  constexpr double kHalvings = 6;
  constexpr std::size_t kShortest = 8;
  const double fall = std::max(0.0, (progress - kFallStarts) / (1 - kFallStarts));
  const std::size_t size = list_size >> static_cast<unsigned>(std::ceil(fall * kHalvings));
  return std::max(size, std::min(list_size, kShortest));
}

}  // namespace

Plan::Plan(const Structure& code, const DecoderOptions& options)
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
  if (threads_ * list_size_ * code.length() > kMaxDecoderCells) {
    refuse("threads times list size times code length must be at most ", kMaxDecoderCells, ", not ",
           threads_, " x ", list_size_, " x ", code.length());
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
    method_ = list_option != nullptr ? Method::list : Method::adaptive;  // CHOICE
  } else if (kMethods.count(options.method) != 0) {
    method_ = kMethods.at(options.method);
  } else {
    refuse("method must be auto, list, ensemble, adaptive, majority or bounded, not '",
           options.method, "'");
  }
  if (list_option != nullptr && method_ != Method::list) {
    refuse(list_option, " is an option of the list decoder, not of method '", options.method, "'");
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
  return method_ == Method::list && !exact_ && list_size_ == 1 && code_.precoder_taps == 0;
}

std::string Plan::describe() const { return "list"; }  // DESCRIBE

std::size_t Plan::frame_step() const {
  return method_ == Method::ensemble || is_single_pass() ? kMaxVectorBytes : 1;
}

std::size_t Plan::most_frames() const { return kMaxVectorBytes; }  // MOST

std::unique_ptr<ListSearch> Plan::make_search(Goal, const Checkpoint& checkpoint) const {
  return make_exact_list(code_, {limits_, partial_leaves_, branching_}, checkpoint);
}

std::unique_ptr<Engine> Plan::make_engine(const Checkpoint& checkpoint) const {
  if (method_ == Method::majority) return make_majority(code_, checkpoint);
  if (method_ == Method::bounded) return make_bounded_distance(code_);
  std::vector<std::unique_ptr<ListSearch>> stages;
  stages.push_back(make_search(Goal::best, checkpoint));
  return make_list_engine(code_, std::move(stages), 0);
}

}  // namespace rmfec::detail
