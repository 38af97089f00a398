// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/base/noise_level.h"

namespace rmfec::blocks {

namespace {

constexpr double kLeastDb = -100;
constexpr double kMostDb = 200;

}  // namespace

void NoiseLevelBlock::set_ebn0_db(double ebn0_db) {
  const std::lock_guard lock(mutex_);
  level_db_ = detail::in_range("ebn0_db", ebn0_db, kLeastDb, kMostDb);
  per_bit_ = true;
}

void NoiseLevelBlock::set_esn0_db(double esn0_db) {
  const std::lock_guard lock(mutex_);
  level_db_ = detail::in_range("esn0_db", esn0_db, kLeastDb, kMostDb);
  per_bit_ = false;
}

void NoiseLevelBlock::set_rate(double rate) {
  const std::lock_guard lock(mutex_);
  rate_ = detail::in_range("rate (message bits in a symbol)", rate, 1e-9, 16);
}

std::optional<double> NoiseLevelBlock::given_esn0_db() const {
  const std::lock_guard lock(mutex_);
  if (level_db_ && per_bit_) return *level_db_ + 10 * std::log10(rate_);
  return level_db_;
}

}  // namespace rmfec::blocks
