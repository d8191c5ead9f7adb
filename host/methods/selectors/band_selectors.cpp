// Selectors that keep or drop whole bands of a bank.

#include <algorithm>

#include "host/learning/affinity_propagation.hpp"
#include "host/learning/joint_information.hpp"
#include "host/methods/selectors/merit.hpp"
#include "host/methods/shared_keys.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

class BestBands : public FoldwiseSelector {
 public:
  explicit BestBands(const Settings& settings)
      : kept_(settings.integer("top_bands")), dropped_(settings.integer("drop_band")) {}

  void prepare(const Learner& learner, FeatureTables tables, std::span<Rankings> shared) const override {
    if (shared.front().orders.empty()) rank(learner, tables, shared);
  }

  Selection choose(const FeatureTable& table, Rankings& shared) const override {
    std::vector<int> bands = shared.orders.front();
    bands.resize(std::min<std::size_t>(kept_, bands.size()));
    if (dropped_ > 0 && dropped_ <= std::ssize(bands) && bands.size() > 1)
      bands.erase(bands.begin() + dropped_ - 1);
    return {table.columns_with(&FeatureOrigin::band, bands), static_cast<int>(bands.size()), shared.fault};
  }

 private:
  /// Gives each table one order, of some or all of its bands.
  virtual void rank(const Learner& learner, FeatureTables tables, std::span<Rankings> shared) const = 0;

  int kept_, dropped_;
};

class InformativeBands final : public BestBands {
 public:
  explicit InformativeBands(const Settings& settings) : BestBands(settings), information_(settings) {}

  const Merit* merit(Index /*features*/) const override { return &information_; }

 private:
  void rank(const Learner& /*learner*/, FeatureTables tables, std::span<Rankings> shared) const override {
    for (std::size_t k = 0; k < tables.size(); ++k) {
      Vector highest(tables[k].bands());
      for (int band = 0; band < highest.size(); ++band)
        highest[band] = shared[k].merits(tables[k].columns_of_band(band)).maxCoeff();
      shared[k].orders = {ranked_by(highest)};
    }
  }

  Information information_;
};

/// Thomas et al. (2009): the scatter of one channel's band power between the classes, over that within them.
class FisherBands final : public BestBands {
 public:
  explicit FisherBands(const Settings& settings)
      : BestBands(settings), channel_(settings.text("fisher_channel")) {}

  std::string guide_channel() const override { return channel_; }

 private:
  void rank(const Learner& /*learner*/, FeatureTables tables, std::span<Rankings> shared) const override {
    for (std::size_t k = 0; k < tables.size(); ++k) {
      const FeatureTable& table = tables[k];
      const Matrix power = standardized(matrix_of(table.guide_power).array().exp());
      // At unit variance, the ratio rises with the scatter between the classes.
      shared[k].orders = {
          ranked_by(inner_products_of_columns(class_means(power, table.labels(), table.classes()).cwiseAbs2(),
                                              class_priors(table.labels(), table.classes())))};
    }
  }

  std::string channel_;
};

/// Recursive elimination (Guyon et al. 2002) of the bands' LDA scores, as in Novi et al. (2007).
class SurvivingBands final : public BestBands {
 public:
  using BestBands::BestBands;

 private:
  void rank(const Learner& learner, FeatureTables tables, std::span<Rankings> shared) const override {
    const Tables scores = band_scores(learner, tables);
    const kernels::Scalings scalings = learner.fit_scaling(scores);
    std::vector<const Split*> splits(tables.size());
    std::ranges::transform(tables, splits.begin(), &FeatureTable::split);
    const FoldTables standard(
        learner, folds_of(splits),
        kernels::HostTables::owning(learner.apply_scaling(scores, scalings.means, scalings.scales)));

    const int bands = tables.front().bands();
    const int each = tables.front().classes() - 1;
    for (Rankings& own : shared) own.orders = {kernels::sequence(bands)};
    for (Index alive = bands; alive > 1; --alive) {
      kernels::ColumnLists columns;
      for (const Rankings& own : shared) {
        std::vector<int> of_alive;
        for (const int band : std::span(own.orders.front()).first(alive))
          std::ranges::copy(kernels::sequence(each, band * each), std::back_inserter(of_alive));
        columns.add(of_alive);
      }

      const FoldTables features = standard.with_columns(std::move(columns), alive * each);
      const kernels::LinearModels machines =
          learner.fit_linear(features.training_sets(), {kernels::LinearOptions::Kind::svm});
      for (Index k = 0; k < features.size(); ++k) {
        if (shared[k].fault == nullptr) shared[k].fault = fault_of(machines.statuses[k]);
        drop_weakest(machines.weights[k], std::span(shared[k].orders.front()).first(alive));
      }
    }
  }

