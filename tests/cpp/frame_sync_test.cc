// SPDX-License-Identifier: GPL-3.0-or-later
// The frame synchroniser against the words that were sent. An argument multiplies the trials, and
// has the figures printed.
#include "rmfec/frame_sync.h"

#include <algorithm>
#include <cstdlib>
#include <ctime>
#include <functional>
#include <limits>
#include <utility>

#include "check.h"
#include "rmfec/decoder.h"
#include "signals.h"

namespace {

using test::check;
using test::Complex;
using test::Samples;
using Bits = std::vector<std::uint8_t>;
using Kind = rmfec::LockEvent::Kind;

int trials = 1;

void show(const std::string& what, double value) {
  if (trials > 1) std::printf("%s: %.6g\n", what.c_str(), value);
}

struct Link {
  Link(const std::string& notation, const std::string& name, double ebn0_db)
      : label(notation + " in " + name),
        code(notation),
        modulation(name),
        n(code.n()),
        width(modulation.bits_per_symbol()),
        noise(1 / (test::from_db(ebn0_db) * code.rate() * width)) {}

  Samples send(std::size_t count) {
    messages.resize(count * code.k());
    for (auto& bit : messages) bit = random.uniform(0, 1) < 0.5 ? 1 : 0;
    words.resize(count * n);
    code.encode(messages.data(), count, words.data());
    rmfec::MarkerInserter inserter(code, modulation);
    Bits bits;
    inserter.insert(words.data(), count, bits);
    inserter.finish(bits);
    check(bits.size() == inserter.stream_bits(count), label + ": the length is as promised");
    Samples symbols(bits.size() / width);
    modulation.map(bits.data(), symbols.size(), symbols.data());
    return symbols;
  }

  Samples noisy(Samples symbols, Complex gain = 1, bool mirrored = false) {
    for (auto& symbol : symbols) {
      const Complex value = Complex(symbol) + random.noise(noise);
      symbol = gain * (mirrored ? std::conj(value) : value);
    }
    return symbols;
  }

  rmfec::SynchronisedWords receive(const Samples& symbols, std::size_t chunk = 4096) const {
    rmfec::FrameSynchroniser synchroniser(code, modulation);
    rmfec::SynchronisedWords output;
    for (std::size_t i = 0; i < symbols.size(); i += chunk) {
      synchroniser.push(&symbols[i], std::min(chunk, symbols.size() - i), output);
    }
    synchroniser.finish(output);
    return output;
  }

  /// The signs of `size` values, from `first` on, that differ from a word sent.
  std::size_t errors(const float* llr, std::size_t word, std::size_t first,
                     std::size_t size) const {
    std::size_t count = 0;
    for (std::size_t i = first; i < first + size; ++i) {
      count += (llr[i] > 0) != (words[word * n + i] != 0) ? 1 : 0;
    }
    return count;
  }

  /// The words that came out but are not, in each quarter, near one sent, in order. For a rate of
  /// wrong signs up to 0.08, and n = 128.
  std::size_t strangers(const rmfec::SynchronisedWords& output) const {
    std::size_t count = 0;
    std::size_t next = 0;
    for (std::size_t i = 0; i < output.ends.size(); ++i) {
      const auto is_near = [&](std::size_t word) {
        std::size_t worst = 0;
        for (std::size_t first = 0; first < n; first += n / 4) {
          worst = std::max(worst, errors(&output.llr[i * n], word, first, n / 4));
        }
        return worst <= 14 && errors(&output.llr[i * n], word, 0, n) <= 30;
      };
      std::size_t word = next;
      while (word < words.size() / n && !is_near(word)) ++word;
      if (word < words.size() / n) {
        next = word + 1;
      } else {
        ++count;
      }
    }
    return count;
  }

