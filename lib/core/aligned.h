// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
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

/// The same, but left uninitialised, so that the pages that are never used cost no memory.
template <typename T>
class Scratch {
 public:
  explicit Scratch(std::size_t count = 0)
      : size_(count), items_(count != 0 ? VectorAllocator<T>().allocate(count) : nullptr) {}

  std::size_t size() const { return size_; }
  T* data() const { return items_.get(); }
  T& operator[](std::size_t i) const { return data()[i]; }

 private:
  struct Free {
    void operator()(T* items) const { VectorAllocator<T>().deallocate(items, 0); }
  };

  std::size_t size_;
  std::unique_ptr<T, Free> items_;
};

/// Working memory for users that take turns, and keep nothing in it from one turn to the next.
/// They share a block if the one that needs most asks first.
class Arena {
 public:
  template <typename T>
  T* share(std::size_t count) {
    const std::size_t bytes = count * sizeof(T);
    if (blocks_.empty() || blocks_.back().size() < bytes) blocks_.emplace_back(bytes);
    return reinterpret_cast<T*>(blocks_.back().data());
  }

 private:
  std::vector<Aligned<std::uint8_t>> blocks_;
};

}  // namespace rmfec::detail
