// Variants that remove the least stationary directions first.

#include <algorithm>

#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

Parameter removed_parameter() {
  return {"removed_directions",
          Parameter::Kind::integer,
          2.0,
          "non-stationary directions to remove; two directions always stay",
          0,
          1e6};
}

class SubspaceCsp : public CspVariant {
 public:
  explicit SubspaceCsp(const Settings& settings)
      : CspVariant(settings), removed_(settings.integer("removed_directions")) {}

 private:
  /// Rows that span the stationary filters. `whitener` whitens the sum of the means.
  virtual Matrix stationary_basis(const Contrast& contrast, const Matrix& whitener, Index removed) const = 0;

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const final {
    const Index removed = std::min(removed_, plain.rows() - 2);
    if (removed == 0) return {{plain}};
    return {
        {solve_pencil_within(stationary_basis(contrast, plain, removed), contrast.means[0], contrast.means[1])
             .filters}};
  }

  Index removed_;
};

class StationaryAnalysis final : public SubspaceCsp {
 public:
  static std::vector<Parameter> parameters() {
    return {pairs_parameter(), removed_parameter(), chunk_parameter()};
  }

  explicit StationaryAnalysis(const Settings& settings)
      : SubspaceCsp(settings), chunk_(settings.integer("chunk_trials")) {}

 private:
  Matrix stationary_basis(const Contrast& contrast, const Matrix& whitener, Index removed) const override {
    Matrix changes = Matrix::Zero(whitener.rows(), whitener.rows());
    for (const int side : {0, 1}) {
      const std::vector<Matrix> chunks = contrast.chunk_means(side, chunk_);
      if (chunks.size() == 1) continue;
      for (const Matrix& chunk : chunks)
        changes += gram_of_rows(transformed_by(whitener, chunk - contrast.means[side])) / std::ssize(chunks);
    }
    if (changes.trace() == 0) return whitener;
    return inner_products_of_columns(all_eigenpairs(changes).vectors.leftCols(whitener.rows() - removed),
                                     whitener);
  }

  int chunk_;
};

class SharedChanges final : public SubspaceCsp {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter(), removed_parameter()}; }
  using SubspaceCsp::SubspaceCsp;

  ExtraData extra_data() const override { return ExtraData::other_subjects; }

 private:
  bool reads_matrices() const override { return false; }

  Matrix stationary_basis(const Contrast& contrast, const Matrix& whitener, Index removed) const override {
    const std::vector<SourceSession>& sources = contrast.signals().sources;
    Matrix scatter = 0 * contrast.means[0];
    for (auto first = sources.begin(), end = first; first != sources.end(); first = end) {
      end = std::find_if(first, sources.end(),
                         [&](const SourceSession& next) { return next.subject != first->subject; });
      const auto& [early, late] = first->halves;
      const Eigenpairs change =
          all_eigenpairs(end - first == 1 ? Matrix(late - early)
                                          : Matrix(end[-1].halves[0] + end[-1].halves[1] - early - late));
      std::vector<int> largest = ranked_by(change.values.cwiseAbs());
      largest.resize(removed);
      scatter += gram_of_rows(change.vectors(Eigen::all, largest));
    }
    // The filters that give nothing for the commonest changes.
    const Matrix seen = product(whitener, all_eigenpairs(scatter).vectors.rightCols(removed));
    return inner_products_of_columns(
        all_eigenpairs(gram_of_rows(seen)).vectors.leftCols(whitener.rows() - removed), whitener);
  }
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> subspace_csp_stages() {
  return {variant_entry<StationaryAnalysis>(
              "ssa-csp", "CSP within the subspace that stationary subspace analysis keeps"),
          variant_entry<SharedChanges>("sscsp",
                                       "CSP that is blind to the directions in which other subjects change")};
}

}  // namespace eegsweep::host