  std::string label;
  rmfec::Code code;
  rmfec::Modulation modulation;
  std::size_t n;
  std::size_t width;
  double noise;
  test::Random random{1};
  Bits messages;
  Bits words;
};

Samples joined(Samples first, const Samples& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

void every_word_of_a_finite_stream_comes_out() {
  for (const char* notation :
       {"rm(0,1)", "rm(1,3)", "rm(5,5)", "rm(3,7)", "nr(101,37)", "rm(1,8)", "rm(6,13)"}) {
    for (const char* name : {"bpsk", "qpsk", "psk8", "qam16", "qam64"}) {
      Link link(notation, name, 45);
      for (const std::size_t count : {1, 3, 40}) {
        const Samples gap(count == 1 ? 0 : static_cast<std::size_t>(link.random.uniform(1, 3000)));
        const Complex gain = test::from_db(link.random.uniform(-200, 200)) *
                             test::rotation(link.random.uniform(0, 1));
        const Samples symbols = joined(joined(gap, link.send(count)), gap);
        const auto output = link.receive(link.noisy(symbols, gain, count == 3));
        Bits signs;
        for (const float value : output.llr) signs.push_back(value > 0 ? 1 : 0);
        check(signs == link.words, link.label + ": " + std::to_string(output.ends.size()) + " of " +
                                       std::to_string(count) + " words");
        check(output.events.size() == 2 && output.events[1].kind == Kind::ended,
              link.label + ": one lock, and its end");
      }
    }
  }
}

void streams_in_noise_come_out_whole(Link link) {
  std::size_t missing = 0;
  std::size_t sent = 0;
  for (int trial = 0; trial < 5 * trials; ++trial) {
    Samples symbols;
    std::size_t count = 0;
    for (const std::size_t words : {1, 2, 30, 7}) {
      symbols.resize(symbols.size() + (trial % 2) * static_cast<int>(link.random.uniform(0, 2000)));
      symbols = joined(symbols, link.send(words));
      count += words;
    }
    const auto output = link.receive(link.noisy(symbols, test::rotation(0.1 * trial)));
    check(output.ends.size() <= count, link.label + ": no word too many");
    missing += count - output.ends.size();
    sent += count;
  }
  show(link.label + ", words of short streams", sent);
  show("  missing", missing);
  check(100 * missing <= sent, link.label + ": short streams come out");
}

/// Against a receiver that knows the boundaries, the gain and the noise, on the same symbols.
void the_llrs_are_true(Link link, double drift = 0) {
  const std::size_t count = 1500 * trials;
  const Samples received = link.noisy(link.send(count));
  Samples turned = received;
  for (std::size_t i = 0; i < turned.size(); ++i)
    turned[i] *= 3.0 * test::rotation(0.3 + drift * i);
  const std::clock_t begun = std::clock();
  const auto output = link.receive(turned);
  show(link.label + ", symbols a second",
       1.0 * turned.size() * CLOCKS_PER_SEC / (std::clock() - begun));
  check(output.ends.size() == count, link.label + ": no word is lost in lock");
  if (output.ends.size() != count) return;

  // The scrambler's bits are what is sent for words of zeros.
  Bits scrambler;
  rmfec::MarkerInserter(link.code, link.modulation)
      .insert(Bits(link.words.size()).data(), count, scrambler);
  std::vector<float> all(received.size() * link.width);
  link.modulation.demap(received.data(), nullptr, received.size(), link.noise, all.data());
  std::vector<float> ideal;
  for (std::size_t i = 0; i < scrambler.size(); ++i) {
    if (i / link.width % 15 != 0) ideal.push_back(scrambler[i] != 0 ? -all[i] : all[i]);
  }
  ideal.erase(ideal.begin(), ideal.end() - static_cast<std::ptrdiff_t>(link.words.size()));

  const auto moments = [&](const std::vector<float>& llr) {
    double sum = 0;
    double squares = 0;
    for (std::size_t i = 0; i < llr.size(); ++i) {
      sum += link.words[i] != 0 ? llr[i] : -llr[i];
      squares += llr[i] * llr[i];
    }
    const double mean = sum / llr.size();
    return std::pair(mean, 10 * std::log10(mean * mean / (squares / llr.size() - mean * mean)));
  };
  const auto [mean, snr_db] = moments(output.llr);
  const auto [ideal_mean, ideal_snr_db] = moments(ideal);
  show("  loss in dB at a drift of " + std::to_string(drift), ideal_snr_db - snr_db);
  test::check_near(mean / ideal_mean, 1, 0.06, link.label + ": the scale of the LLRs");
  test::check_near(ideal_snr_db - snr_db, 0, drift == 0 ? 0.1 : 0.5, link.label + ": the loss");
  check(
      100 * (received.size() * link.width - link.words.size()) <= 8 * received.size() * link.width,
      link.label + ": markers take at most 8%");
  if (trials == 1) return;
  for (const auto* llr : {&output.llr, &std::as_const(ideal)}) {
    Bits decoded(link.messages.size());
    rmfec::Decoder(link.code).decode(llr->data(), count, decoded.data());
    std::size_t wrong = 0;
    for (std::size_t i = 0; i < decoded.size(); i += link.code.k()) {
      wrong += std::equal(&decoded[i], &decoded[i] + link.code.k(), &link.messages[i]) ? 0 : 1;
    }
    show(llr == &ideal ? "  with all known" : "  frame errors of " + std::to_string(count), wrong);
  }
}

void it_locks_soon_wherever_the_stream_is_cut(Link link) {
  const double word_symbols = 15.0 / 14 * link.n / link.width;
  double slowest = 0;
  std::size_t missing = 0;
  for (int trial = 0; trial < 20 * trials; ++trial) {
    const Samples all = link.noisy(link.send(100), test::rotation(trial / 4.0), trial % 8 > 3);
    const auto first = static_cast<std::size_t>(link.random.uniform(0, 30 * word_symbols));
    const Samples cut(&all[first], &all[first + static_cast<std::size_t>(50 * word_symbols)]);
    rmfec::FrameSynchroniser synchroniser(link.code, link.modulation);
    rmfec::SynchronisedWords output;
    std::size_t used = 0;
    while (used < cut.size() && output.ends.empty()) synchroniser.push(&cut[used++], 1, output);
    slowest = std::max(slowest, used / word_symbols);
    output = link.receive(cut);
    check(link.strangers(output) == 0, link.label + ": a cut gives no wrong word");
    missing += 49 - std::min<std::size_t>(output.ends.size(), 49);
  }
  show(link.label + ", most words to lock in " + std::to_string(20 * trials), slowest);
  show("  words missing", missing);
  check(slowest <= 30, link.label + ": lock within 30 words");
  check(missing <= 10U * trials, link.label + ": the words before lock come out");
}

void faults_cost_few_words_and_give_no_wrong_ones(Link link) {
  using Fault = std::function<void(Samples&, std::ptrdiff_t)>;
  const auto scale = [](Complex factor, std::ptrdiff_t length = 1 << 30) -> Fault {
    return [=](Samples& symbols, std::ptrdiff_t at) {
      for (auto i = at; i < std::min<std::ptrdiff_t>(at + length, symbols.size()); ++i) {
        symbols[i] *= factor;
      }
    };
  };
  const auto lose = [](std::ptrdiff_t count) -> Fault {
    return [=](Samples& s, std::ptrdiff_t at) { s.erase(s.begin() + at, s.begin() + at + count); };
  };
  const auto add = [](std::size_t count) -> Fault {
    return [=](Samples& s, std::ptrdiff_t at) { s.insert(s.begin() + at, count, s[0]); };
  };
  const Fault mirror = [](Samples& s, std::ptrdiff_t at) {
    std::for_each(s.begin() + at, s.end(), [](auto& symbol) { symbol = std::conj(symbol); });
  };
  const std::vector<std::pair<std::string, Fault>> faults = {
      {"half a turn", scale(-1)},
      {"the least slip", scale(test::rotation(1.0 / link.modulation.symmetry()))},
      {"half a turn and back", scale(-1, 400 / link.width)},
      {"a mirror", mirror},
      {"a lost symbol", lose(1)},
      {"a lost group", lose(15)},
      {"an added symbol", add(1)},
      {"added symbols", add(200)},
      {"zeros", scale(0, 200)},
      {"NaN", scale(std::nan(""), 200)},
      {"more gain", scale(30)},
      {"half the gain", scale(0.5)},
      {"twice the gain", scale(2)},
      {"less gain", scale(0.03)}};
  for (const auto& [name, fault] : faults) {
    std::size_t worst = 0;
    std::size_t total = 0;
    std::size_t wrong = 0;
    for (int trial = 0; trial < 8 * trials; ++trial) {
      Samples symbols = link.noisy(link.send(140));
      fault(symbols, static_cast<std::ptrdiff_t>(link.random.uniform(0.3, 0.5) * symbols.size()));
      const auto output = link.receive(symbols);
      wrong += link.strangers(output);
      worst = std::max(worst, 140 - output.ends.size());
      total += 140 - output.ends.size();
      if (trial == 0) check(link.receive(symbols, 7).llr == output.llr, "cuts change nothing");
    }
    show(link.label + ", " + name + ", most words lost in " + std::to_string(8 * trials), worst);
    show("  mean", total / (8.0 * trials));
    check(wrong == 0, link.label + ": " + std::to_string(wrong) + " wrong words after " + name);
    check(worst <= (link.width <= 2 ? 20 : 30),
          link.label + ": " + name + " costs " + std::to_string(worst) + " words");
  }
}

/// It has about five pilots, so some pass. None may come back with the next lock.
void a_slip_of_one_word_is_mostly_caught() {
  Link link("rm(3,7)", "qpsk", 4);
  std::size_t wrong = 0;
  for (int trial = 0; trial < 200; ++trial) {
    Samples symbols = link.noisy(link.send(70));
    const auto first = static_cast<std::size_t>(link.random.uniform(2000, 3000));
    for (std::size_t i = first; i < first + 70; ++i) symbols[i] = -symbols[i];
    wrong += link.strangers(link.receive(symbols));
  }
  show("wrong words after 200 slips of one word", wrong);
  check(wrong <= 16, std::to_string(wrong) + " wrong words after 200 slips of one word");
}

void other_input_gives_nothing(Link link) {
  const std::size_t size = 30'000 * trials;
  const Samples noise = link.noisy(Samples(size));
  Samples data(size);
  Samples tone(size);
  Samples wild = noise;
  for (std::size_t i = 0; i < size; ++i) {
    data[i] = link.modulation.points()[static_cast<int>(link.random.uniform(0, 1 << link.width))];
    tone[i] = test::rotation(i * std::floor(i / 3000.0) / 1920);
    wild[i] *= i % 97 == 0 ? std::numeric_limits<float>::infinity()
                           : static_cast<float>(test::from_db(link.random.uniform(-380, 380)));
  }
  const Samples other = Link("rm(2,6)", "qpsk", 9).send(400);
  for (const Samples& symbols :
       {noise, data, tone, wild, other, Samples(size), Samples(size, std::nanf(""))}) {
    check(link.receive(symbols).events.empty(), link.label + ": no lock without markers");
  }
  const std::clock_t begun = std::clock();
  link.receive(noise);
  show(link.label + ", symbols of noise a second",
       1.0 * size * CLOCKS_PER_SEC / (std::clock() - begun));

  // A transmitter that is switched off sends no end marker.
  for (const Samples& after : {noise, data, Samples(size)}) {
    Samples symbols = link.noisy(link.send(100));
    symbols.resize(symbols.size() / 2);
    const auto output = link.receive(joined(symbols, after));
    check(output.ends.size() >= 38 && output.ends.back() <= symbols.size() &&
              output.events.back().kind == Kind::lost,
          link.label + ": the words end with the signal");
  }
}

}  // namespace

int main(int count, char** arguments) {
  if (count > 1) trials = std::atoi(arguments[1]);
  every_word_of_a_finite_stream_comes_out();
  a_slip_of_one_word_is_mostly_caught();
  for (const Link& link : {Link("rm(3,7)", "bpsk", 3), Link("rm(3,7)", "qpsk", 3),
                           Link("rm(3,7)", "psk8", 6), Link("rm(3,7)", "qam16", 7)}) {
    streams_in_noise_come_out_whole(link);
    the_llrs_are_true(link);
    it_locks_soon_wherever_the_stream_is_cut(link);
    faults_cost_few_words_and_give_no_wrong_ones(link);
    other_input_gives_nothing(link);
  }
  the_llrs_are_true(Link("rm(3,7)", "qpsk", 3), 2e-5);
  the_llrs_are_true(Link("rm(3,7)", "qam64", 10));
  the_llrs_are_true(Link("rm(2,8)", "qpsk", 2));
  streams_in_noise_come_out_whole(Link("rm(2,8)", "qpsk", 2));
  streams_in_noise_come_out_whole(Link("rm(1,5)", "bpsk", 4));
  return test::exit_status();
}
