// Variants whose class means resist outliers.

#include <algorithm>

#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

class LeastDeterminant final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() {
    return {pairs_parameter(),
            {"support", Parameter::Kind::number, 0.75,
             "the share of a class's samples that its covariance rests on", 0.5, 1}};
  }

  explicit LeastDeterminant(const Settings& settings)
      : CspVariant(settings), support_(settings.number("support")) {}
  bool needs_signals() const override { return true; }

 private:
  /// Concentration steps (Rousseeuw & Van Driessen 1999), each of which lowers the determinant.
  void reshape(Contrast& contrast) const override {
    constexpr int kMostSteps = 30;
    for (const int side : {0, 1}) {
      const Matrix samples = contrast.samples(side).transpose();
      const auto kept = static_cast<Index>(std::ceil(support_ * samples.cols()));
      Matrix& covariance = contrast.means[side];
      std::vector<int> order = kernels::sequence(samples.cols());
      for (int step = 0; step < kMostSteps; ++step) {
        const Matrix whitener = whitener_of(covariance);
        const RowVector distances = product(whitener, samples).colwise().squaredNorm();
        std::ranges::nth_element(order, order.begin() + kept - 1, {}, [&](int k) { return distances[k]; });
        covariance = gram_of_rows(samples(Eigen::all, std::span(order).first(kept))) / kept;
        // The trace of the new matrix in the old one's frame bounds the gain.
        if (step > 0 && variances_of(whitener, covariance).mean() > 1 - 1e-4) break;
      }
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

}  // namespace

std::vector<StageEntry<SpatialFilter>> robust_csp_stages() {
  return {variant_entry<LeastDeterminant>("mcd-csp",
                                          "CSP of each class's minimum covariance determinant estimate"),
          variant_entry<PrunedTrials>("pruned-csp",
                                      "CSP without, or with less of, each class's outlying trials")};
}

}  // namespace eegsweep::host
