// SPDX-License-Identifier: GPL-3.0-or-later
// The metrics of a list: what its paths have cost so far, which of them survive a fork, and what is
// known of those that do not.

#if defined(RMFEC_DECODERS_SCL_METRICS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RMFEC_DECODERS_SCL_METRICS_INL_H_
#undef RMFEC_DECODERS_SCL_METRICS_INL_H_
#else
#define RMFEC_DECODERS_SCL_METRICS_INL_H_
#endif

#include <hwy/highway.h>

#include <limits>

#include "decoders/arithmetic-inl.h"
#include "decoders/scl/paths-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {

/// Metrics are unsigned and saturate, so their minimum is taken out again and again.
template <class Paths>
class ListMetrics {
  using D = typename Paths::D;
  using T = hn::TFromD<D>;
  using DU = hn::RebindToUnsigned<D>;
  using U = hn::TFromD<DU>;
  using Costs = hn::Vec<DU>;
  using Index = typename Paths::Index;
  static constexpr std::size_t kWidth = Paths::kWidth;
  static constexpr U kWorst = std::numeric_limits<U>::max();
  /// Selection sees 8 bits of a metric. For 16-bit lanes that is 40 nats, in steps of 0.16.
  static constexpr int kKeyShift = sizeof(T) == 1 ? 0 : 6;

 public:
  /// The rows that it needs in the columns of `paths`.
  static constexpr std::size_t kRows = 2;

  ListMetrics(Paths& paths, std::size_t list_size, T* rows)
      : paths_(paths),
        zero_(reinterpret_cast<U*>(rows)),
        capacity_(Paths::capacity(list_size)),
        keys_(2 * capacity_),
        bits_(capacity_) {
    std::fill(unused_.begin() + kWidth, unused_.end(), kWorst);
  }

  void start() {
    count_ = 1;
    taken_out_ = 0;
    zero_[0] = 0;
  }

  std::size_t count() const { return count_; }
  /// A path's whole cost.
  std::int64_t total(std::size_t path) const { return taken_out_ + zero_[paths_.cell(path)]; }

  /// Between forks the metrics are those of going on with 0. These read and write a column.
  HWY_INLINE Costs of_zero(std::size_t cell) const { return hn::Load(DU(), zero_ + cell); }
  HWY_INLINE Costs of_one(std::size_t cell) const { return hn::Load(DU(), zero_ + kWidth + cell); }
  HWY_INLINE void set_zero(std::size_t cell, Costs costs) { hn::Store(costs, DU(), zero_ + cell); }
  HWY_INLINE void set_one(std::size_t cell, Costs costs) {
    hn::Store(costs, DU(), zero_ + kWidth + cell);
  }

  /// The least of get(cell) over the paths.
  template <class Get>
  HWY_INLINE U least(const Get& get) const {
    Costs result = hn::Set(DU(), kWorst);
    paths_.each_column(count_, [&](std::size_t first, std::size_t cell) HWY_ATTR {
      result = hn::Min(result, hn::Or(get(cell), unused(first)));
    });
    return least_lane(DU(), result);
  }

  /// Takes the least metric out of all, with kBoth of those of going on with 1 too.
  template <bool kBoth>
  HWY_INLINE void lower() {
    const U least_metric = least([&](std::size_t cell) HWY_ATTR {
      return kBoth ? hn::Min(of_zero(cell), of_one(cell)) : of_zero(cell);
    });
    taken_out_ += least_metric;
    const Costs floor = hn::Set(DU(), least_metric);
    paths_.each_column(count_, [&](std::size_t /*first*/, std::size_t cell) HWY_ATTR {
      if (kBoth) set_one(cell, hn::Sub(of_one(cell), floor));
      set_zero(cell, hn::Sub(of_zero(cell), floor));
    });
  }

  /// What each path's best continuation and its second best would cost, at the extremes.
  struct Outlook {
    unsigned best_kept;
    unsigned worst_kept;
    unsigned best_left;
  };

  template <class Kept, class Left>
  HWY_INLINE Outlook outlook(const Kept& kept, const Left& left) const {
    const U inverse = least([&](std::size_t cell) HWY_ATTR { return hn::Not(kept(cell)); });
    return {least(kept), static_cast<U>(~inverse), least(left)};
  }

  /// The number of continuations that cost at most `limit`.
  HWY_INLINE std::size_t count_within(unsigned limit) const {
    const Costs bound = hn::Set(DU(), std::min<unsigned>(limit, kWorst - 1));
    std::size_t count = 0;
    paths_.each_column(count_, [&](std::size_t first, std::size_t cell) HWY_ATTR {
      for (const Costs costs : {of_zero(cell), of_one(cell)}) {
        count += hn::CountTrue(DU(), hn::Eq(hn::Max(hn::Or(costs, unused(first)), bound), bound));
      }
    });
    return count;
  }

  /// The whole cost behind a metric, and the least behind a key.
  std::int64_t total_of(unsigned metric) const { return taken_out_ + metric; }
  std::int64_t total_of_key(unsigned key) const { return total_of(key << kKeyShift); }

  /// Keeps the best `wanted` continuations, and returns the largest key among them.
  HWY_INLINE unsigned fork(std::size_t wanted, Index* origin) {
    std::uint8_t* keys = keys_.data();
    const std::size_t second = Paths::kFew ? Paths::capacity(0) : capacity_;
    paths_.each_column(count_, [&](std::size_t first, std::size_t cell) HWY_ATTR {
      const Costs zero = of_zero(cell);
      const Costs one = of_one(cell);
      store_keys(zero, keys + first);
      store_keys(one, keys + second + first);
    });
    const unsigned threshold =
        paths_.select(keys, keys + second, count_, wanted, origin, bits_.data());
    count_ = wanted;
    return threshold;
  }

  /// After fork(): the survivors' last bits.
  HWY_INLINE hn::Vec<D> bits(std::size_t first) const { return hn::Load(D(), &bits_[first]); }

  /// After fork(): a column's metrics, to be set once every column has been read.
  template <class Pick>
  HWY_INLINE hn::Vec<D> survivors(hn::Vec<D> bits, const Pick& pick) const {
    const T* rows = reinterpret_cast<const T*>(zero_);
    return hn::IfVecThenElse(bits, pick(rows + kWidth), pick(rows));
  }

 private:
  /// All ones in the lanes past the last path.
  HWY_INLINE Costs unused(std::size_t first) const {
    return hn::LoadU(DU(), unused_.data() + kWidth - std::min(kWidth, count_ - first));
  }

  static HWY_INLINE void store_keys(Costs costs, std::uint8_t* keys) {
    const hn::Rebind<std::uint8_t, D> d8;
    if constexpr (kKeyShift == 0) {
      hn::Store(costs, d8, keys);
    } else {
      hn::Store(hn::DemoteTo(d8, as_signed(hn::ShiftRight<kKeyShift>(costs))), d8, keys);
    }
  }

  Paths& paths_;
  U* zero_;
  std::size_t capacity_;
  std::size_t count_ = 0;
  std::int64_t taken_out_ = 0;
  Aligned<std::uint8_t> keys_;
  Aligned<T> bits_;

  std::array<U, 2 * kWidth> unused_{};
};

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
