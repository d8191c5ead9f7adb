// Variants that mix other subjects' class means into the target's.

#include <algorithm>

#include "host/learning/filter_objectives.hpp"
#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

/// Each own trial weighs 1 - β and each borrowed one β; the result is then shrunk by γ.
void learn_generically(Contrast& contrast, double beta, double gamma) {
  for (const int side : {0, 1}) {
    const auto [mean, count] = contrast.pooled(side);
    const double share = beta * count / (beta * count + (1 - beta) * std::ssize(contrast.trials[side]));
    Matrix& own = contrast.means[side];
    own = (1 - share) * own + share * mean;
    const double level = own.trace() / own.rows();
    own *= 1 - gamma;
    own.diagonal().array() += gamma * level;
  }
}

class BorrowingCsp : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter(), borrowing_parameter()}; }

  explicit BorrowingCsp(const Settings& settings)
      : CspVariant(settings), beta_(settings.has("borrowing") ? settings.number("borrowing") : 0) {}
  ExtraData extra_data() const override { return ExtraData::other_subjects; }

 protected:
  bool reads_matrices() const override { return false; }
  double beta() const { return beta_; }

 private:
  double beta_;
};

class CompositeByCount final : public BorrowingCsp {
 public:
  using BorrowingCsp::BorrowingCsp;

 private:
  void reshape(Contrast& contrast) const override { learn_generically(contrast, beta(), 0); }
};

class CompositeByDivergence final : public BorrowingCsp {
 public:
  using BorrowingCsp::BorrowingCsp;

 private:
  void reshape(Contrast& contrast) const override {
    constexpr DivergenceTerm kFromSource{0, 1, 1};
    for (const int side : {0, 1}) {
      Matrix& own = contrast.means[side];
      const Matrix whitener = whitener_of(own);
      Matrix sum = 0 * own;
      double total = 0;
      for (const SourceSession& source : contrast.signals().sources) {
        const std::array pair{contrast.borrowed(source, side).first, own};
        const double divergence = divergence_sum({}, pair, {&kFromSource, 1}, whitener).value;
        // A source of lower rank is infinitely far.
        const double weight = std::isfinite(divergence) ? 1 / std::max(divergence, 1e-12) : 0;
        sum += weight * pair[0];
        total += weight;
      }
      if (total > 0) own = (1 - beta()) * own + beta() / total * sum;
    }
  }
};

class GenericLearning final : public BorrowingCsp {
 public:
  static std::vector<Parameter> parameters() {
    return {pairs_parameter(), borrowing_parameter(),
            tunable("identity_weight", 0.1, "the weight of the scaled identity, after borrowing", 1,
                    {0, 0.001, 0.01, 0.1, 0.2})};
  }

  explicit GenericLearning(const Settings& settings)
      : BorrowingCsp(settings), gamma_(settings.number("identity_weight")) {}

 private:
  void reshape(Contrast& contrast) const override { learn_generically(contrast, beta(), gamma_); }

  double gamma_;
};

class AggregatedLearning final : public BorrowingCsp {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter()}; }
  using BorrowingCsp::BorrowingCsp;

 private:
  static constexpr std::array kBetas{0.0, 0.01, 0.1, 0.2, 0.4, 0.6};
  static constexpr std::array kGammas{0.0, 0.001, 0.01, 0.1, 0.2};

  int versions() const override { return kBetas.size() * kGammas.size(); }
  void reshape(Contrast& contrast) const override {
    learn_generically(contrast, kBetas[contrast.version / kGammas.size()],
                      kGammas[contrast.version % kGammas.size()]);
  }
};

class SelectedSubjects final : public BorrowingCsp {
 public:
  static std::vector<Parameter> parameters() { return {fitted_pairs_parameter(), borrowing_parameter()}; }
  using BorrowingCsp::BorrowingCsp;

 private:
  bool reads_matrices() const override { return true; }

  /// The training trials that the sources' own CSP classifies correctly, by the nearer mean in log-variance.
  int trials_explained(const Contrast& contrast, std::span<const int> sources) const {
    const std::array means{contrast.pooled(0, sources).first, contrast.pooled(1, sources).first};
    const Matrix filters = outer_rows(solve_pencil(means[0], means[1]).filters, pairs());
    const auto features = [&](const Matrix& matrix) -> Vector {
      const Vector variances = variances_of(filters, matrix);
      return (variances / variances.sum()).array().log();
    };
    const std::array centres{features(means[0]), features(means[1])};
    int correct = 0;
    for (const int side : {0, 1}) {
      for (const int trial : contrast.trials[side]) {
        const Vector x = features((*contrast.matrices)[trial]);
        correct += (x - centres[side]).norm() < (x - centres[1 - side]).norm() ? 1 : 0;
      }
    }
    return correct;
  }

  /// Adds or removes the one source that helps most, for as long as one does.
  void reshape(Contrast& contrast) const override {
    std::vector<int> chosen, previous{-1};
    for (int best = -1; chosen != previous;) {
      previous = chosen;
      for (int k = 0; k < std::ssize(contrast.signals().sources); ++k) {
        std::vector<int> changed = previous;
        if (std::erase(changed, k) == 0) changed.push_back(k);
        const int correct = changed.empty() ? -1 : trials_explained(contrast, changed);
        if (correct > best) std::tie(best, chosen) = std::pair(correct, changed);
      }
    }
    for (const int side : {0, 1})
      contrast.means[side] =
          (1 - beta()) * contrast.means[side] + beta() * contrast.pooled(side, chosen).first;
    for (const int k : chosen) contrast.choices.emplace_back("lender", k);
  }
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> borrowing_csp_stages() {
  return {
      variant_entry<CompositeByCount>("ccsp-count",
                                      "CSP of means mixed with other subjects', by trial count"),
      variant_entry<CompositeByDivergence>("ccsp-kl",
                                           "CSP of means mixed with other subjects', by KL divergence"),
      variant_entry<GenericLearning>("glrcsp", "CSP of means shrunk toward other subjects' and the identity"),
      variant_entry<AggregatedLearning>("rcsp-a",
                                        "thirty sets of glrcsp filters, over a grid of both weights"),
      variant_entry<SelectedSubjects>("ssrcsp", "CSP of means mixed with those of selected subjects")};
}

}  // namespace eegsweep::host
