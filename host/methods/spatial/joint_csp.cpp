// Filters that diagonalise several matrices together, and so serve any number of classes.

#include <algorithm>
#include <cmath>

#include "host/learning/filter_objectives.hpp"
#include "host/learning/joint_diagonalization.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

/// pyRiemann stops after this many, converged or not, and the methods that equal its own do the same.
constexpr int kSweepsOfPyriemann = 20;

/// The rows by descending approximate mutual information with the class (Grosse-Wentrup & Buss 2008), each
/// with unit variance in the mean of the class means. Empty if a mean is singular.
Matrix by_information(Matrix filters, const std::vector<Matrix>& means, const Vector& priors) {
  Matrix variances(filters.rows(), priors.size());
  for (Index c = 0; c < priors.size(); ++c) variances.col(c) = variances_of(filters, means[c]);
  const Vector scale = variances.rowwise().mean().cwiseInverse();
  variances = scale.asDiagonal() * variances;
  filters = scale.cwiseSqrt().asDiagonal() * filters;
  const Vector log_deviation = product(variances.array().log() / 2, priors);
  const Vector kurtosis = product(variances.array().square() - 1, priors);
  if (!filters.allFinite() || !log_deviation.allFinite()) return {};
  return filters(ranked_by(-log_deviation - 3.0 / 16 * kurtosis.cwiseAbs2()), Eigen::all);
}

/// All classes of one fold.
struct ClassMeans {
  const Problem& problem;
  std::vector<Matrix> means;
  Vector priors;
  /// By trial, for a stage that reads them.
  std::span<const Matrix> matrices;
  const Fault* fault = nullptr;

  Matrix end_of(Ascent ascent) {
    if (fault == nullptr)
      fault = ascent.status == Status::not_finite ? &kSingular : fault_of_iteration(ascent.status);
    return std::move(ascent.point);
  }
};

/// One set of filters for all classes, of which the first `filters` are kept.
class JointCsp : public SpatialFilter {
 public:
  static std::vector<Parameter> parameters() {
    return {count_kept("filters", 6, "spatial filters kept, at most the rank")};
  }

  explicit JointCsp(const Settings& settings) : filters_(settings.integer("filters")) {}

  SpatialFit fit(const Problems& problems) const override {
    const Index n = problems.matrices.rows(), count = std::ssize(problems.list);
    const int classes = problems.list.front().split->classes;
    kernels::Batch batch = problems.backend.allocate({count * classes, n, n});
    problems.backend.arithmetic_mean(problems.matrices, class_groups(problems.list), batch);
    const std::vector<Matrix> means = downloaded_matrices(problems.backend, batch);
    std::map<Index, std::vector<Matrix>> matrices;
    for (const Problem& problem : problems.list) {
      const auto [first, trials] = problem.matrices;
      std::vector<Matrix>& own = matrices[first];
      if (reads_matrices() && own.empty())
        own = downloaded_matrices(problems.backend, problems.matrices.slice(first, trials));
    }
    std::vector<Matrix> filters(count, Matrix::Zero(n, n));
    std::vector<FilterSet> sets(count);
    for_each_costly(count, [&](Index p) {
      const Problem& problem = problems.list[p];
      ClassMeans fold{problem,
                      {means.begin() + p * classes, means.begin() + (p + 1) * classes},
                      class_priors(problem.split->train_labels, classes),
                      matrices.at(problem.matrices.first)};
      const Matrix found = ranked_filters(fold);
      if (found.size() > 0) filters[p].topRows(found.rows()) = found;
      sets[p] = {p, fold.fault == nullptr && found.size() == 0 ? &kSingular : fold.fault,
                 static_cast<int>(found.rows())};
    });
    return {uploaded_matrices(problems.backend, filters), std::move(sets)};
  }

  FilterChoice choose(int rank, int /*classes*/) const override {
    const int count = std::min(filters_, rank);
    return {kernels::sequence(count), count};
  }

