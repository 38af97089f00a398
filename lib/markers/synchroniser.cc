// SPDX-License-Identifier: GPL-3.0-or-later
// The synchroniser searches for the pilots, goes back to where they began, and follows them.
#include <algorithm>
#include <cmath>
#include <optional>

#include "markers/format.h"
#include "markers/pilot_search.h"
#include "markers/pilot_tracker.h"
#include "rmfec/frame_sync.h"

namespace rmfec {

using detail::MarkerFormat;
using detail::PilotChannel;
using detail::PilotModel;

/// Symbols are counted from the start of the input. Groups and data bits are counted from the
/// lock's origin, which is the start of a period.
class FrameSynchroniser::Impl {
 public:
  using Symbol = Modulation::Symbol;
  using Index = std::int64_t;

  Impl(const Code& code, const Modulation& modulation)
      : format_(code, modulation),
        model_(modulation),
        search_(format_, model_),
        word_bits_(format_.word_bits),
        symbol_bits_(format_.symbol_bits),
        group_bits_(format_.group_data_bits()),
        marker_bits_(format_.start_marker.size()),
        period_(format_.period),
        window_(format_.window),
        hop_(format_.hop),
        hold_(4 * std::max(window_, hop_)) {
    for (std::size_t i = 0; i < format_.scrambler.size(); ++i) {
      if (i / symbol_bits_ % kGroup != 0) signs_.push_back(format_.scrambler[i] != 0 ? -1 : 1);
    }
  }

  void push(const Symbol* symbols, std::size_t count, SynchronisedWords& output) {
    // Seldom, so that each symbol is moved about once.
    const Index unused = std::min(oldest_symbol(), end()) - held_from_;
    if (2 * unused > static_cast<Index>(held_.size())) {
      held_.erase(held_.begin(), held_.begin() + unused);
      held_from_ += unused;
    }
    held_.insert(held_.end(), symbols, symbols + count);
    while (lock_ ? follow(output) : acquire(output)) {
    }
  }

  void finish(SynchronisedWords& output) {
    input_has_ended_ = true;
    push(nullptr, 0, output);
  }

  double esn0_db() const {
    return lock_ && !lock_->is_over ? model_.esn0_db(lock_->tracker.channel()) : std::nan("");
  }
  Index oldest_symbol() const {
    return std::max<Index>((lock_ ? confirmed_symbol() : search_from_) - (hold_ + 1) * kGroup, 0);
  }
  std::size_t symbols_to_lock() const { return (window_ + hop_) * kGroup; }

 private:
  static constexpr Index kGroup = MarkerFormat::kGroup;
  /// Data pass for a start or end marker less than once in exp(24), or 10^10, words.
  static constexpr double kMarkerEvidence = 24;
  /// At the edges of the input no more evidence can come, and this much decides.
  static constexpr double kEdgeEvidence = 4;

  struct Alignment {
    Index origin = 0;
    bool mirrored = false;
  };
  struct Lock {
    Alignment alignment;
    detail::GainTracker tracker;
    detail::LockTest test;
    Index first_group = 0;
    Index next_group = 0;
    /// The data bits at which the next word, and the first one to give, begin.
    Index next_word = 0;
    Index first_word = 0;
    /// No end marker begins before this data bit.
    Index no_end_before = 0;
    /// The end marker has come. The pilots of the fill are followed, so that no search finds them.
    bool is_over = false;
  };
  enum class Match : std::uint8_t { no, yes, open };

  Index end() const { return held_from_ + static_cast<Index>(held_.size()); }
  Symbol at(Index symbol, const Alignment& alignment) const {
    if (symbol < held_from_ || symbol >= end()) return {};
    const Symbol value = held_[symbol - held_from_];
    return alignment.mirrored ? std::conj(value) : value;
  }
  Index symbol_of(Index bit, const Alignment& alignment) const {
    return alignment.origin + bit / group_bits_ * kGroup + 1 + bit % group_bits_ / symbol_bits_;
  }
  /// The first data bit in or after a symbol.
  Index bit_from(Index symbol, const Alignment& alignment) const {
    const Index place = symbol - alignment.origin;
    return place / kGroup * group_bits_ + std::max<Index>(place % kGroup - 1, 0) * symbol_bits_;
  }
  Index word_from(Index bit) const {
    return bit + ((marker_bits_ - bit) % word_bits_ + word_bits_) % word_bits_;
  }
  /// The data of the groups before this one lie between confirmed pilots.
  Index confirmed_group() const {
    return lock_->first_group + std::max<Index>(static_cast<Index>(lock_->test.confirmed()) - 1, 0);
  }
  Index confirmed_symbol() const { return lock_->alignment.origin + confirmed_group() * kGroup; }

