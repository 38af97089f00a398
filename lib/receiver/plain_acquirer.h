// SPDX-License-Identifier: GPL-3.0-or-later
// Reads the header word and the size field of format 2's plain profile.
#pragma once

#include "framing/format_v2.h"
#include "receiver/context.h"
#include "receiver/stages.h"

namespace rmfec::detail {

class PlainAcquirer final : public Acquirer {
 public:
  /// Both must outlive the object.
  PlainAcquirer(const BurstFormatV2& format, const ReaderContext& context)
      : format_(format), context_(context), sizes_(format.size_code()) {}

  Candidates acquire(const SampleBuffer& samples, Candidate burst) override;

 private:
  Candidates read_word(const SampleBuffer& samples, Candidate burst) const;
  Candidates read_size(const SampleBuffer& samples, Candidate burst);
  HeaderReading read_size_steady(const Baseband& signal, const Candidate& burst,
                                 const SymbolPattern& pattern, std::size_t leading);
  HeaderReading read_size_equalised(const Baseband& signal, const Candidate& burst,
                                    const SymbolPattern& pattern, std::size_t leading);

  const BurstFormatV2& format_;
  const ReaderContext& context_;
  Decoder sizes_;
};

}  // namespace rmfec::detail
