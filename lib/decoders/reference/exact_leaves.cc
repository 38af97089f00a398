// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/reference/exact_leaves.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "decoders/reference/posterior.h"

namespace rmfec::detail {
namespace {

using Candidate = LeafSearch::Candidate;

/// A total order, so that ties fall the same way with every standard library.
auto cheaper(Operations& operations) {
  return [&operations](const Candidate& a, const Candidate& b) {
    ++operations.selection;
    if (a.cost != b.cost) return a.cost < b.cost;
    return a.path != b.path ? a.path < b.path : a.label < b.label;
  };
}

auto dearer(Operations& operations) {
  return
      [less = cheaper(operations)](const Candidate& a, const Candidate& b) { return less(b, a); };
}

bool has_few_words(Shape shape) {
  return shape == Shape::repetition || shape == Shape::first_order;
}

std::size_t word_count(const LeafTask& task) {
  return task.shape == Shape::repetition ? 2 : 2 * task.length;
}

/// The probability that independent bits with these LLRs have an even sum.
double probability_even(const double* llr, std::size_t length) {
  double even = 1;
  double odd = 0;
  for (std::size_t i = 0; i < length; ++i) {
    const double zero = 1 / (1 + std::exp(llr[i]));
    const double one = 1 / (1 + std::exp(-llr[i]));
    const double next_even = even * zero + odd * one;
    odd = even * one + odd * zero;
    even = next_even;
  }
  return even;
}

}  // namespace

LeafSearch::LeafSearch(std::size_t length, std::size_t capacity, Operations& operations)
    : operations_(operations),
      penalties_(2 * length),
      weakest_(length * capacity),
      branches_(capacity) {
  survivors_.reserve(2 * capacity);
  queue_.reserve(4 * capacity);
  flips_.reserve(8 * capacity);
}

const std::vector<Candidate>& LeafSearch::extend(const LeafTask& task, std::uint8_t* words) {
  survivors_.clear();
  if (has_few_words(task.shape)) {
    search_words(task, words);
  } else {
    search_flips(task, words);
  }
  return survivors_;
}

double LeafSearch::log_total(const LeafTask& task) {
  double total = kLogZero;
  for (std::size_t path = 0; path < task.paths; ++path) {
    const double* llr = task.llr + path * task.length;
    double sum = kLogZero;  // over this path's words, relative to the word of signs
    if (has_few_words(task.shape)) {
      score_words(task, path);
      for (std::size_t i = 0; i < word_count(task); ++i) sum = log_sum(sum, -penalties_[i]);
    } else {
      sum = cost_of_signs(llr, task.length) + static_cast<double>(task.length) * kLn2;
      if (task.shape == Shape::parity) sum += std::log(probability_even(llr, task.length));
    }
    total = log_sum(total, sum - task.cost[path]);
  }
  return total;
}

// Word 2a + b has the bit b + parity(a & i) at position i. A repetition code has only a = 0.
void LeafSearch::score_words(const LeafTask& task, std::size_t path) {
  const double* llr = task.llr + path * task.length;
  if (task.shape == Shape::repetition) {
    double zeros = penalty(llr[0], 0);
    double ones = penalty(llr[0], 1);
    for (std::size_t i = 1; i < task.length; ++i) {
      zeros += penalty(llr[i], 0);
      ones += penalty(llr[i], 1);
    }
    penalties_[0] = zeros;
    penalties_[1] = ones;
    operations_.leaves += 2 * (task.length - 1);
    return;
  }
  // The fast Hadamard transform, with each correlation held as the two penalties whose difference
  // it is. Nothing is subtracted, so one certain input cannot wipe out the others.
  for (std::size_t i = 0; i < task.length; ++i) {
    penalties_[2 * i] = penalty(llr[i], 0);
    penalties_[2 * i + 1] = penalty(llr[i], 1);
  }
  for (std::size_t half = 1; half < task.length; half *= 2) {
    for (std::size_t start = 0; start < task.length; start += 2 * half) {
      for (std::size_t i = start; i < start + half; ++i) {
        double* low = &penalties_[2 * i];
        double* high = &penalties_[2 * (i + half)];
        const double zero = high[0];
        const double one = high[1];
        high[0] = low[0] + one;
        high[1] = low[1] + zero;
        low[0] += zero;
        low[1] += one;
      }
    }
    operations_.leaves += 2 * task.length;
  }
}

void LeafSearch::keep_best(std::size_t count) {
  if (survivors_.size() <= count) return;
  const auto last = survivors_.begin() + static_cast<std::ptrdiff_t>(count - 1);
  std::nth_element(survivors_.begin(), last, survivors_.end(), cheaper(operations_));
  survivors_.resize(count);
}

void LeafSearch::search_words(const LeafTask& task, std::uint8_t* words) {
  double bar = std::numeric_limits<double>::infinity();
  for (std::uint32_t path = 0; path < task.paths; ++path) {
    score_words(task, path);
    operations_.leaves += word_count(task);
    operations_.selection += word_count(task);
    for (std::uint32_t label = 0; label < word_count(task); ++label) {
      const double cost = task.cost[path] + penalties_[label];
      if (cost >= bar) continue;
      survivors_.push_back({cost, path, label});
      if (survivors_.size() == 2 * task.keep) {
        keep_best(task.keep);
        bar = survivors_.back().cost;
      }
    }
  }
  keep_best(task.keep);
  std::sort(survivors_.begin(), survivors_.end(), cheaper(operations_));

  for (const Candidate& survivor : survivors_) {
    words[0] = survivor.label & 1U;
    for (std::size_t half = 1; half < task.length; half *= 2) {
      const std::uint8_t step = (survivor.label & (2 * half)) != 0 ? 1 : 0;
      for (std::size_t i = 0; i < half; ++i) words[half + i] = words[i] ^ step;
    }
    words += task.length;
  }
}

void LeafSearch::sort_positions(const LeafTask& task, std::size_t path, std::size_t width) {
  const double* llr = task.llr + path * task.length;
  std::uint16_t* order = &weakest_[path * task.length];
  std::iota(order, order + task.length, 0);
  std::partial_sort(order, order + width, order + task.length, [this, llr](auto i, auto j) {
    ++operations_.selection;
    const double a = std::abs(llr[i]);
    const double b = std::abs(llr[j]);
    return a != b ? a < b : i < j;
  });
}

void LeafSearch::queue_flips(std::uint32_t path, const Flips& flips) {
  queue_.push_back({flips.cost, path, static_cast<std::uint32_t>(flips_.size())});
  std::push_heap(queue_.begin(), queue_.end(), dearer(operations_));
  flips_.push_back(flips);
}

// A full space has too many words to score, so they are visited by rising cost. Each set of flips
// leads to two dearer ones: add the next weakest position, or move the last flip on to it.
// A parity check passes over the words of odd weight.
void LeafSearch::search_flips(const LeafTask& task, std::uint8_t* words) {
  const bool even_only = task.shape == Shape::parity;
  const std::size_t branching =
      even_only || task.branching == 0 ? task.keep : std::min(task.keep, task.branching);
  // A flip of any stronger position has `branching` cheaper rivals on its own path.
  const std::size_t width = std::min(task.length, even_only ? branching : branching - 1);

  queue_.clear();
  flips_.clear();
  for (std::uint32_t path = 0; path < task.paths; ++path) {
    const double* llr = task.llr + path * task.length;
    const auto ones = std::count_if(llr, llr + task.length, [](double x) { return x > 0; });
    queue_flips(path, {task.cost[path], path, 0, ones % 2 != 0});
    branches_[path] = 0;
  }

  while (survivors_.size() < task.keep && !queue_.empty()) {
    std::pop_heap(queue_.begin(), queue_.end(), dearer(operations_));
    const Candidate next = queue_.back();
    queue_.pop_back();
    if (branches_[next.path] == branching) continue;

    const Flips flips = flips_[next.label];
    if (!even_only || !flips.odd) {
      survivors_.push_back(next);
      ++branches_[next.path];
    }
    const bool empty = next.label < task.paths;
    const std::uint32_t rank = empty ? 0 : flips.rank + 1;
    if (rank >= width) continue;
    if (empty) sort_positions(task, next.path, width);
    const std::size_t row = next.path * task.length;
    const double price = std::abs(task.llr[row + weakest_[row + rank]]);
    operations_.leaves += empty ? 1 : 2;
    if (!empty)
      queue_flips(next.path, {flips_[flips.rest].cost + price, flips.rest, rank, flips.odd});
    queue_flips(next.path, {flips.cost + price, next.label, rank, !flips.odd});
  }

  for (const Candidate& survivor : survivors_) {
    const std::size_t row = survivor.path * task.length;
    for (std::size_t i = 0; i < task.length; ++i) words[i] = task.llr[row + i] > 0 ? 1 : 0;
    for (std::uint32_t set = survivor.label; set >= task.paths; set = flips_[set].rest) {
      words[weakest_[row + flips_[set].rank]] ^= 1U;
    }
    words += task.length;
  }
}

}  // namespace rmfec::detail
