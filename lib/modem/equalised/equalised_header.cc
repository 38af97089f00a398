// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/equalised/equalised_header.h"

#include "framing/evidence.h"
#include "modem/equalised/equalised_burst.h"

namespace rmfec::detail {
namespace {

/// The search's score for one path. Noise and misplaced heads stay below 5.
constexpr double kCertainScore = 6.5;
/// A header has 29 bits, so it cannot be read from less than this.
constexpr double kLeastBits = 20;
/// The best of 2^29 words fits noise this well once in 2^30 tries.
constexpr double kCertainBits = 59;
/// Symbols that tell less than this many bits each do not improve the estimate.
constexpr double kLeastInformation = 0.1;
constexpr std::size_t kTries = 3;

}  // namespace

HeaderReading read_equalised(Equaliser& equaliser, const ReadHeader& read) {
  for (std::size_t tries = 1;; ++tries) {
    const HeaderReading reading = read(equaliser.llrs());
    if (reading.fault != Fault::header || tries == kTries ||
        mean_information(equaliser.llrs()) < kLeastInformation)
      return reading;
    equaliser.refine(equaliser.llrs());
  }
}

Fault read_spread_header(const BurstFormatV2& format, const SpreadHead& head,
                         const Baseband& baseband, Decoder& decoder,
                         const std::function<void()>& check, Candidate& burst) {
  // The data may be QPSK too, but then the signal is far stronger than the header needs.
  Equaliser equaliser(baseband, burst.sync, head.known, bpsk(), kLeastBits / head.header.size(),
                      check);
  burst.is_certain = burst.score > kCertainScore;
  if (equaliser.has_given_up()) {
    burst.estimates = report(equaliser.summary(), baseband, burst.sync, format);
    return Fault::header;
  }
  const HeaderReading reading = read_equalised(equaliser, [&](const std::vector<float>& all) {
    const auto llrs = BurstFormatV2::header_llrs(head, all);
    std::vector<std::uint8_t> message(decoder.code().k());
    std::vector<std::uint8_t> word(llrs.size());
    decoder.decode(llrs.data(), 1, message.data());
    decoder.code().encode(message.data(), 1, word.data());
    const auto fits = [&](double bits) {
      return stands_out(llrs.data(), word.data(), word.size(), bits);
    };
    const HeaderReading read = format.read_header(head, message);
    if (fits(kCertainBits)) {
      burst.is_certain = true;
      return read;
    }
    return read.fault == Fault::none && fits(message.size()) ? read
                                                             : HeaderReading{Fault::header, {}};
  });
  const ChannelSummary channel = equaliser.summary();
  burst.header = reading.header;
  burst.estimates = report(channel, baseband, burst.sync, format);
  burst.sync.frequency += channel.first_frequency;
  return reading.fault;
}

}  // namespace rmfec::detail
