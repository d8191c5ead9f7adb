// Spatial filters that use the electrodes' positions.

#include <algorithm>
#include <set>

#include "host/learning/signal_features.hpp"
#include "host/learning/surface_laplacian.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/regions.hpp"
#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

class Beamformer final : public SpatialFilter {
 public:
  static std::vector<Parameter> parameters() { return Regions::parameters(); }

  explicit Beamformer(const Settings& settings) : regions_(settings) {}

  SpatialFit fit(const Problems& problems) const override {
    const Index n = problems.matrices.rows(), count = std::ssize(problems.list);
    kernels::Groups training;
    for (const Problem& problem : problems.list) training.add(problem.split->train, problem.matrices.first);
    kernels::Batch batch = problems.backend.allocate({count, n, n});
    problems.backend.arithmetic_mean(problems.matrices, training, batch);
    const std::vector<Matrix> means = downloaded_matrices(problems.backend, batch);
    std::vector<Matrix> filters(count, Matrix::Zero(regions_.size(), n));
    std::vector<FilterSet> sets(count);
    for_each_costly(count, [&](Index p) {
      sets[p] = {p, aim(*problems.list[p].signals, means[p], filters[p]), static_cast<int>(regions_.size())};
    });
    return {uploaded_matrices(problems.backend, filters), std::move(sets)};
  }

  FilterChoice choose(int rank, int /*classes*/) const override { return {kernels::sequence(rank), rank}; }
  Index most_kept(Index /*channels*/) const override { return regions_.size(); }
  Index most_sets(int /*classes*/) const override { return 1; }

 private:
  /// Each row gets the greatest share of its region in the mean power.
  const Fault* aim(const TrialSignals& signals, const Matrix& mean, Matrix& filters) const {
    if (signals.positions().empty()) return &kNoPositions;
    const Matrix whitener = whitener_of(mean);
    if (whitener.rows() == 0) return &kSingular;
    for (Index k = 0; k < regions_.size(); ++k) {
      const Matrix axis =
          all_eigenpairs(gram_of_rows(product(whitener, regions_.gains(k, signals)))).vectors.rightCols(1);
      filters.row(k) = inner_products_of_columns(axis, whitener);
      if (-filters.row(k).minCoeff() > filters.row(k).maxCoeff()) filters.row(k) *= -1;
    }
    return nullptr;
  }

  Regions regions_;
};

class CspPatches final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter(), neighbours_parameter()}; }

  explicit CspPatches(const Settings& settings)
      : CspVariant(settings), neighbours_(settings.integer("neighbours")) {}

  bool needs_channels() const override { return true; }
  /// Each channel's patch has a pair.
  Index most_kept(Index channels) const override { return PairedCsp::most_kept(2 * channels); }

 private:
  /// Of each row's variance in one side's trials.
  static Vector median_variances(const Contrast& contrast, int side, const Matrix& rows) {
    Matrix variances(contrast.trials[side].size(), rows.rows());
    for (Index k = 0; k < variances.rows(); ++k)
      variances.row(k) = variances_of(rows, (*contrast.matrices)[contrast.trials[side][k]]);
    Vector medians(rows.rows());
    for (Index row = 0; row < medians.size(); ++row) medians[row] = median_of(variances.col(row));
    return medians;
  }

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    const std::vector<datasets::Position> positions = contrast.signals().positions();
    if (std::ssize(positions) != plain.cols()) {
      contrast.fault = &kNoPositions;
      return {};
    }
    // Neighbouring electrodes can have the same patch, which counts once.
    std::set<std::vector<int>> patches;
    for (int centre = 0; centre < plain.cols(); ++centre) {
      std::vector<int> patch = nearest_electrodes(positions, centre, neighbours_);
      patch.push_back(centre);
      std::ranges::sort(patch);
      patches.insert(patch);
    }
    Matrix rows(0, plain.cols());
    for (const std::vector<int>& patch : patches) {
      const Matrix basis = Matrix(Matrix::Identity(plain.cols(), plain.cols()))(patch, Eigen::all);
      rows = stacked(rows,
                     outer_rows(solve_pencil_within(basis, contrast.means[0], contrast.means[1]).filters, 1));
    }
    if (rows.rows() == 0) return {{rows}};
    const Vector own = median_variances(contrast, 0, rows);
    return {{rows(ranked_by(own.cwiseQuotient(own + median_variances(contrast, 1, rows))), Eigen::all)}};
  }

  int neighbours_;
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> scalp_filter_stages() {
  return {
      variant_entry<Beamformer>(
          "beamformer",
          "for each region of interest, the filter that passes most of it, found without labels"),
      variant_entry<CspPatches>("csp-patches", "the best of the CSP filters of small patches of electrodes")};
}

}  // namespace eegsweep::host
