// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace rmfec::detail {

/// The widest vector that we build for.
constexpr std::size_t kMaxVectorBytes = 64;

template <typename T>
struct VectorAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{kMaxVectorBytes};

  VectorAllocator() = default;
  template <typename Other>
  explicit VectorAllocator(const VectorAllocator<Other>& /*other*/) {}

  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), kAlignment));
  }
  void deallocate(T* memory, std::size_t /*count*/) { ::operator delete(memory, kAlignment); }
  bool operator==(const VectorAllocator& /*other*/) const { return true; }
  bool operator!=(const VectorAllocator& /*other*/) const { return false; }
};

/// An array that vector loads and stores may use.
template <typename T>
using Aligned = std::vector<T, VectorAllocator<T>>;

}  // namespace rmfec::detail
