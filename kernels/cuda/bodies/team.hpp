#pragma once

#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::kernels::cuda {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// A block's threads on one problem. All of them run the same serial code, and share out its loops. Each loop
/// ends in a barrier, so its items must not depend on each other, and what it writes is there for all
/// afterwards. A value that the next loop overwrites must be read through `read`.
template <class Block>
struct Team {
  Block block;

  EEGSWEEP_DEVICE void meet() const { block.sync(); }
  EEGSWEEP_DEVICE double read(double value) const {
    meet();
    return value;
  }

  template <class Body>
  EEGSWEEP_DEVICE void each(int count, Body body) const {
    EEGSWEEP_ROLLED
    for (int k = block.rank(); k < count; k += block.size()) body(k);
    meet();
  }

  template <class Term>
  EEGSWEEP_DEVICE double sum(int count, Term term) const {
    double own = 0;
    EEGSWEEP_ROLLED
    for (int k = block.rank(); k < count; k += block.size()) own += term(k);
    return block_sum(block, own);
  }

  /// It passes over NaN.
  template <class Term>
  EEGSWEEP_DEVICE double greatest(int count, Term term) const {
    double own = -kInfinity;
    EEGSWEEP_ROLLED
    for (int k = block.rank(); k < count; k += block.size()) own = std::fmax(own, term(k));
    return block_max(block, own);
  }

  /// The first k that passes the test, or `count`.
  template <class Test>
  EEGSWEEP_DEVICE int first(int count, Test test) const {
    int own = count;
    EEGSWEEP_ROLLED
    for (int k = block.rank(); k < own; k += block.size()) own = test(k) ? k : own;
    return reduce(block, own, [](int a, int b) { return std::min(a, b); });
  }

  /// Many sums of equally many terms. `term_of(e)` gives the function that gives the terms of sum e, which
  /// goes to `store(e, sum)`. A long sum, or one of few, gets a warp, and any other a thread.
  template <class TermOf, class Store>
  EEGSWEEP_DEVICE void each_sum(int count, int terms, TermOf term_of, Store store) const {
    const int lanes = terms >= 2 * kWarp || count < kWarp / 8 ? kWarp : 1;
    EEGSWEEP_ROLLED
    for (int e = block.rank() / lanes; e < count; e += block.size() / lanes) {
      const auto term = term_of(e);
      double total = 0;
      EEGSWEEP_UNROLLED
      for (int k = block.rank() % lanes; k < terms; k += lanes) total += term(k);
      if (lanes > 1) total = warp_reduce(block, total, [](double a, double b) { return a + b; });
      if (block.rank() % lanes == 0) store(e, total);
    }
    meet();
  }
};

}  // namespace eegsweep::kernels::cuda
