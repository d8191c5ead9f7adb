// Variants that climb a divergence between Gaussians, from the subspace of CSP.

#include <algorithm>
#include <cmath>

#include "host/learning/filter_objectives.hpp"
#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

/// A sum of divergences between matrices in CSP's coordinates. The first two are the sides' means.
class DivergenceSum {
 public:
  DivergenceSum(const Contrast& contrast, const Matrix& plain, Divergence divergence)
      : plain_(plain), divergence_(divergence) {
    for (const Matrix& mean : contrast.means) add(mean);
  }

  /// Returns its number.
  Index add(const Matrix& matrix) {
    matrices_.push_back(transformed_by(plain_, matrix));
    return std::ssize(matrices_) - 1;
  }

  std::vector<Index> add_trials(const Contrast& contrast, int side) {
    std::vector<Index> numbers;
    numbers.reserve(contrast.trials[side].size());
    for (const int trial : contrast.trials[side]) numbers.push_back(add((*contrast.matrices)[trial]));
    return numbers;
  }

  void add_term(Index first, Index second, double weight) {
    if (weight != 0) terms_.push_back({first, second, weight});
  }

  void add_both_ways(Index first, Index second, double weight) {
    add_term(first, second, weight);
    add_term(second, first, weight);
  }

  Slope operator()(const Matrix& v) const { return divergence_sum(divergence_, matrices_, terms_, v); }

 private:
  const Matrix& plain_;
  Divergence divergence_;
  std::vector<Matrix> matrices_;
  std::vector<DivergenceTerm> terms_;
};

/// Climbs to a subspace, and then solves CSP within it.
class DivergenceCsp : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {fitted_pairs_parameter(), max_steps_parameter()}; }

  explicit DivergenceCsp(const Settings& settings, Divergence divergence = {})
      : CspVariant(settings), divergence_(divergence) {}

 private:
  virtual void add_terms(const Contrast& contrast, DivergenceSum& sum) const = 0;

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const final {
    DivergenceSum sum(contrast, plain, divergence_);
    add_terms(contrast, sum);
    if (!std::isfinite(sum(outer_units(plain)).value)) contrast.fault = &kSingular;
    const Matrix basis =
        product(contrast.end_of(ascend(std::cref(sum), outer_units(plain), max_steps())), plain);
    return {{solve_pencil_within(basis, contrast.means[0], contrast.means[1]).filters}};
  }

  Divergence divergence_;
};

class PenalizedKl final : public DivergenceCsp {
 public:
  explicit PenalizedKl(const Settings& settings)
      : DivergenceCsp(settings), weight_(settings.number("within_weight")) {}

 private:
  void add_terms(const Contrast& contrast, DivergenceSum& sum) const override {
    sum.add_both_ways(0, 1, 1 - weight_);
    for (const int side : {0, 1}) {
      for (const Index trial : sum.add_trials(contrast, side))
        sum.add_term(trial, side, -weight_ / std::ssize(contrast.problem->split->train));
    }
  }

  double weight_;
};

template <Divergence::Kind Kind>
class BetweenTrials final : public DivergenceCsp {
 public:
  explicit BetweenTrials(const Settings& settings)
      : DivergenceCsp(settings,
                      {Kind, Kind == Divergence::Kind::bhattacharyya ? 0 : settings.number("robustness")}),
        within_(settings.is("spatial", "div-csp-beta-ws") ? settings.number("within_weight") : 0) {}

 private:
  /// The kth trial of one side meets the kth of the other; the smaller side starts over.
  void add_terms(const Contrast& contrast, DivergenceSum& sum) const override {
    const std::array trials{sum.add_trials(contrast, 0), sum.add_trials(contrast, 1)};
    const Index own = std::ssize(trials[0]), rest = std::ssize(trials[1]), count = std::max(own, rest);
    for (Index k = 0; k < count; ++k)
      sum.add_term(trials[0][k % own], trials[1][k % rest], (1 - within_) / count);
    for (const int side : {0, 1}) {
      for (const Index trial : trials[side]) sum.add_term(trial, side, -within_ / (own + rest));
    }
  }

  double within_;
};

/// The symmetric KL divergence between the sides, and a term for each source.
class WithSources : public DivergenceCsp {
 public:
  explicit WithSources(const Settings& settings)
      : DivergenceCsp(settings), weight_(settings.number("borrowing")) {}

  ExtraData extra_data() const override { return ExtraData::other_subjects; }

 private:
  virtual void add_sources(const Contrast& contrast, double weight, DivergenceSum& sum) const = 0;

  bool reads_matrices() const override { return false; }

  void add_terms(const Contrast& contrast, DivergenceSum& sum) const final {
    sum.add_both_ways(0, 1, 1 - weight_);
    if (weight_ > 0) add_sources(contrast, weight_, sum);
  }

  double weight_;
};

class BetweenSessions final : public WithSources {
 public:
  using WithSources::WithSources;

 private:
  /// The first and the second half of each class's trials, each as a session. A single trial is in both.
  static std::array<SourceSession, 2> halves_of(const SourceSession& whole) {
    SourceSession early{whole.subject, whole.early_means, (whole.counts / 2).array().ceil()}, late = early;
    for (Index c = 0; c < whole.counts.size(); ++c) {
      if (whole.counts[c] == 1) continue;
      late.counts[c] = whole.counts[c] - early.counts[c];
      late.means[c] = (whole.counts[c] * whole.means[c] - early.counts[c] * early.means[c]) / late.counts[c];
    }
    return {early, late};
  }