  /// Makes one search, or returns false if that needs more input.
  bool acquire(SynchronisedWords& output) {
    const Index from = search_from_;
    const Index groups = std::min((end() - from) / kGroup, window_);
    if (groups < (input_has_ended_ ? 1 : window_)) return false;
    const Index oldest = oldest_symbol();
    search_from_ += hop_ * kGroup;
    const auto run = search_.find(&held_[from - held_from_], groups);
    // The next search sees more of a run that begins within its window.
    if (run && static_cast<Index>(run->symbol) < hop_ * kGroup) {
      const Index first = from + static_cast<Index>(run->symbol);
      // Far enough back for every count to be positive.
      const Index group = static_cast<Index>(run->pilot) + (hold_ / period_ + 4) * period_;
      begin_lock({first - group * kGroup, run->mirrored}, group + static_cast<Index>(run->count),
                 *run, oldest, output);
    }
    return true;
  }

  /// Goes back from the group after a run of pilots, to find the first word that can be trusted.
  void begin_lock(const Alignment& alignment, Index after, const detail::PilotRun& run,
                  Index oldest, SynchronisedWords& output) {
    detail::LockTest back(run.channel);
    Index group = after - 1;
    Index confirmed = 0;
    const auto pilot_at = [&](Index of) { return alignment.origin + of * kGroup; };
    for (; pilot_at(group) >= oldest && back.doubt() < detail::LockTest::kAlarm; --group) {
      back.add(model_.evidence(at(pilot_at(group), alignment), format_.pilots[group % period_],
                               run.channel),
               run.channel);
      // Good pilots from before a brief fault must not vouch for the words within it.
      if (pilot_at(group) >= alarm_at_) confirmed = static_cast<Index>(back.confirmed());
    }
    Index likely = (after - static_cast<Index>(back.best())) * group_bits_;
    Index trusted = (after - confirmed) * group_bits_;
    if (alarm_at_ == 0 && pilot_at(group) < 0 && back.doubt() < kEdgeEvidence) {
      likely = trusted = bit_from(0, alignment);
    }

    bool has_start = false;
    const Index period_bits = period_ * group_bits_;
    for (Index start = after * group_bits_ / period_bits * period_bits;
         !has_start && start + marker_bits_ >= group * group_bits_; start -= period_bits) {
      // An earlier lock has used that one.
      if (symbol_of(start + marker_bits_, alignment) <= given_until_) break;
      has_start = is_start(start, alignment, run.channel);
      if (has_start) likely = trusted = start + marker_bits_;
    }

    const Index unused = bit_from(std::max(given_until_, oldest), alignment);
    const Index next_word = word_from(std::max(std::min(likely, trusted), unused));
    const Index first_word = word_from(std::max(trusted, next_word));
    const Index first_group = std::min(next_word / group_bits_, after);
    lock_ = Lock{alignment,
                 detail::GainTracker(run.channel, run.count, format_.window),
                 detail::LockTest(run.channel),
                 first_group,
                 first_group,
                 next_word,
                 first_word,
                 next_word};
    llr_.clear();
    llr_from_ = first_group * group_bits_;

    const Index symbol = symbol_of(first_word, alignment);
    lock_->is_over = !has_start && symbol < fill_until_ &&
                     (alignment.origin - fill_origin_) % (period_ * kGroup) == 0;
    if (lock_->is_over) return;
    const double phase = std::arg(run.channel.gain);
    output.events.push_back({LockEvent::Kind::found, static_cast<std::uint64_t>(symbol),
                             static_cast<std::uint64_t>(has_start ? 0 : symbol - given_until_),
                             alignment.mirrored, alignment.mirrored ? -phase : phase,
                             model_.esn0_db(run.channel)});
    given_until_ = symbol;
  }