  Index most_kept(Index channels) const override { return std::min<Index>(filters_, channels); }
  Index reach() const override { return filters_; }

 protected:
  /// The best first.
  virtual Matrix ranked_filters(ClassMeans& fold) const {
    return by_information(joint_diagonalizer(fold.means, kSweepsOfPyriemann).point, fold.means, fold.priors);
  }

 private:
  int filters_;
};

/// Two classes have an exact solution, which the back end finds.
class ExtremeCsp final : public JointCsp {
 public:
  using JointCsp::JointCsp;

  const SpatialFilter* plain_fitter(int classes) const override {
    return classes == 2 ? &plain_csp_fitter() : nullptr;
  }

  FilterChoice choose(int rank, int classes) const override {
    FilterChoice chosen = JointCsp::choose(rank, classes);
    chosen.by_extremity = classes == 2;
    return chosen;
  }

  bool needs_only_means(int classes) const override { return classes == 2; }
};

class StationaryJointCsp final : public JointCsp {
 public:
  explicit StationaryJointCsp(const Settings& settings)
      : JointCsp(settings),
        weight_(settings.number("penalty")),
        chunk_(settings.integer("chunk_trials")),
        max_steps_(settings.integer("max_steps")) {}

  bool reads_matrices() const override { return true; }

 private:
  Matrix ranked_filters(ClassMeans& fold) const override {
    Matrix penalty = 0 * fold.means.front();
    double trace = 0;
    for (int c = 0; c < fold.priors.size(); ++c) {
      penalty += nonstationarity(fold.matrices, trials_of_class(*fold.problem.split, c), chunk_);
      trace += fold.means[c].trace() / fold.priors.size();
    }
    if (penalty.trace() > 0) penalty *= weight_ * trace / penalty.trace();
    for (Matrix& mean : fold.means) mean += penalty;
    return by_information(fold.end_of(joint_diagonalizer(fold.means, max_steps_)), fold.means, fold.priors);
  }

  double weight_;
  int chunk_, max_steps_;
};

class SegmentedJointCsp final : public JointCsp {
 public:
  explicit SegmentedJointCsp(const Settings& settings)
      : JointCsp(settings),
        intervals_(settings.integer("intervals")),
        max_steps_(settings.integer("max_steps")) {}

  bool reads_matrices() const override { return true; }
  bool needs_signals() const override { return true; }

 private:
  Matrix ranked_filters(ClassMeans& fold) const override {
    std::vector<Matrix> parts;
    for (int c = 0; c < fold.priors.size(); ++c)
      std::ranges::move(interval_means(*fold.problem.signals, fold.matrices,
                                       trials_of_class(*fold.problem.split, c), intervals_),
                        std::back_inserter(parts));
    if (std::ssize(parts) < intervals_ * fold.priors.size()) {
      fold.fault = &kPartsTooShort;
      return {};
    }
    return by_information(fold.end_of(joint_diagonalizer(parts, max_steps_)), fold.means, fold.priors);
  }

  int intervals_, max_steps_;
};

class HarmonicKlCsp final : public JointCsp {
 public:
  /// The climb is over as many rows as are kept.
  static std::vector<Parameter> parameters() {
    std::vector<Parameter> own = JointCsp::parameters();
    own.front().is_count_kept = false;
    return own;
  }

  explicit HarmonicKlCsp(const Settings& settings)
      : JointCsp(settings), max_steps_(settings.integer("max_steps")) {}

 private:
  /// -Σ pⱼpₖ / SKL(class j, class k) within the span of the rows.
  static Slope harmonic_sum(const std::vector<Matrix>& means, const Vector& priors, const Matrix& v) {
    constexpr std::array<DivergenceTerm, 2> kBothWays{{{0, 1, 1}, {1, 0, 1}}};
    Slope sum{0, 0 * v, 0};
    for (Index j = 0; j < priors.size(); ++j) {
      for (Index k = 0; k < j; ++k) {
        const Slope apart = divergence_sum({}, std::array{means[j], means[k]}, kBothWays, v);
        sum.add(-priors[j] * priors[k],
                {1 / apart.value, -apart.gradient / (apart.value * apart.value), 1 / apart.value});
      }
    }
    return sum;
  }

