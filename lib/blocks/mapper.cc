// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>

#include "blocks/base/batching_block.h"
#include "blocks/base/packing_check.h"
#include "rmfec/blocks/modulation.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

/// Its frame is one symbol.
class Mapper : public BatchingBlock<FrameBlock> {
 public:
  Mapper(const Modulation& modulation, const Framing& framing)
      : BatchingBlock("rmfec_mapper", {{modulation.bits_per_symbol(), 1, framing.packed},
                                       {{1, sizeof(gr_complex)}},
                                       framing,
                                       Padding::all}),
        modulation_(modulation),
        packing_(framing.packed, d_logger) {}

  bool start() override {
    packing_.check_writer(*this, 0);
    double energy = 0;
    for (const gr_complex point : modulation_.points()) energy += std::norm(point);
    const double db = 10 * std::log10(energy / static_cast<double>(modulation_.points().size()));
    if (std::abs(db) > 0.05 && !std::exchange(energy_told_, true)) {
      d_logger->warn(
          "the constellation's mean energy is {:+.2f} dB from 1, so a noise level given as Eb/N0 "
          "or Es/N0 is off by that much: normalise its power",
          db);
    }
    return BatchingBlock::start();
  }

 private:
  void process(const void* input, std::size_t frames, const std::vector<void*>& outputs) override {
    const auto* bits = static_cast<const std::uint8_t*>(input);
    packing_.check_values(bits, frames * modulation_.bits_per_symbol());
    modulation_.map(bits, frames, static_cast<gr_complex*>(outputs[0]));
  }

  Modulation modulation_;
  PackingCheck packing_;
  bool energy_told_ = false;
};

}  // namespace

std::shared_ptr<FrameBlock> make_mapper(const Modulation& modulation, const Framing& framing) {
  return gnuradio::make_block_sptr<Mapper>(modulation, framing);
}

}  // namespace rmfec::blocks
