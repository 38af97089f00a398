// SPDX-License-Identifier: GPL-3.0-or-later
// Runs our blocks in a C++ flowgraph, and exits with 0 if the bits come back.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/top_block.h>
#include <rmfec/blocks/coding.h>

#include <cstdint>
#include <vector>

int main() {
  const rmfec::Code code("rm(3,7)");
  std::vector<std::uint8_t> bits(3 * code.k());
  for (std::size_t i = 0; i < bits.size(); i += 5) bits[i] = 1;

  const auto sink = gr::blocks::vector_sink_b::make();
  const std::vector<gr::block_sptr> link = {gr::blocks::vector_source_b::make(bits),
                                            rmfec::blocks::make_encoder(code),
                                            rmfec::blocks::make_bpsk_modulator(/*complex=*/false),
                                            rmfec::blocks::make_decoder(code), sink};
  const auto flowgraph = gr::make_top_block("link");
  for (std::size_t i = 1; i < link.size(); ++i) flowgraph->connect(link[i - 1], 0, link[i], 0);
  flowgraph->run();
  return sink->data() == bits ? 0 : 1;
}
