// Variants that learn from other subjects' filters, and not from their pooled means.

#include <algorithm>
#include <cmath>

#include "host/learning/shared_filter.hpp"
#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

/// Rows that span those combinations of `basis` which are orthogonal to `pattern`, by one Householder
/// reflection.
Matrix without_pattern(const Matrix& basis, const Matrix& pattern) {
  Vector normal = inner_products_of_rows(basis, pattern).normalized();
  normal[0] += std::copysign(1, normal[0]);
  normal.normalize();
  return (basis - 2 * product(normal, inner_products_of_columns(normal, basis))).bottomRows(basis.rows() - 1);
}

class MultitaskCsp final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() {
    return {fitted_pairs_parameter(), penalty_parameter(),
            tunable("shared_penalty", 0.001, "the penalty on the part of a filter that all subjects share",
                    1e6, {0, 0.001, 0.01, 0.1, 1}),
            max_steps_parameter()};
  }

  explicit MultitaskCsp(const Settings& settings)
      : CspVariant(settings),
        penalty_(settings.number("penalty")),
        shared_penalty_(settings.number("shared_penalty")) {}

  ExtraData extra_data() const override { return ExtraData::other_subjects; }

 private:
  bool reads_matrices() const override { return false; }

  FilterTask task_of(const Matrix& own, const Matrix& other) const {
    const double level = (own + other).trace() / (2 * own.rows());
    return {own, other, whitener_of(own + other), shared_penalty_ * level, penalty_ * level};
  }

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    // Without it, nothing holds a subject's filter near the shared one.
    if (penalty_ == 0) return {{plain}};
    const Matrix outer = outer_rows(plain, pairs());
    std::vector tasks{task_of(contrast.means[0], contrast.means[1])};
    if (tasks.front().basis.rows() < outer.rows()) tasks.front().basis = plain;
    for (const SourceSession& source : contrast.signals().sources) {
      FilterTask task = task_of(contrast.borrowed(source, 0).first, contrast.borrowed(source, 1).first);
      if (task.basis.rows() >= outer.rows()) tasks.push_back(std::move(task));
    }
    const Matrix rows =
        find_in_turn(outer, [&](int /*side*/, const Matrix& start, const Matrix& /*earlier*/) -> Matrix {
          if (contrast.fault != nullptr) return start;
          const Matrix filters = contrast.end_of(shared_filters(tasks, max_steps()));
          for (Index k = 0; k < filters.rows(); ++k) {
            FilterTask& task = tasks[k];
            task.basis = without_pattern(task.basis, product(filters.row(k), task.own + task.other));
            task.own.swap(task.other);
          }
          return filters.topRows(1);
        });
    return {{with_unit_variance(rows, contrast.total())}};
  }

  double penalty_, shared_penalty_;
};

/// The subject's own set of filters, and then that of each source, for the classifier `mkl`.
class FiltersOfEachSubject final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {fitted_pairs_parameter()}; }

  using CspVariant::CspVariant;

  ExtraData extra_data() const override { return ExtraData::other_subjects; }
  bool has_sets_of_sources() const override { return true; }
  Index working_matrices() const override { return 2; }

 private:
  bool reads_matrices() const override { return false; }

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    std::vector<Filters> sets{{outer_rows(plain, pairs())}};
    for (const SourceSession& source : contrast.signals().sources) {
      Matrix rows = outer_rows(
          solve_pencil(contrast.borrowed(source, 0).first, contrast.borrowed(source, 1).first).filters,
          pairs());
      if (rows.rows() > 0) sets.push_back({std::move(rows)});
    }
    return sets;
  }
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> multitask_csp_stages() {
  return {variant_entry<MultitaskCsp>("mtcsp", "CSP of all subjects at once, whose filters share a part"),
          variant_entry<FiltersOfEachSubject>(
              "mkl-csp", "a set of CSP filters from the subject, and one from each other subject")};
}

}  // namespace eegsweep::host
