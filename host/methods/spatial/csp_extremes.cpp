#include <algorithm>
#include <cmath>

#include "host/learning/joint_diagonalization.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/spatial/csp.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// The joint diagonalizer's rows, by descending approximate mutual information with the class
/// (Grosse-Wentrup & Buss 2008), each with unit variance in the mean of the class means.
RowMatrix informative_filters(const std::vector<Matrix>& means, const Vector& priors) {
  Matrix filters = joint_diagonalizer(means);
  Matrix variances(filters.rows(), priors.size());
  for (Index c = 0; c < priors.size(); ++c)
    variances.col(c) = product(filters, means[c]).cwiseProduct(filters).rowwise().sum();
  const Vector scale = variances.rowwise().mean().cwiseInverse();
  variances = scale.asDiagonal() * variances;
  filters = scale.cwiseSqrt().asDiagonal() * filters;
  const Vector log_deviation = product(variances.array().log() / 2, priors);
  const Vector kurtosis = product(variances.array().square() - 1, priors);
  if (!filters.allFinite() || !log_deviation.allFinite()) return {};
  return filters(ranked_by(-log_deviation - 3.0 / 16 * kurtosis.cwiseAbs2()), Eigen::all);
}

SpatialFit fit_jointly(const Problems& problems) {
  const Index n = problems.matrices.rows(), count = std::ssize(problems.list);
  const int classes = problems.list.front().split->classes;
  kernels::Batch mean_batch = problems.backend.allocate({count * classes, n, n});
  problems.backend.arithmetic_mean(problems.matrices, class_groups(problems.list), mean_batch);
  const std::vector<double> all_means = problems.backend.downloaded(mean_batch);
  std::vector<double> filters(count * n * n);
  std::vector<FilterSet> sets(count);
  kernels::parallel_for(count, 100 * n * n * n, [&](Index first, Index last) {
    for (Index p = first; p < last; ++p) {
      std::vector<Matrix> means(classes);
      for (int c = 0; c < classes; ++c) means[c] = Matrix::Map(&all_means[(p * classes + c) * n * n], n, n);
      const RowMatrix found =
          informative_filters(means, class_priors(problems.list[p].split->train_labels, classes));
      std::copy_n(found.data(), found.size(), &filters[p * n * n]);
      sets[p] = {p, found.size() == 0 ? &kSingular : nullptr, static_cast<int>(n)};
    }
  });
  return {problems.backend.uploaded(filters, {count, n, n}), std::move(sets)};
}

class ExtremeCsp final : public SpatialFilter {
 public:
  explicit ExtremeCsp(const Settings& settings)
      : filters_(settings.integer("filters")), always_jointly_(settings.is("spatial", "csp-jad")) {}

  SpatialFit fit(const Problems& problems) const override {
    if (always_jointly_ || problems.list.front().split->classes > 2) return fit_jointly(problems);
    return OneVersusRest(problems).solve(problems);
  }

  FilterChoice choose(const FilterSet& set) const override {
    std::vector<int> rows = kernels::sequence(set.rank);
    if (!set.eigenvalues.empty())
      rows = ranked_by((Vector::Map(set.eigenvalues.data(), set.rank).array() - 0.5).abs());
    rows.resize(std::min(filters_, set.rank));
    return {rows, static_cast<int>(rows.size())};
  }

  std::optional<kernels::FilterRule> device_rule(int classes) const override {
    if (always_jointly_ || classes > 2) return std::nullopt;
    return kernels::FilterRule{kernels::FilterRule::Kind::extremes, filters_};
  }
  Index most_kept(Index channels) const override { return std::min<Index>(filters_, channels); }
  Index reach() const override { return filters_; }

 private:
  int filters_;
  bool always_jointly_;
};

}  // namespace

StageEntry<SpatialFilter> csp_extremes_stage() {
  return stage_entry<SpatialFilter, ExtremeCsp>(
      {"csp-extremes",
       "the CSP filters whose eigenvalues lie farthest from 0.5; Pham's joint diagonalisation for more than "
       "two classes",
       {count_kept("filters", 6, "spatial filters kept, at most the rank")}});
}

StageEntry<SpatialFilter> joint_csp_stage() {
  StageEntry<SpatialFilter> entry = csp_extremes_stage();
  entry.option = {"csp-jad", "the most informative filters of the class means' joint diagonalisation",
                  entry.option.parameters};
  return entry;
}

}  // namespace eegsweep::host