  Matrix ranked_filters(ClassMeans& fold) const override {
    Matrix start;
    if (fold.means.size() == 2) {
      // The one divergence is greatest for the most extreme eigenvalues.
      const Pencil pencil = solve_pencil(fold.means[0], fold.means[1]);
      start = pencil.filters(ranked_by((pencil.values.array() - 0.5).abs()), Eigen::all);
    } else {
      start = JointCsp::ranked_filters(fold);
    }
    if (start.size() == 0) return {};
    // The rows of `start` are a basis in which the mean of the classes is nearly the identity.
    const auto within = [&](const Matrix& basis) {
      std::vector<Matrix> means = fold.means;
      for (Matrix& mean : means) mean = transformed_by(basis, mean);
      return means;
    };
    const std::vector<Matrix> means = within(start);
    const Objective objective = [&](const Matrix& v) { return harmonic_sum(means, fold.priors, v); };
    const Matrix basis = product(
        fold.end_of(ascend(objective, Matrix::Identity(most_kept(start.rows()), start.rows()), max_steps_)),
        start);
    return by_information(product(fold.end_of(joint_diagonalizer(within(basis), max_steps_)), basis),
                          fold.means, fold.priors);
  }

  int max_steps_;
};

/// Each side's filters come from its own diagonalisation: of its parts of the window, and of the other side's
/// mean.
class SeparatedSources final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() {
    return {pairs_parameter(), intervals_parameter(), max_steps_parameter()};
  }

  explicit SeparatedSources(const Settings& settings)
      : CspVariant(settings), intervals_(settings.integer("intervals")) {}

  bool needs_signals() const override { return true; }

 private:
  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    std::array<Matrix, 2> ranked;
    for (const int side : {0, 1}) {
      std::vector<Matrix> parts =
          interval_means(contrast.signals(), *contrast.matrices, contrast.trials[side], intervals_);
      if (parts.empty()) {
        contrast.fault = &kPartsTooShort;
        return {};
      }
      parts.push_back(contrast.means[1 - side]);
      for (Matrix& part : parts) part = transformed_by(plain, part);
      const Matrix rows = with_unit_variance(
          product(contrast.end_of(joint_diagonalizer(parts, max_steps())), plain), contrast.total());
      ranked[side] = rows(ranked_by(variances_of(rows, contrast.means[side])), Eigen::all);
    }
    return {{joined_ends(ranked[0], ranked[1])}};
  }

  int intervals_;
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> joint_csp_stages() {
  const Parameter steps = max_steps_parameter();
  return {variant_entry<ExtremeCsp>("csp-extremes",
                                    "the CSP filters whose eigenvalues lie farthest from 0.5; Pham's joint "
                                    "diagonalisation for more than two classes"),
          variant_entry<JointCsp>("csp-jad",
                                  "the most informative filters of the class means' joint diagonalisation"),
          variant_entry<StationaryJointCsp>("scsp-jad",
                                            "csp-jad with a penalty on changes between chunks of trials",
                                            {penalty_parameter(), chunk_parameter(), steps}),
          variant_entry<SegmentedJointCsp>("csp-jad-segments",
                                           "csp-jad of a mean for each class and each part of the window",
                                           {intervals_parameter(), steps}),
          variant_entry<HarmonicKlCsp>(
              "harmonic-kl-csp",
              "the filters of the greatest harmonic mean of the KL divergences between classes", {steps}),
          variant_entry<SeparatedSources>(
              "bss-csp", "sources that are uncorrelated in each part of a class's window and in the rest")};
}

}  // namespace eegsweep::host
