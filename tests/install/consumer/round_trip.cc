// SPDX-License-Identifier: GPL-3.0-or-later
// Encodes a message, damages the word, and exits with 0 if the decoder fixes it.
#include <rmfec/code.h>
#include <rmfec/decoder.h>

#include <cstdint>
#include <vector>

int main() {
  const rmfec::Code code("rm(3,7)");
  std::vector<std::uint8_t> message(code.k()), word(code.n()), decoded(code.k());
  for (std::size_t i = 0; i < message.size(); i += 3) message[i] = 1;
  code.encode(message.data(), 1, word.data());

  std::vector<float> llr;
  for (const std::uint8_t bit : word) llr.push_back(bit ? 1.0F : -1.0F);
  for (const int position : {5, 40, 77, 126}) llr[position] = -llr[position];

  rmfec::Decoder(code).decode(llr.data(), 1, decoded.data());
  return decoded == message ? 0 : 1;
}