  void add_sources(const Contrast& contrast, double weight, DivergenceSum& sum) const override {
    const std::vector<std::span<const SourceSession>> subjects = contrast.signals().sources_by_subject();
    for (const std::span<const SourceSession> sessions : subjects) {
      const auto [first, last] =
          sessions.size() == 1 ? halves_of(sessions.front()) : std::array{sessions.front(), sessions.back()};
      for (const int side : {0, 1}) {
        const Index earlier = sum.add(contrast.borrowed(first, side).first);
        sum.add_both_ways(earlier, sum.add(contrast.borrowed(last, side).first),
                          -weight / (2 * std::ssize(subjects)));
      }
    }
  }
};

class AcrossSubjects final : public WithSources {
 public:
  using WithSources::WithSources;

 private:
  void add_sources(const Contrast& contrast, double weight, DivergenceSum& sum) const override {
    const std::vector<SourceSession>& sources = contrast.signals().sources;
    for (const SourceSession& source : sources) {
      for (const int side : {0, 1})
        sum.add_both_ways(side, sum.add(contrast.borrowed(source, side).first),
                          -weight / (2 * std::ssize(sources)));
    }
  }
};

class ManySubjects final : public WithSources {
 public:
  using WithSources::WithSources;

 private:
  void add_sources(const Contrast& contrast, double weight, DivergenceSum& sum) const override {
    const std::vector<SourceSession>& sources = contrast.signals().sources;
    for (const SourceSession& source : sources) {
      const Index own = sum.add(contrast.borrowed(source, 0).first);
      sum.add_both_ways(own, sum.add(contrast.borrowed(source, 1).first), weight / std::ssize(sources));
    }
  }
};

/// Arvaneh et al. (2013a). Its first term is linear, and each row belongs to a side.
class LinearLessKl final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() {
    return {fitted_pairs_parameter(), within_weight_parameter(), chunk_parameter(), max_steps_parameter()};
  }

  explicit LinearLessKl(const Settings& settings)
      : CspVariant(settings),
        weight_(settings.number("within_weight")),
        chunk_(settings.integer("chunk_trials")) {}

 private:
  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    DivergenceSum within(contrast, plain, {});
    const std::array chunks{contrast.chunk_means(contrast.trials[0], chunk_),
                            contrast.chunk_means(contrast.trials[1], chunk_)};
    for (const int side : {0, 1}) {
      for (const Matrix& chunk : chunks[side])
        within.add_term(within.add(chunk), side, -weight_ / (std::ssize(chunks[0]) + std::ssize(chunks[1])));
    }
    const std::array means{transformed_by(plain, contrast.means[0]),
                           transformed_by(plain, contrast.means[1])};
    const Objective objective = [&](const Matrix& v) {
      Slope slope = within(v);
      slope.add(weight_ - 1, variance_sum(means[1], means[0], v));
      return slope;
    };
    Matrix rows = product(contrast.end_of(ascend(objective, outer_units(plain), max_steps())), plain);
    // The objective leaves a rotation within each side open, which CSP settles.
    const Index half = rows.rows() / 2;
    for (const int side : {0, 1}) {
      const Matrix own =
          solve_pencil_within(rows.middleRows(side * half, half), contrast.means[0], contrast.means[1])
              .filters;
      if (own.rows() == half) rows.middleRows(side * half, half) = own;
    }
    return {{rows}};
  }

  double weight_;
  int chunk_;
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> divergence_csp_stages() {
  using Kind = Divergence::Kind;
  const Parameter within = within_weight_parameter(), robustness = robustness_parameter(),
                  borrowing = borrowing_parameter();
  return {
      variant_entry<PenalizedKl>("div-csp-kl", "the KL divergence between the classes, less that within them",
                                 {within}),
      variant_entry<BetweenTrials<Kind::beta>>(
          "div-csp-beta", "the beta divergence between the classes' trials", {robustness}),
      variant_entry<BetweenTrials<Kind::beta>>(
          "div-csp-beta-ws", "the beta divergence between the classes' trials, less that within them",
          {robustness, within}),
      variant_entry<BetweenTrials<Kind::bhattacharyya>>(
          "div-csp-bhattacharyya", "the Bhattacharyya distance between the classes' trials"),
      variant_entry<BetweenTrials<Kind::gamma>>(
          "div-csp-gamma", "the gamma divergence between the classes' trials", {robustness}),
      variant_entry<BetweenSessions>(
          "div-csp-bs", "the KL divergence between the classes, less that between other subjects' sessions",
          {borrowing}),
      variant_entry<AcrossSubjects>(
          "div-csp-as", "the KL divergence between the classes, less that from other subjects", {borrowing}),
      variant_entry<ManySubjects>(
          "div-csp-ms", "the KL divergence between the classes, in other subjects too", {borrowing}),
      variant_entry<LinearLessKl>(
          "klcsp", "CSP's objective, less the KL divergence between chunks of a class's trials")};
}

}  // namespace eegsweep::host
