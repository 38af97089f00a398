// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/ensemble/ensemble.h"

#include "core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "decoders/ensemble/ensemble.cc"
#include <hwy/foreach_target.h>

#include "core/portable_target.h"
#include "decoders/ensemble/ensemble-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {

Engine* new_ensemble(Workspace& workspace, const EnsembleSettings& settings) {
  if (settings.format.wide) return new Ensemble<std::int16_t>(workspace, settings);
  return new Ensemble<std::int8_t>(workspace, settings);
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(new_ensemble);

std::unique_ptr<Engine> make_ensemble(Workspace& workspace, const EnsembleSettings& settings) {
  return std::unique_ptr<Engine>(HWY_DYNAMIC_DISPATCH(new_ensemble)(workspace, settings));
}

}  // namespace rmfec::detail
#endif
