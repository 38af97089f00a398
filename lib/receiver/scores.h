// SPDX-License-Identifier: GPL-3.0-or-later
// Format 2 spends so little on its header that no early stage can be sure of a burst. Each passes
// on what is likely enough, and the CRC decides. These scores are on the scale of match_score().
#pragma once

namespace rmfec::detail {

/// What a burst must score to go on: on its header, with its size field, and with the pilots and
/// data of its first few headers' length too. The weakest that decode score about 47, 100 and 65,
/// with deviations of 8, 12 and 10. The size field's 22 free bits give noise 15 of its score.
inline constexpr double kHeaderScore = 18.5;
inline constexpr double kSizeScore = 45;
inline constexpr double kBurstScore = 27;
/// Against another burst's data they score about 43. More is asked before the costly attempts.
inline constexpr double kScoreAgainstData = 16;
inline constexpr double kLikelyScore = 22;
/// The search has some 10^4 cells a symbol, so noise passes this once in 10^11 symbols.
inline constexpr double kCertainScore = 35;

}  // namespace rmfec::detail
