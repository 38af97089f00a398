// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/settings.h"

#include <algorithm>
#include <cmath>

#include "core/support.h"

namespace rmfec::detail {
namespace {

constexpr std::int64_t kMaxListSize = 65536;
/// The most paths times positions for one thread.
constexpr std::size_t kMaxListCells = std::size_t{1} << 24;
constexpr std::int64_t kMaxThreads = 256;
constexpr std::size_t kFinalListSize = 32;

std::size_t checked(std::int64_t value, std::int64_t most, const char* name) {
  if (value < 1 || value > most) refuse(name, " must be from 1 to ", most, ", not ", value);
  return static_cast<std::size_t>(value);
}

/// The built-in schedule, `progress` (0 to 1) of the way through the message. docs/decoders.md
/// defines it: the whole list while the bits are least protected, and then a geometric fall.
std::size_t tapered(std::size_t list_size, double progress) {
  constexpr double kFallStarts = 0.3;
  constexpr double kHalvings = 6;
  constexpr std::size_t kShortest = 8;
  const double fall = std::max(0.0, (progress - kFallStarts) / (1 - kFallStarts));
  const std::size_t size = list_size >> static_cast<unsigned>(std::ceil(fall * kHalvings));
  return std::max(size, std::min(list_size, kShortest));
}

}  // namespace

const char* list_option_in(const DecoderOptions& options) {
  if (options.list_size) return "list_size";
  if (options.exact) return "exact";
  if (options.leaves != "full") return "leaves";
  if (options.branching) return "branching";
  if (options.taper || !options.schedule.empty()) return "schedule";
  return nullptr;
}

Settings::Settings(const CodeTree& code, const DecoderOptions& options)
    : point(operating_point(code)),
      threads(checked(options.threads, kMaxThreads, "threads")),
      effort(
          static_cast<int>(checked(options.effort.value_or(kDefaultEffort), kMaxEffort, "effort"))),
      list_size(kFinalListSize),
      limits(code.dimension(), kFinalListSize) {
  if (options.method == "list" || list_option_in(options) != nullptr)
    read_list_options(code, options);
}

void Settings::read_list_options(const CodeTree& code, const DecoderOptions& options) {
  const std::size_t dimension = code.dimension();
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
  list_size = options.list_size ? checked(*options.list_size, kMaxListSize, "list_size") : largest;
  if (largest > list_size) refuse("the schedule has ", largest, ", above list_size ", list_size);
  if (list_size * code.length() > kMaxListCells) {
    refuse("list_size times the code's length must be at most ", kMaxListCells, ", so at length ",
           code.length(), " the limit is ", kMaxListCells / code.length(), ", not ", list_size);
  }
  for (std::size_t j = 0; j < dimension; ++j) {
    std::size_t size = schedule.empty() ? list_size : schedule[j * schedule.size() / dimension];
    if (options.taper) {
      size = tapered(size, static_cast<double>(j) / static_cast<double>(dimension));
    }
    limits[j] = static_cast<std::uint32_t>(size);
  }

  if (options.leaves != "full" && options.leaves != "partial") {
    refuse("leaves must be 'full' or 'partial', not '", options.leaves, "'");
  }
  partial_leaves = options.leaves == "partial";
  if (options.branching) {
    const std::int64_t most = *options.branching;
    if (most != 2 && most != 4 && most != 8) refuse("branching must be 2, 4 or 8, not ", most);
    branching = static_cast<std::size_t>(most);
  }
  // The vector decoders have neither of these variants.
  exact = options.exact || branching != 0 || (partial_leaves && list_size > 1);
}

}  // namespace rmfec::detail
