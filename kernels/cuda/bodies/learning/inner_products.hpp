#pragma once

// The Gram matrices and Hessians of the classifiers, which are most of their work on many features.

#include "kernels/cuda/bodies/team.hpp"

namespace eegsweep::kernels::cuda {

/// The sums over t < `terms` of left(i, t) right(j, t), for j ≤ i, i < `rows` and j < `cols`. There are no
/// more columns than rows.
template <class Left, class Right>
struct InnerProducts {
  int rows;
  int cols;
  int terms;
  Left left;
  Right right;
};

/// How a block divides a large set of inner products. It takes a square tile at a time, whose factors pass
/// through shared memory, and each thread keeps some of the tile's sums in registers.
struct ProductTiling {
  /// A thread has this many rows and columns of the tile.
  static constexpr int kSpan = 4;
  /// This many terms of each factor are in shared memory at a time.
  static constexpr int kDepth = 16;

  explicit constexpr ProductTiling(int threads) {
    while ((side + 1) * (side + 1) <= threads) ++side;
  }

  /// A single warp has small problems, for which it needs the cache more than the shared memory.
  static constexpr bool suits(int threads) { return threads > kWarp; }

  constexpr int edge() const { return kSpan * side; }
  /// It is odd, so that the terms of one factor lie in different banks.
  constexpr int stride() const { return edge() + 1; }
  constexpr Index shared_bytes() const { return bytes_for<double>(2 * kDepth * stride()); }

  /// The threads along each side of the tile.
  int side = 1;
};

/// One thread's sums of the tile that starts at `corner`.
template <class Block, class Products>
class ProductTile {
 public:
  EEGSWEEP_DEVICE ProductTile(const Team<Block>& team, const Products& products, ProductTiling tiling,
                              Entry corner)
      : products_(products),
        tiling_(tiling),
        corner_(corner),
        place_{team.block.rank() % tiling.side, team.block.rank() / tiling.side},
        lefts_(shared_after_reducing<double>(team.block)),
        rights_(lefts_ + kDepth * tiling.stride()) {
    EEGSWEEP_ROLLED
    for (int first_term = 0; first_term < products.terms; first_term += kDepth) {
      stage(team.block, first_term);
      team.meet();
      if (has_sums()) accumulate();
      team.meet();
    }
  }

  template <class Store>
  EEGSWEEP_DEVICE void hand_to(Store store) const {
    for (int r = 0; r < kSpan; ++r) {
      for (int c = 0; c < kSpan; ++c) {
        const int i = corner_.row + place_.row + r * tiling_.side;
        const int j = corner_.col + place_.col + c * tiling_.side;
        if (has_sums() && j <= i && i < products_.rows && j < products_.cols) store(i, j, sums_[r][c]);
      }
    }
  }

 private:
  static constexpr int kSpan = ProductTiling::kSpan;
  static constexpr int kDepth = ProductTiling::kDepth;

  EEGSWEEP_DEVICE bool has_sums() const { return place_.col < tiling_.side; }

  /// Terms past the end are zero. Rows and columns past the end repeat the last, and are never stored.
  EEGSWEEP_DEVICE void stage(Block block, int first_term) const {
    const int t = block.rank() % kDepth;
    const int term = std::min(first_term + t, products_.terms - 1);
    const bool exists = first_term + t == term;
    EEGSWEEP_UNROLLED
    for (int line = block.rank() / kDepth; line < tiling_.edge(); line += block.size() / kDepth) {
      const double left = products_.left(std::min(corner_.row + line, products_.rows - 1), term);
      const double right = products_.right(std::min(corner_.col + line, products_.cols - 1), term);
      lefts_[t * tiling_.stride() + line] = exists ? left : 0;
      rights_[t * tiling_.stride() + line] = exists ? right : 0;
    }
  }

  EEGSWEEP_DEVICE void accumulate() {
    EEGSWEEP_ROLLED
    for (int t = 0; t < kDepth; ++t) {
      const double* lefts = lefts_ + t * tiling_.stride() + place_.row;
      const double* rights = rights_ + t * tiling_.stride() + place_.col;
      for (int r = 0; r < kSpan; ++r) {
        for (int c = 0; c < kSpan; ++c) sums_[r][c] += lefts[r * tiling_.side] * rights[c * tiling_.side];
      }
    }
  }

  const Products& products_;
  ProductTiling tiling_;
  Entry corner_;
  /// The thread's first row and column within the tile.
  Entry place_;
  double* lefts_;
  double* rights_;
  double sums_[kSpan][kSpan] = {};
};

/// Calls `store(i, j, sum)` for each of the products, and ends in a barrier.
template <class Block, class Products, class Store>
EEGSWEEP_DEVICE void each_inner_product(const Team<Block>& team, const Products& products, Store store) {
  constexpr int kFewestTiledRows = 16;
  if (ProductTiling::suits(team.block.size()) && products.rows >= kFewestTiledRows) {
    const ProductTiling tiling(team.block.size());
    EEGSWEEP_ROLLED
    for (int row = 0; row < products.rows; row += tiling.edge()) {
      EEGSWEEP_ROLLED
      for (int col = 0; col <= row && col < products.cols; col += tiling.edge())
        ProductTile<Block, Products>(team, products, tiling, {row, col}).hand_to(store);
    }
    return team.meet();
  }

  const int cols = products.cols;
  const int triangle = cols * (cols + 1) / 2;
  const auto entry_of = [=](int e) {
    return e < triangle ? lower_entry(e) : Entry{cols + (e - triangle) / cols, (e - triangle) % cols};
  };
  team.each_sum(
      triangle + (products.rows - cols) * cols, products.terms,
      [&](int e) {
        return [&, entry = entry_of(e)](int t) {
          return products.left(entry.row, t) * products.right(entry.col, t);
        };
      },
      [&](int e, double sum) {
        const Entry entry = entry_of(e);
        store(entry.row, entry.col, sum);
      });
}

/// It lets the compiler find the types of the factors.
template <class Left, class Right>
EEGSWEEP_DEVICE InnerProducts<Left, Right> inner_products(int rows, int cols, int terms, Left left,
                                                          Right right) {
  return {rows, cols, terms, left, right};
}

}  // namespace eegsweep::kernels::cuda