  /// Whether the start marker lies at a data bit. It is read backwards, as a modem's loops may
  /// have spoilt its beginning.
  bool is_start(Index start, const Alignment& alignment, const PilotChannel& channel) {
    const Index first = std::max(start, bit_from(0, alignment));
    llr_.clear();
    llr_from_ = first;
    for (Index bit = first; bit < start + marker_bits_; bit += symbol_bits_) {
      stage(symbol_of(bit, alignment), 1, alignment, channel);
    }
    demap();
    return match(llr_.rbegin(), llr_.size(), format_.start_marker.rbegin(), true) == Match::yes;
  }

  /// Wald's sequential test of LLRs against a marker's bits. Data fail it within a few.
  template <typename Llr, typename Bit>
  Match match(Llr llr, Index count, Bit bit, bool is_all) const {
    double sum = 0;
    for (Index i = 0; i < std::min(count, marker_bits_); ++i) {
      // Scaling costs a twentieth of the evidence, and saves most of it if the LLRs are too large.
      const float towards = std::max(0.75F * (bit[i] != 0 ? llr[i] : -llr[i]), -5.0F);
      sum += M_LN2 - (towards > 10 ? 0 : std::log(1 + std::exp(-towards)));
      if (sum >= kMarkerEvidence) return Match::yes;
      if (sum <= -detail::LockTest::kConfirm) return Match::no;
    }
    if (count >= marker_bits_) return Match::no;
    if (!is_all) return Match::open;
    return sum >= kEdgeEvidence ? Match::yes : Match::no;
  }

  /// Queues symbols for demap(), scaled to a noise power of 1.
  void stage(Index first, Index count, const Alignment& alignment, const PilotChannel& channel) {
    const double size = std::sqrt(PilotModel::power(channel.gain));
    const double deviation = std::sqrt(channel.noise);
    const std::complex<double> turn = std::conj(channel.gain) / (size * deviation);
    const std::size_t before = staged_.size();
    staged_.resize(before + count);
    gains_.resize(before + count, static_cast<float>(size / deviation));
    for (Index i = 0; i < count; ++i) {
      const std::complex<double> y = at(first + i, alignment);
      staged_[before + i] = Symbol(y.real() * turn.real() - y.imag() * turn.imag(),
                                   y.real() * turn.imag() + y.imag() * turn.real());
      if (y == 0.0) gains_[before + i] = 0;
    }
  }

  /// Appends the descrambled LLRs of the staged symbols.
  void demap() {
    const std::size_t before = llr_.size();
    llr_.resize(before + staged_.size() * symbol_bits_);
    format_.modulation.demap(staged_.data(), gains_.data(), staged_.size(), 1,
                             llr_.data() + before);
    for (std::size_t done = before; done < llr_.size();) {
      const std::size_t place = (llr_from_ + done) % signs_.size();
      const std::size_t run = std::min(llr_.size() - done, signs_.size() - place);
      for (std::size_t i = 0; i < run; ++i) llr_[done + i] *= signs_[place + i];
      done += run;
    }
    staged_.clear();
    gains_.clear();
  }

  /// Follows the pilots for a while, or returns false if that needs more input.
  bool follow(SynchronisedWords& output) {
    constexpr int kGroupsAtOnce = 128;
    Lock& lock = *lock_;
    bool is_lost = false;
    bool is_starved = false;
    for (int i = 0; i < kGroupsAtOnce && !is_lost; ++i) {
      const Index symbol = lock.alignment.origin + lock.next_group * kGroup;
      is_starved = end() - symbol < (input_has_ended_ ? 1 : kGroup);
      if (is_starved) break;
      const Symbol received = at(symbol, lock.alignment);
      const Symbol pilot = format_.pilots[lock.next_group++ % period_];
      lock.tracker.learn(model_, received, pilot);
      lock.test.add(model_.evidence(received, pilot, lock.test.trusted()), lock.tracker.channel());
      stage(symbol + 1, std::min(kGroup, end() - symbol) - 1, lock.alignment,
            lock.tracker.channel());
      is_lost = lock.test.doubt() >= detail::LockTest::kAlarm ||
                static_cast<Index>(lock.test.waiting()) > hold_;
    }
    demap();
    const bool is_last = is_starved && input_has_ended_;
    if (!lock.is_over) give_words(is_last, output);
    const Index used = std::min<Index>(lock.next_word - llr_from_, llr_.size());
    llr_.erase(llr_.begin(), lock.is_over ? llr_.end() : llr_.begin() + used);
    llr_from_ += used;

    // A stream is never filled further, so it was data that passed for its end marker.
    if (lock.is_over && confirmed_symbol() > fill_until_) is_lost = true;
    if (!is_lost && !is_last) return !is_starved;
    if (!lock.is_over) report(is_lost ? LockEvent::Kind::lost : LockEvent::Kind::ended, output);
    if (lock.test.doubt() >= detail::LockTest::kAlarm) {
      alarm_at_ = lock.alignment.origin + lock.next_group * kGroup;
    }
    search_from_ = std::max(search_from_, confirmed_symbol());
    lock_.reset();
    return true;
  }

