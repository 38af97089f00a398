// SPDX-License-Identifier: GPL-3.0-or-later
// The precoder for decoders with frames across the lanes. Within a frozen, repetition, parity-check
// or full node no information bit feeds a frozen one, so the node's words are a coset of the plain
// code, and it can still be decoded in one step.

#if defined(RMFEC_DECODERS_SC_PRECODER_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RMFEC_DECODERS_SC_PRECODER_INL_H_
#undef RMFEC_DECODERS_SC_PRECODER_INL_H_
#else
#define RMFEC_DECODERS_SC_PRECODER_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>

#include "codes/code_tree.h"
#include "core/aligned.h"
#include "core/transpose-inl.h"
#include "decoders/arithmetic-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {

template <typename T>
class LanePrecoder {
  using D = hn::ScalableTag<T>;
  using V = hn::Vec<D>;
  static constexpr D d{};
  static constexpr std::size_t kWidth = kLanes<T>;

 public:
  explicit LanePrecoder(const CodeTree& code)
      : precoder_(code.precoder),
        has_chain_(code.has_chain),
        state_(precoder_.state_bytes() * kWidth),
        rows_(precoder_ ? code.length() * kWidth : 0) {}

  /// The leaf code to decode a node as, between enter() and leave() if it is precoded.
  HWY_INLINE Shape shape_of(const Node& node) const {
    return has_chain_ || node.pattern == Shape::first_order ? node.shape : node.pattern;
  }

  void start() { std::fill(state_.begin(), state_.end(), 0); }

  /// Takes the coset's leader, which the frozen bits make, out of a leaf's LLRs.
  HWY_NOINLINE void enter(const Node& node, T* llr) {
    T* leader = rows_.data();
    const std::size_t frozen = node.length - node.dimension;
    with_state([&](const auto& take, const auto& /*feed*/) HWY_ATTR {
      for (std::size_t i = 0; i < frozen; ++i) store(take(node.offset + i), leader, i);
    });
    const std::size_t length = leader_length(node);
    if (length > frozen) store(hn::Zero(d), leader, frozen);
    transform(leader, length);
    for (std::size_t i = 0; i < length; ++i) store(flipped(load(llr, i), load(leader, i)), llr, i);
  }

  /// Puts it back into the decided word, and feeds the information bits to the precoder.
  /// pick(row) moves a row from the lanes before the leaf to those after it.
  template <class Pick>
  HWY_INLINE void leave(const Node& node, T* word, const Pick& pick) {
    T* rows = rows_.data();
    for (std::size_t i = 0, length = leader_length(node); i < length; ++i) {
      store(hn::Xor(load(word, i), pick(load(rows, i))), word, i);
    }
    if (node.dimension == 0) return;
    for (std::size_t i = 0; i < state_.size() / kWidth; ++i)
      store(pick(load(state_.data(), i)), state_.data(), i);
    feed_information(node, word);
  }

  /// For a leaf that is not precoded itself.
  template <class Pick>
  HWY_INLINE void follow(const Pick& pick) {
    for (T* row = state_.data(); row != state_.data() + state_.size(); row += kWidth)
      store(pick(load(row, 0)), row, 0);
  }

 private:
  static HWY_INLINE V load(const T* rows, std::size_t i) { return hn::Load(d, rows + i * kWidth); }
  static HWY_INLINE void store(V row, T* rows, std::size_t i) {
    hn::Store(row, d, rows + i * kWidth);
  }

  /// A lone frozen bit at the start reaches only the first code bit.
  static std::size_t leader_length(const Node& node) {
    const std::size_t frozen = node.length - node.dimension;
    return frozen > 1 ? node.length : frozen;
  }

  static HWY_INLINE void transform(T* rows, std::size_t length) {
    for (std::size_t half = 1; half < length; half *= 2) {
      for (std::size_t block = 0; block < length; block += 2 * half) {
        for (std::size_t i = block; i < block + half; ++i)
          store(hn::Xor(load(rows, i), load(rows, i + half)), rows, i);
      }
    }
  }

  HWY_NOINLINE void feed_information(const Node& node, const T* word) {
    const T* bits = word;  // The last code bit is the last position's.
    if (node.dimension > 1) {
      for (std::size_t i = 0; i < node.length; ++i) store(load(word, i), rows_.data(), i);
      transform(rows_.data(), node.length);
      bits = rows_.data();
    }
    with_state([&](const auto& take, const auto& feed) HWY_ATTR {
      const std::size_t frozen = node.length - node.dimension;
      for (std::size_t i = frozen; i < node.length; ++i) {
        feed(node.information_before + i - frozen, hn::Xor(load(bits, i), take(node.offset + i)));
      }
    });
  }

  /// Calls use(take, feed), the two steps of Precoder. A state of one byte stays in a register.
  template <class Use>
  HWY_INLINE void with_state(const Use& use) {
    const auto take_from = [&](V& state, std::uint8_t mask) HWY_ATTR {
      const V bit = hn::And(state, hn::Set(d, static_cast<T>(mask)));
      state = hn::Xor(state, bit);
      return hn::Not(hn::VecFromMask(d, hn::Eq(bit, hn::Zero(d))));
    };
    const auto fed = [&](V state, V bit, std::uint8_t masks) HWY_ATTR {
      return hn::Xor(state, hn::And(bit, hn::Set(d, static_cast<T>(masks))));
    };
    T* rows = state_.data();
    const std::size_t bytes = precoder_.state_bytes();
    if (bytes == 1) {
      V state = load(rows, 0);
      use([&](std::size_t position)
              HWY_ATTR { return take_from(state, precoder_.slot(position).mask); },
          [&](std::size_t j, V bit) HWY_ATTR { state = fed(state, bit, *precoder_.feeds(j)); });
      return store(state, rows, 0);
    }
    use(
        [&](std::size_t position) HWY_ATTR {
          const Precoder::Slot slot = precoder_.slot(position);
          V state = load(rows, slot.byte);
          const V bit = take_from(state, slot.mask);
          store(state, rows, slot.byte);
          return bit;
        },
        [&](std::size_t j, V bit) HWY_ATTR {
          const std::uint8_t* masks = precoder_.feeds(j);
          for (std::size_t i = 0; i < bytes; ++i) store(fed(load(rows, i), bit, masks[i]), rows, i);
        });
  }

  const Precoder& precoder_;
  bool has_chain_;
  Aligned<T> state_;
  Scratch<T> rows_;
};

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
