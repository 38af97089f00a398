// SPDX-License-Identifier: GPL-3.0-or-later
// Every block in a running flowgraph, with good and bad input, for the sanitizers to watch.
#include <gnuradio/blocks/message_debug.h>
#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/fec/tagged_decoder.h>
#include <gnuradio/fec/tagged_encoder.h>
#include <gnuradio/top_block.h>

#include <algorithm>
#include <chrono>
#include <random>
#include <thread>

#include "check.h"
#include "rmfec/blocks/channel.h"
#include "rmfec/blocks/coding.h"
#include "rmfec/blocks/error_rate.h"
#include "rmfec/blocks/fec.h"
#include "rmfec/blocks/modulation.h"
#include "rmfec/blocks/packets.h"

namespace {

using namespace rmfec::blocks;
using namespace gr::blocks;
using rmfec::Code;
using test::check;
using Bytes = std::vector<std::uint8_t>;
using Tags = std::vector<gr::tag_t>;

Bytes random_bytes(std::size_t count, unsigned limit) {
  std::mt19937 random(count);
  Bytes bytes(count);
  for (std::uint8_t& byte : bytes) byte = random() % limit;
  return bytes;
}

gr::tag_t tag_at(std::uint64_t offset, const char* key, long value) {
  gr::tag_t tag;
  tag.offset = offset;
  tag.key = pmt::intern(key);
  tag.value = pmt::from_long(value);
  return tag;
}

gr::top_block_sptr chain(const std::vector<gr::block_sptr>& blocks) {
  auto graph = gr::make_top_block("test");
  for (std::size_t i = 1; i < blocks.size(); ++i) graph->connect(blocks[i - 1], 0, blocks[i], 0);
  return graph;
}

/// For flowgraphs that do not end by themselves.
template <typename Condition>
void run_until(const gr::top_block_sptr& graph, const Condition& done) {
  const auto limit = std::chrono::steady_clock::now() + std::chrono::seconds(30);
  graph->start();
  while (!done() && std::chrono::steady_clock::now() < limit) {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  graph->stop();
  graph->wait();
}

void post(const gr::block_sptr& block, const pmt::pmt_t& data) {
  block->_post(pmt::intern("in"), pmt::cons(pmt::make_dict(), data));
}

pmt::pmt_t as_pmt(const Bytes& bytes) { return pmt::init_u8vector(bytes.size(), bytes); }

bool received(const message_debug::sptr& sink, const std::vector<Bytes>& payloads) {
  if (static_cast<std::size_t>(sink->num_messages()) != payloads.size()) return false;
  for (std::size_t i = 0; i < payloads.size(); ++i) {
    if (pmt::u8vector_elements(pmt::cdr(sink->get_message(i))) != payloads[i]) return false;
  }
  return true;
}

/// `room` limits each call to work(), which moves the edges of the buffers.
void stream_link(bool packed, bool complex, int room) {
  constexpr std::size_t kFrames = 40;
  const Code code("crc(rm(2,6),3)");
  const Bytes sent = random_bytes(kFrames * code.k() / (packed ? 8 : 1), packed ? 256 : 2);
  const Framing framing{packed};
  rmfec::DecoderOptions options;
  options.list_size = 2;
  const DecoderExtras extras{{"list", "codeword", "metrics", "soft", "confidence"}, true};

  const auto source = vector_source_b::make(sent);
  const auto channel = make_awgn(complex, 1);
  channel->set_esn0_db(3);
  const auto decoder = make_decoder(code, options, framing, extras);
  const auto sink = vector_sink_b::make();
  const auto counter = make_error_rate(code.k(), packed);
  const auto graph =
      chain({source, make_encoder(code, framing), make_bpsk_modulator(complex, framing), channel,
             make_bpsk_demodulator(complex, 256), decoder, sink});
  for (int port = 1; port <= 5; ++port) {
    graph->connect(decoder, port, null_sink::make(port < 3 ? 1 : sizeof(float)), 0);
  }
  graph->connect(source, 0, counter, 0);
  graph->connect(decoder, 0, counter, 1);
  graph->run(room);

  check(sink->data() == sent, "the stream's bits come back");
  check(decoder->corrected_bits().value_or(0) > 0, "some bits were corrected");
  check(counter->counts().frames == kFrames && counter->counts().bit_errors == 0, "the counts");
}

/// Boundaries and lengths at random places must not disturb the frames after the last of them.
void stray_tags(bool packed, unsigned seed) {
  const Code code("rm(2,5)");
  const Bytes good = random_bytes(4 * code.k(), 2);
  Bytes words(4 * code.n());
  code.encode(good.data(), 4, words.data());
  std::vector<float> llr(1000, NAN);
  for (const std::uint8_t bit : words) llr.push_back(bit != 0 ? 1 : -1);

  std::mt19937 random(seed);
  Tags tags;
  for (int i = 0; i < 40; ++i) {
    const char* keys[] = {"frame_start", "packet_len", "tx_eob", "other"};
    const std::uint64_t offset = random() % 1000;
    tags.push_back(tag_at(offset, keys[i % 4], static_cast<long>(random() % 200) - 20));
  }
  tags.push_back(tag_at(1000, "packet_len", words.size()));

  const Framing framing{packed};
  const auto sink = vector_sink_f::make();
  chain({vector_source_f::make(llr, false, 1, tags), make_decoder(code, {}, framing),
         make_encoder(code, framing, true), make_bpsk_modulator(false, framing), sink})
      ->run(1 + random() % 100);
  const std::vector<float> out = sink->data();
  check(out.size() >= words.size() &&
            std::equal(&llr[1000], llr.data() + llr.size(), out.end() - words.size()),
        "the frames after stray tags");
}

/// The code changes at random places. With `stray`, so does much else.
void modulated_link(bool stray, unsigned seed) {
  const Code code("rm(1,4)");
  const rmfec::Modulation modulation(seed % 2 == 0 ? "qam64" : "psk8");
  const Bytes sent = random_bytes(1500, 2);
  std::mt19937 random(seed);
  Tags tags;
  for (std::uint64_t offset = 20; offset < 1200; offset += 40 + random() % 200) {
    const char* codes[] = {"rm(2,5)", "rm(1,6)", "rm(2,4)", "wrong"};
    tags.emplace_back(tag_at(offset, "rmfec_code", 0)).value = pmt::intern(codes[random() % 4]);
    if (!stray) continue;
    tags.push_back(tag_at(offset + random() % 3, "packet_len", static_cast<long>(random() % 90)));
    tags.push_back(tag_at(offset + random() % 30, "frame_start", 0));
  }
  const auto source = vector_source_b::make(sent, false, 1, tags);
  const auto fading = make_fading(3);
  const auto channel = make_awgn(true, 1);
  channel->set_esn0_db(40);
  const auto demapper = make_demapper(modulation, 256);
  const auto decoder = make_decoder(code);
  const auto counter = make_error_rate(code.k());
  const auto graph = chain({source, make_encoder(code), make_interleaver(false, code.n(), 3),
                            make_mapper(modulation), fading, channel, demapper,
                            make_deinterleaver(true, code.n(), 3), decoder});
  graph->connect(fading, 1, demapper, 1);
  graph->connect(source, 0, counter, 0);
  graph->connect(decoder, 0, counter, 1);
  graph->run(seed < 2 ? 13 : 10000);
  check(counter->counts().bits == sent.size(), "the bits of all codes arrive");
  check(counter->counts().bit_errors == 0, "the bits of all codes are right");
}

void fec_api() {
  const Code code("rm(2,5)");
  const Bytes sent = random_bytes(120, 2);
  const Tags tags{tag_at(0, "packet_len", 40), tag_at(40, "packet_len", 80)};
  const auto sink = vector_sink_b::make();
  chain({vector_source_b::make(sent, false, 1, tags),
         gr::fec::tagged_encoder::make(make_fec_encoder(code, 20), 1, 1, "packet_len"),
         make_bpsk_modulator(false),
         gr::fec::tagged_decoder::make(make_fec_decoder(code, 20), sizeof(float), 1, "packet_len"),
         sink})
      ->run();
  check(sink->data() == sent, "the FEC API's bits come back");
}

/// Posts five messages that no block takes.
void post_rubbish(const gr::block_sptr& block) {
  block->_post(pmt::intern("in"), pmt::from_long(1));
  block->_post(pmt::intern("in"), pmt::cons(pmt::cons(pmt::PMT_T, pmt::PMT_F), as_pmt({1})));
  post(block, as_pmt({}));
  post(block, pmt::make_u8vector(5000, 0));
  post(block, pmt::make_f32vector(127, 1));
}

void packet_link(const Bytes& payload) {
  const Code code("rm(2,7)");
  const auto encoder = make_packet_encoder(code);
  const auto decoder = make_packet_decoder(code);
  const auto words = message_debug::make();
  const auto payloads = message_debug::make();
  const auto graph = gr::make_top_block("test");
  graph->msg_connect(encoder, "out", words, "store");
  graph->msg_connect(decoder, "out", payloads, "store");

  const Bytes coded = rmfec::PacketEncoder(code).encode(payload.data(), payload.size());
  std::vector<double> llr;
  for (const std::uint8_t bit : coded) llr.push_back(bit - 0.5);
  post_rubbish(encoder);
  post_rubbish(decoder);
  post(encoder, as_pmt(payload));
  post(decoder, pmt::init_f64vector(llr.size(), llr));
  post(decoder, pmt::init_f32vector(llr.size(), std::vector<float>(llr.begin(), llr.end())));
  run_until(graph, [&] { return words->num_messages() + payloads->num_messages() == 3; });

  check(received(words, {coded}) && received(payloads, {payload, payload}), "the packets");
  check(encoder->dropped() == 5 && decoder->dropped() == 5, "the packet blocks' drops");
}

void burst_link(const std::vector<Bytes>& payloads, bool fill) {
  const Code code("rm(2,7)");
  const auto transmitter = make_burst_tx(code, {}, fill);
  const auto channel = make_awgn(true, 1);
  channel->set_esn0_db(6);
  const auto receiver = make_burst_rx(code);
  const auto sink = message_debug::make();
  const auto graph = chain({transmitter, channel, receiver});
  graph->msg_connect(receiver, "out", sink, "store");

  post_rubbish(transmitter);
  for (const Bytes& payload : payloads) post(transmitter, as_pmt(payload));
  run_until(graph, [&] { return received(sink, payloads); });
  check(received(sink, payloads), "the bursts");
  check(transmitter->dropped() == 5 && receiver->dropped() == 0, "the burst blocks' drops");
}

void stream_ends_in_a_burst(const Bytes& payload) {
  const Code code("rm(2,7)");
  auto samples = rmfec::BurstTransmitter(code).modulate(payload.data(), payload.size());
  samples.resize(samples.size() / 2);
  const auto receiver = make_burst_rx(code);
  chain({vector_source_c::make(samples), receiver})->run();
  check(receiver->packets() == 0 && receiver->dropped() == 1, "half a burst is dropped");
}

}  // namespace

int main() {
  for (const bool packed : {false, true}) {
    stream_link(packed, /*complex=*/packed, 7);
    stream_link(packed, /*complex=*/!packed, 10000);
    for (unsigned seed = 0; seed < 5; ++seed) stray_tags(packed, seed);
  }
  for (unsigned seed = 0; seed < 8; ++seed) modulated_link(seed >= 4, seed % 4);
  fec_api();
  const Bytes payload = random_bytes(33, 256);
  packet_link(payload);
  for (const bool fill : {false, true}) burst_link({payload, {7}}, fill);
  stream_ends_in_a_burst(payload);
  return test::exit_status();
}
