// Variants whose class means resist outliers.

#include <algorithm>

#include <utility>
#include "host/learning/signal_features.hpp"
#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

class LeastDeterminant final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() {
    return {pairs_parameter(),
            {"support", Parameter::Kind::number, 0.75,
             "the share of a class's samples that its covariance rests on", 0.5, 1},
            max_steps_parameter()};
  }

  explicit LeastDeterminant(const Settings& settings)
      : CspVariant(settings), support_(settings.number("support")) {}
  bool needs_signals() const override { return true; }

 private:
  /// Concentration steps (Rousseeuw & Van Driessen 1999), each of which lowers the determinant.
  void reshape(Contrast& contrast) const override {
    for (const int side : {0, 1}) {
      const Matrix samples = contrast.samples(side).transpose();
      const auto kept = static_cast<Index>(std::ceil(support_ * samples.cols()));
      Matrix& covariance = contrast.means[side];
      std::vector<int> order = kernels::sequence(samples.cols());
      bool is_first = true;
      contrast.note(iterate(max_steps(), kFlatGradient, [&] {
        const Matrix whitener = whitener_of(covariance);
        const RowVector distances = product(whitener, samples).colwise().squaredNorm();
        std::ranges::nth_element(order, order.begin() + kept - 1, {}, [&](int k) { return distances[k]; });
        covariance = gram_of_rows(samples(Eigen::all, std::span(order).first(kept))) / kept;
        // The slope of the log-determinant along the step. The first starts from all samples, and so does not
        // count.
        return std::exchange(is_first, false) ? HUGE_VAL : 1 - variances_of(whitener, covariance).mean();
      }));
    }
  }

  double support_;
};

class PrunedTrials final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() {
    const Parameter share{"pruned_share",
                          Parameter::Kind::number,
                          0.1,
                          "the share of each class's trials that counts as outlying",
                          0,
                          0.5};
    return {pairs_parameter(), share,
            choice("pruning", "what happens to outlying trials",
                   {{"drop", "they are left out"},
                    {"reweight", "their weight falls with their squared distance"}})};
  }

  explicit PrunedTrials(const Settings& settings)
      : CspVariant(settings),
        share_(settings.number("pruned_share")),
        drops_(settings.is("pruning", "drop")) {}

 private:
  void reshape(Contrast& contrast) const override {
    for (const int side : {0, 1}) {
      const std::vector<int>& trials = contrast.trials[side];
      const Matrix whitener = whitener_of(contrast.means[side]);
      Vector distances(trials.size());
      for (Index k = 0; k < distances.size(); ++k)
        distances[k] =
            transformed_by(whitener, (*contrast.matrices)[trials[k]] - contrast.means[side]).squaredNorm();
      const double limit =
          distances[ranked_by(distances)[static_cast<Index>(share_ * distances.size() + 1e-9)]];
      Matrix sum = 0 * contrast.means[side];
      double total = 0;
      for (Index k = 0; k < distances.size(); ++k) {
        const double weight = distances[k] <= limit ? 1 : (drops_ ? 0 : limit / distances[k]);
        sum += weight * (*contrast.matrices)[trials[k]];
        total += weight;
      }
      contrast.means[side] = sum / total;
    }
  }

  double share_;
  bool drops_;
};

/// Each side's mean becomes a weighted one, whose weights follow from the mean before.
class ReweightedMeans : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter(), max_steps_parameter()}; }

  using CspVariant::CspVariant;

 protected:
  static Matrix weighted_mean(const Contrast& contrast, int side, const Vector& weights) {
    Matrix sum = 0 * contrast.means[side];
    for (Index k = 0; k < weights.size(); ++k)
      sum += weights[k] * (*contrast.matrices)[contrast.trials[side][k]];
    return sum / weights.sum();
  }
};

/// Weiszfeld's iteration for the least Σ ‖Cᵢ - M‖ᵖ.
class LeastDistances final : public ReweightedMeans {
 public:
  explicit LeastDistances(const Settings& settings)
      : ReweightedMeans(settings), p_(settings.number("norm")) {}

 private:
  void reshape(Contrast& contrast) const override {
    for (const int side : {0, 1}) {
      Matrix& mean = contrast.means[side];
      Eigen::ArrayXd distances(contrast.trials[side].size());
      contrast.note(iterate_until_level(max_steps(), [&] {
        for (Index k = 0; k < distances.size(); ++k)
          distances[k] = std::max(1e-6, ((*contrast.matrices)[contrast.trials[side][k]] - mean).norm() /
                                            contrast.means[1 - side].norm());
        mean = weighted_mean(contrast, side, distances.pow(p_ - 2));
        return Level{distances.pow(p_).sum(), distances.pow(p_).sum()};
      }));
    }
  }

  double p_;
};

class BetaWeights final : public ReweightedMeans {
 public:
  explicit BetaWeights(const Settings& settings)
      : ReweightedMeans(settings), exponent_(settings.number("robustness")) {}

 private:
  void reshape(Contrast& contrast) const override {
    const Matrix whitener = whitener_of(contrast.total());
    for (const int side : {0, 1}) {
      const std::vector<Matrix> trials = contrast.filtered_matrices(side, whitener);
      Eigen::ArrayXd log_determinants(trials.size()), divergences(trials.size());
      for (Index k = 0; k < divergences.size(); ++k) log_determinants[k] = Inverse(trials[k]).log_determinant;
      if (!log_determinants.allFinite()) {
        contrast.fault = &kSingular;
        return;
      }
      contrast.note(iterate_until_level(max_steps(), [&] {
        const Inverse mean(transformed_by(whitener, contrast.means[side]));
        for (Index k = 0; k < divergences.size(); ++k)
          divergences[k] = std::max(1e-9, mean.matrix.cwiseProduct(trials[k]).sum() - whitener.rows() +
                                              mean.log_determinant - log_determinants[k]) /
                           2;
        contrast.means[side] =
            weighted_mean(contrast, side, (-exponent_ / median_of(divergences) * divergences).exp());
        return Level{divergences.sum(), divergences.sum()};
      }));
    }
  }

  double exponent_;
};

/// Within a ball about each mean, the worst case takes δI from the filter's own side and gives it to the
/// other.
class WorstCaseInBall final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter(), tolerance_parameter()}; }

  explicit WorstCaseInBall(const Settings& settings)
      : CspVariant(settings), tolerance_(settings.number("tolerance")) {}

 private:
  bool reads_matrices() const override { return false; }

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    const Matrix shift = tolerance_ * contrast.level() * Matrix::Identity(plain.cols(), plain.cols());
    const auto best_for = [&](int side) {
      return solve_pencil_within(plain, contrast.means[side] - shift, contrast.means[1 - side] + shift)
          .filters;
    };
    return {{joined_ends(best_for(0), best_for(1))}};
  }

  double tolerance_;
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> robust_csp_stages() {
  return {
      variant_entry<LeastDeterminant>("mcd-csp",
                                      "CSP of each class's minimum covariance determinant estimate"),
      variant_entry<PrunedTrials>("pruned-csp", "CSP without, or with less of, each class's outlying trials"),
      variant_entry<LeastDistances>(
          "robust-mean-csp", "CSP of the matrices that lie nearest to each class's trials in an Lp sense",
          {norm_parameter()}),
      variant_entry<BetaWeights>("beta-mean-csp",
                                 "CSP of means in which a trial's weight falls with its divergence",
                                 {robustness_parameter()}),
      variant_entry<WorstCaseInBall>("maxmin-csp",
                                     "CSP for the worst case within a ball about each class's mean")};
}

}  // namespace eegsweep::host