  /// Moves to the end the band of the least squared weights, summed over its scores and the pairs of classes.
  static void drop_weakest(Table weights, std::span<int> alive) {
    const Vector squares = matrix_of(weights).rowwise().squaredNorm();
    Index weakest = 0;
    Matrix::Map(squares.data(), weights.rows / std::ssize(alive), std::ssize(alive))
        .colwise()
        .sum()
        .minCoeff(&weakest);
    std::rotate(alive.begin() + weakest, alive.begin() + weakest + 1, alive.end());
  }
};

class JointlyInformativeBands final : public BestBands {
 public:
  using BestBands::BestBands;

 private:
  void rank(const Learner& /*learner*/, FeatureTables tables, std::span<Rankings> shared) const override {
    for (std::size_t k = 0; k < tables.size(); ++k) {
      const Matrix features = matrix_of(tables[k].train);
      // Each set of filters counts alone, since in many dimensions every band would seem to tell all.
      Vector bits = Vector::Zero(tables[k].bands());
      for (const std::vector<int>& columns : tables[k].columns_by_set())
        bits[tables[k].origins[columns.front()].band] +=
            joint_information(features(Eigen::all, columns), tables[k].labels());
      shared[k].orders = {ranked_by(bits)};
    }
  }
};

/// Neighbouring bands tell much the same, so each cluster of them sends its exemplar (Sun et al. 2010).
class ExemplarBands final : public BestBands {
 public:
  explicit ExemplarBands(const Settings& settings)
      : BestBands(settings), max_steps_(settings.integer("max_steps")) {}

 private:
  void rank(const Learner& learner, FeatureTables tables, std::span<Rankings> shared) const override {
    const Tables scores = band_scores(learner, tables);
    for (Index k = 0; k < scores.size(); ++k) {
      const FeatureTable& table = tables[k];
      const Matrix standard = standardized(matrix_of(scores[k]));
      const Eigen::ArrayXd between =
          inner_products_of_columns(class_means(standard, table.labels(), table.classes()).cwiseAbs2(),
                                    class_priors(table.labels(), table.classes()));
      // Each band's scores lie side by side, and count alike.
      const Index bands = table.bands();
      const Vector each = between / (1 - between).max(1e-12),
                   ratios = Matrix::Map(each.data(), each.size() / bands, bands).colwise().mean();
      const Matrix by_band = Matrix::Map(standard.data(), standard.size() / bands, bands);
      Matrix similarity = inner_products_of_columns(by_band, by_band) / by_band.rows();
      similarity.diagonal() = ratios / std::max(ratios.maxCoeff(), 1e-300);
      const Exemplars exemplars = affinity_propagation(similarity, max_steps_);
      std::vector<int> order = ranked_by(ratios);
      if (!exemplars.items.empty())
        std::erase_if(order, [&](int band) { return !std::ranges::binary_search(exemplars.items, band); });
      shared[k].orders = {order};
      shared[k].fault = fault_of_iteration(exemplars.status);
    }
  }

  int max_steps_;
};

std::vector<Parameter> with_band_counts(std::vector<Parameter> own) {
  own.push_back(count_kept("top_bands", 4, "bands kept, at most as many as there are"));
  own.push_back({"drop_band", Parameter::Kind::integer, 0.0,
                 "leaves out the kept band of this rank, 1 being the best, if others remain; 0 for none", 0,
                 1000});
  return own;
}

}  // namespace

StageEntry<Selector> informative_bands_stage() {
  return stage_entry<Selector, InformativeBands>(
      {"band-mi", "the bands whose best feature has the highest mutual information with the class",
       with_band_counts({Information::parameter()})});
}

StageEntry<Selector> fisher_bands_stage() {
  return stage_entry<Selector, FisherBands>(
      {"band-fisher", "the bands in which one channel's power has the highest Fisher ratio",
       with_band_counts({{"fisher_channel", Parameter::Kind::name, std::string("C3"),
                          "the channel whose power ranks the bands"}})});
}

StageEntry<Selector> surviving_bands_stage() {
  return stage_entry<Selector, SurvivingBands>(
      {"band-rfe", "the bands whose LDA scores survive recursive elimination by a linear SVM",
       with_band_counts({})});
}

StageEntry<Selector> exemplar_bands_stage() {
  return stage_entry<Selector, ExemplarBands>(
      {"band-affinity",
       "the most discriminative of the bands that affinity propagation finds to stand for others",
       with_band_counts({max_steps_parameter()})});
}

StageEntry<Selector> jointly_informative_bands_stage() {
  return stage_entry<Selector, JointlyInformativeBands>(
      {"band-joint-mi",
       "the bands whose features together have the highest mutual information with the class",
       with_band_counts({})});
}

}  // namespace eegsweep::host
