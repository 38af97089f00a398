// SPDX-License-Identifier: GPL-3.0-or-later
// The stages and their stop rules. bench/staged_loss.py measures what the rules cost against the
// longest list alone: run it after changing one.
#include "decoders/staged/plan.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "codes/distance.h"
#include "decoders/scl/scl.h"
#include "decoders/staged/exhaustive.h"
#include "decoders/staged/short_list.h"

namespace rmfec::detail {
namespace {

/// How far a short list is trusted. SC fails some 20 times as often as a list of 4, and that 10
/// times as often as a list of 16, so for a like share of wrong stops each may be trusted more.
struct ShortStage {
  std::size_t list_size;
  /// A wrong winner pays for about half of the bits where it is wrong, which must not pass for
  /// noise. So this much of its cost is set aside: a share of the usual cost, up to so many nats.
  double aside_share;
  double aside_nats;
  /// The right path often pays less than it can expect to. A dropped path is charged so many
  /// standard deviations less without a CRC, and the margin falls by the second with a strong one.
  double caution;
  double confidence;
  /// With a strong CRC the margin also falls by so many nats.
  double crc_nats;
  /// Without one it falls by so many times the surplus_spread().
  double spreads;
};

constexpr std::array<ShortStage, 3> kShortStages = {{
    {1, 0.8, 14, 2.0, 0.0, 5.5, 0},
    {4, 0.5, 8, 1.2, 1.5, 8, 3},
    {16, 0.3, 4, 0.6, 2.5, 11, 3},
}};
constexpr double kLongListSpreads = 2;

/// In nats. A long frame's cost varies widely, but mostly in places where the winner and its
/// rivals agree, which says nothing against it. This is the standard deviation beyond that of a
/// short code. The highest effort takes no account of it.
double surplus_spread(double usual_cost, const Settings& settings) {
  constexpr double kOfShortCodes = 3.5;
  const double trust = std::min((9.0 - settings.effort) / (9 - kDefaultEffort), 1.0);
  return trust * std::max(std::sqrt(usual_cost) - kOfShortCodes, 0.0);
}

/// In steps, about two standard deviations of the rounding errors on the d values in which the
/// nearest words differ. Each has a variance of 1/12, and a little more as none is rounded to 0.
std::int32_t rounding_error(const CodeTree& code) {
  return static_cast<std::int32_t>(std::ceil(0.7 * std::sqrt(tree_distance(code, code.root()))));
}

/// `costs` are from expected_costs_ahead(). A cost is a sum of terms of about 1 nat, so its
/// variance is about its mean.
ShortListSettings short_list(const CodeTree& code, const Settings& settings,
                             const ShortStage& stage, std::vector<double> costs) {
  const FixedPoint format = narrow_format(settings.point, true);
  const auto steps = [&](double nats) {
    return static_cast<std::int32_t>(std::lround(nats * format.nat));
  };
  // What the right path expects to pay from the first information bit on.
  const double usual = costs[code.information_set.front()];
  // SC fails up to a thousand times as often as the longest list, so a CRC of 8 bits is no reason
  // to stop, and one of 16 is a strong one. From 32 bits on it needs no help.
  const double strength = std::max(static_cast<double>(code.crc_bits()) / 8 - 1, 0.0);
  const double doubt = std::max(1 - strength, 0.0);
  const double allowance = strength * stage.crc_nats +
                           (1 - doubt) * stage.confidence * std::sqrt(usual) +
                           std::max(strength - 1, 0.0) * usual / 2;
  for (double& cost : costs) cost = std::max(cost - doubt * stage.caution * std::sqrt(cost), 0.0);

  MarginRule rule;
  rule.clean = steps(doubt * std::min(stage.aside_share * usual, stage.aside_nats));
  rule.noisy = rule.clean + steps(usual) + 1;
  // Where the steps are coarse, near ties are left to the 16-bit lists.
  rule.lead = has_fine_steps(format, settings.point) ? 0 : rounding_error(code);
  rule.when_clean = rule.lead + steps(-allowance);
  rule.when_noisy = rule.lead + steps(2.0 * (settings.effort - kDefaultEffort) - allowance -
                                      doubt * stage.spreads * surplus_spread(usual, settings));
  return {stage.list_size, format, std::move(costs), rule};
}

/// The sizes of the lists that have only one frame's paths across the lanes.
std::vector<std::size_t> long_lists(const CodeTree& code, const Settings& settings) {
  constexpr std::size_t kFirst = 32;
  constexpr std::size_t kGrowth = 8;
  // The best codes of length 128 above rate 1/2 have weak rows, and gain up to 0.03 dB from more.
  const bool needs_more =
      code.length() == 128 && code.precoder && code.matrix_hash == 0 && 2 * code.k() > code.n();
  const std::size_t at_default =
      std::min<std::size_t>(needs_more ? 8192 : 2048, (1U << 20U) / code.length());
  const std::size_t longest = settings.by_effort(at_default);
  std::vector<std::size_t> sizes;
  for (std::size_t size = kFirst; 2 * size <= longest; size *= kGrowth) sizes.push_back(size);
  sizes.push_back(longest);
  return sizes;
}

void describe(Plan& plan, const std::string& stage) {
  plan.description += (plan.description.empty() ? "adaptive list of " : ", then ") + stage;
}

void add_short_list(Plan& plan, const ShortListSettings& list) {
  plan.follows_signs = true;
  plan.stages.emplace_back([=](Workspace& workspace) { return make_short_list(workspace, list); });
  describe(plan, std::to_string(list.list_size));
}

/// Maximum likelihood: the short lists stop only on a proof.
void add_exhaustive_stages(Plan& plan, const CodeTree& code, const Settings& settings) {
  const std::size_t words = std::size_t{1} << code.k();
  constexpr std::int32_t kNever = 1 << 20;
  const std::int32_t rounding = rounding_error(code);
  for (const ShortStage& stage : kShortStages) {
    // A list pays if it takes a fraction of the time, which is that of trying L n words or so.
    if (stage.list_size > 1 && words < 8 * stage.list_size * code.length()) break;
    add_short_list(plan, {stage.list_size,
                          narrow_format(settings.point, true),
                          {},
                          MarginRule{kNever, kNever + 1, rounding, rounding, rounding}});
  }
  plan.stages.emplace_back(make_exhaustive);
  plan.tries_every_message = true;
  describe(plan, "all " + std::to_string(words) + " words");
}

void add_list_stages(Plan& plan, const CodeTree& code, const Settings& settings) {
  const std::vector<std::size_t> sizes = long_lists(code, settings);

  const std::vector<double> costs = expected_costs_ahead(code, settings.point, true);
  for (const ShortStage& stage : kShortStages) {
    // Their rows take the memory of a list of 32, which is too much beside the longest codes' list.
    if (stage.list_size >= sizes.front() || (code.length() > 16384 && sizes.back() < 32)) break;
    add_short_list(plan, short_list(code, settings, stage, costs));
  }

  SclSettings list;
  list.format = list_format(code, settings.point, sizes.front() < 8 ? 1 : 32);
  list.costs_ahead = list.format.wide ? expected_costs_ahead(code, settings.point, false) : costs;
  // It is negative, as it takes the best dropped path for the right one, which it rarely is.
  list.enough_margin =
      2.0 * settings.effort - 15 - static_cast<double>(code.crc_bits()) * M_LN2 -
      kLongListSpreads * surplus_spread(costs[code.information_set.front()], settings);
  for (const std::size_t size : sizes) {
    list.limits.assign(code.dimension(), size);
    list.is_first = plan.stages.empty();
    plan.stages.emplace_back([=](Workspace& workspace) { return make_scl(workspace, list); });
    describe(plan, std::to_string(size));
  }
  plan.longest_list = sizes.back();
}

}  // namespace

Plan plan_staged(const CodeTree& code, const Settings& settings) {
  Plan plan;
  plan.take_large_batches(code);
  if (code.k() <= kMostExhaustiveBits) {
    add_exhaustive_stages(plan, code, settings);
  } else {
    add_list_stages(plan, code, settings);
  }
  return plan;
}

}  // namespace rmfec::detail