  void give_words(bool is_last, SynchronisedWords& output) {
    Lock& lock = *lock_;
    const Index known = llr_from_ + static_cast<Index>(llr_.size());
    Match ending = Match::no;
    for (; lock.no_end_before < known; lock.no_end_before += word_bits_) {
      ending = match(llr_.begin() + (lock.no_end_before - llr_from_), known - lock.no_end_before,
                     format_.end_marker.begin(), is_last);
      if (ending != Match::no) break;
    }
    Index until = confirmed_group() * group_bits_;
    if (ending == Match::yes || (is_last && lock.test.doubt() < kEdgeEvidence)) until = known;
    until = std::min(until, lock.no_end_before);
    for (; lock.next_word + word_bits_ <= until; lock.next_word += word_bits_) {
      if (lock.next_word < lock.first_word) continue;
      const auto first = llr_.begin() + (lock.next_word - llr_from_);
      output.llr.insert(output.llr.end(), first, first + word_bits_);
      given_until_ = symbol_of(lock.next_word + word_bits_ - 1, lock.alignment) + 1;
      output.ends.push_back(given_until_);
    }
    if (ending != Match::yes) return;
    lock.is_over = true;
    fill_origin_ = lock.alignment.origin;
    fill_until_ = symbol_of(lock.no_end_before, lock.alignment) + symbols_to_lock();
    report(LockEvent::Kind::ended, output);
  }

  void report(LockEvent::Kind kind, SynchronisedWords& output) const {
    output.events.push_back({kind, static_cast<std::uint64_t>(given_until_)});
  }

  MarkerFormat format_;
  PilotModel model_;
  detail::PilotSearch search_;
  Index word_bits_;
  Index symbol_bits_;
  Index group_bits_;
  Index marker_bits_;
  Index period_;
  Index window_;
  Index hop_;
  /// The groups that a lock may go back, or wait for its confirmation.
  Index hold_;
  /// The scrambler of one period's data bits.
  std::vector<float> signs_;

  std::vector<Symbol> held_;
  Index held_from_ = 0;
  bool input_has_ended_ = false;
  Index search_from_ = 0;
  std::optional<Lock> lock_;
  Index given_until_ = 0;
  /// The symbol at which the pilots last spoke against a lock.
  Index alarm_at_ = 0;
  /// The origin of the last stream that ended, and the symbol up to which its fill may go.
  Index fill_origin_ = 0;
  Index fill_until_ = 0;

  std::vector<Symbol> staged_;
  std::vector<Symbol> gains_;
  std::vector<float> llr_;
  Index llr_from_ = 0;
};

FrameSynchroniser::FrameSynchroniser(const Code& code, const Modulation& modulation)
    : impl_(std::make_unique<Impl>(code, modulation)) {}
FrameSynchroniser::FrameSynchroniser(FrameSynchroniser&&) noexcept = default;
FrameSynchroniser& FrameSynchroniser::operator=(FrameSynchroniser&&) noexcept = default;
FrameSynchroniser::~FrameSynchroniser() = default;

void FrameSynchroniser::push(const std::complex<float>* symbols, std::size_t count,
                             SynchronisedWords& output) {
  impl_->push(symbols, count, output);
}

void FrameSynchroniser::finish(SynchronisedWords& output) { impl_->finish(output); }

double FrameSynchroniser::esn0_db() const { return impl_->esn0_db(); }

std::uint64_t FrameSynchroniser::oldest_symbol() const { return impl_->oldest_symbol(); }

std::size_t FrameSynchroniser::symbols_to_lock() const { return impl_->symbols_to_lock(); }

}  // namespace rmfec
