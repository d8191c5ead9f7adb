// Variants that add a penalty to the denominator of CSP's quotient (Lotte & Guan 2011).

#include "host/learning/local_covariance.hpp"
#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

class PenalizedCsp : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter(), penalty_parameter()}; }

  explicit PenalizedCsp(const Settings& settings)
      : CspVariant(settings), weight_(settings.number("penalty")) {}

 private:
  virtual Matrix penalty_of(Contrast& contrast) const = 0;
  bool reads_matrices() const override { return false; }
  void reshape(Contrast& contrast) const final { contrast.penalize(penalty_of(contrast), weight_); }

  double weight_;
};

class Tikhonov final : public PenalizedCsp {
 public:
  using PenalizedCsp::PenalizedCsp;

 private:
  Matrix penalty_of(Contrast& contrast) const override {
    return Matrix::Identity(contrast.means[0].rows(), contrast.means[0].rows());
  }
};

class WeightedTikhonov final : public PenalizedCsp {
 public:
  static std::vector<Parameter> parameters() { return {fitted_pairs_parameter(), penalty_parameter()}; }
  using PenalizedCsp::PenalizedCsp;

  ExtraData extra_data() const override { return ExtraData::other_subjects; }
  bool needs_channels() const override { return true; }

 private:
  Matrix penalty_of(Contrast& contrast) const override {
    RowVector use = RowVector::Zero(contrast.means[0].rows());
    for (const SourceSession& source : contrast.signals().sources) {
      const Pencil pencil =
          solve_pencil(contrast.borrowed(source, 0).first, contrast.borrowed(source, 1).first);
      use += outer_rows(pencil.filters, pairs()).rowwise().normalized().cwiseAbs().colwise().sum();
    }
    // A channel that is flat in every source must not take the whole penalty.
    return use.cwiseMax(use.mean() / 100).cwiseInverse().asDiagonal();
  }
};

class Invariant final : public PenalizedCsp {
 public:
  static std::vector<Parameter> parameters() {
    return {pairs_parameter(),
            penalty_parameter(),
            {"artefacts", Parameter::Kind::name, std::string(kFromEog),
             "\"eog\", or a recording of artefacts alone, with {} for the subject"}};
  }

  explicit Invariant(const Settings& settings)
      : PenalizedCsp(settings), from_eog_(settings.is("artefacts", kFromEog)) {}
  ExtraData extra_data() const override { return from_eog_ ? ExtraData::eog : ExtraData::recording; }

 private:
  /// From EOG: the part of the channels' covariance that a regression on it explains.
  Matrix penalty_of(Contrast& contrast) const override {
    if (!from_eog_) return contrast.signals().artefacts;
    const std::vector<Matrix>& eog = contrast.signals().with_eog;
    if (eog.empty()) {
      contrast.fault = &kNoEog;
      return {};
    }
    Matrix sum = 0 * eog.front();
    for (const int trial : contrast.problem->split->train) sum += eog[trial];
    return gram_of_rows(inner_products_of_rows(sum.topRows(sum.rows() - sum.cols()),
                                               whitener_of(sum.bottomRows(sum.cols()))));
  }

  bool from_eog_;
};

class Stationary final : public PenalizedCsp {
 public:
  static std::vector<Parameter> parameters() {
    return {pairs_parameter(), penalty_parameter(), chunk_parameter()};
  }

  explicit Stationary(const Settings& settings)
      : PenalizedCsp(settings), chunk_(settings.integer("chunk_trials")) {}

 private:
  bool reads_matrices() const override { return true; }
  Matrix penalty_of(Contrast& contrast) const override {
    return nonstationarity(*contrast.matrices, contrast.trials[0], chunk_) +
           nonstationarity(*contrast.matrices, contrast.trials[1], chunk_);
  }

  int chunk_;
};

class Comprehensive final : public PenalizedCsp {
 public:
  explicit Comprehensive(const Settings& settings)
      : PenalizedCsp(settings),
        reach_(settings.integer("local_reach")),
        share_(settings.number("graph_lambda")) {}

  bool needs_signals() const override { return true; }

 private:
  using Residuals = std::vector<Matrix>;

  bool reads_matrices() const override { return true; }

  /// A trial's residuals depend on no other trial, so all folds share them.
  void prepare(const Problems& /*problems*/, std::span<Contrast> contrasts) const override {
    for (const Contrast& contrast : contrasts) {
      const TrialSignals& signals = contrast.signals();
      std::any& kept = signals.progress[{this, 0}];
      if (!kept.has_value()) kept = Residuals(signals.trials.size());
      auto& residuals = std::any_cast<Residuals&>(kept);
      const std::vector<int>& train = contrast.problem->split->train;
      for_each_costly(std::ssize(train), [&](Index k) {
        const RowMatrix& samples = signals.trials[train[k]];
        if (residuals[train[k]].size() > 0) return;
        // As a share of the trial's power.
        const double power = (samples.colwise() - samples.rowwise().mean()).squaredNorm() / samples.cols();
        residuals[train[k]] =
            SampleGraph(samples, reach_, share_).residual_covariance() / std::max(power, 1e-300);
      });
    }
  }

  Matrix penalty_of(Contrast& contrast) const override {
    const auto& residuals = std::any_cast<const Residuals&>(contrast.signals().progress.at({this, 0}));
    Matrix sum = 0 * contrast.means[0];
    for (const int trial : contrast.problem->split->train)
      sum += (*contrast.matrices)[trial].trace() * residuals[trial];
    return sum;
  }

  int reach_;
  double share_;
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> penalized_csp_stages() {
  return {variant_entry<Tikhonov>("trcsp", "CSP that penalises large weights"),
          variant_entry<WeightedTikhonov>(
              "wtrcsp", "CSP that penalises the channels which other subjects' filters use least"),
          variant_entry<Invariant>("icsp", "CSP that penalises the variance of artefacts"),
          variant_entry<Stationary>("scsp", "CSP that penalises changes between chunks of trials"),
          variant_entry<Comprehensive>("comprehensive-csp",
                                       "CSP that penalises what a sample's neighbours in time do not explain",
                                       {reach_parameter(), graph_lambda_parameter()})};
}

}  // namespace eegsweep::host
