// Selectors that keep or drop whole bands of a bank.

#include <algorithm>

#include "host/learning/svm.hpp"
#include "host/methods/selectors/merit.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

class BestBands : public Selector {
 public:
  explicit BestBands(const Settings& settings)
      : kept_(settings.integer("top_bands")), dropped_(settings.integer("drop_band")) {}

  Selection select(const FeatureTable& table, Rankings& shared) const override {
    if (shared.orders.empty()) shared.orders = {ranking(table)};
    std::vector<int> bands = shared.orders.front();
    bands.resize(std::min(kept_, table.bands()));
    if (dropped_ > 0 && dropped_ <= std::ssize(bands) && bands.size() > 1)
      bands.erase(bands.begin() + dropped_ - 1);
    return {table.columns_with(&FeatureOrigin::band, bands), static_cast<int>(bands.size())};
  }

 private:
  virtual std::vector<int> ranking(const FeatureTable& table) const = 0;

  int kept_, dropped_;
};

class InformativeBands final : public BestBands {
 public:
  explicit InformativeBands(const Settings& settings) : BestBands(settings), information_(settings) {}

 private:
  std::vector<int> ranking(const FeatureTable& table) const override {
    const Vector bits = information_(table);
    Vector highest(table.bands());
    for (int band = 0; band < table.bands(); ++band)
      highest[band] = bits(table.columns_of_band(band)).maxCoeff();
    return ranked_by(highest);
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
  std::vector<int> ranking(const FeatureTable& table) const override {
    const Matrix power = Standardizer(table.guide_power)(table.guide_power);
    // At unit variance, the ratio rises with the scatter between the classes.
    return ranked_by(inner_products_of_columns(class_means(power, table.labels, table.classes).cwiseAbs2(),
                                               class_priors(table.labels, table.classes)));
  }

  std::string channel_;
};

/// Each feature's squared weight in a linear SVM, summed over the pairs of classes.
Vector squared_svm_weights(const Matrix& features, std::span<const int> labels, int classes) {
  Vector squares = Vector::Zero(features.cols());
  for (int first = 0; first < classes; ++first) {
    for (int second = first + 1; second < classes; ++second) {
      const std::vector<Index> trials = trials_of_pair(labels, first, second);
      const Matrix own = features(trials, Eigen::all);
      squares += inner_products_of_columns(
                     own, solve_linear_svm(own, signs_of(labels, second)(trials), 1).coefficients)
                     .cwiseAbs2();
    }
  }
  return squares;
}

/// Recursive elimination (Guyon et al. 2002) of the bands' LDA scores, as in Novi et al. (2007).
class SurvivingBands final : public BestBands {
 public:
  using BestBands::BestBands;

 private:
  std::vector<int> ranking(const FeatureTable& table) const override {
    FeatureTable scores = reduced(Reduction::band_lda, fit_reduction(Reduction::band_lda, table), table);
    scores.train = Standardizer(scores.train)(scores.train);
    std::vector<int> bands = kernels::sequence(table.bands());
    for (Index alive = table.bands(); alive > 1; --alive) {
      const Matrix features =
          scores.train(Eigen::all, scores.columns_with(&FeatureOrigin::band, std::span(bands).first(alive)));
      const Vector squares = squared_svm_weights(features, table.labels, table.classes);
      Index weakest = 0;
      Matrix::Map(squares.data(), table.classes - 1, alive).colwise().sum().minCoeff(&weakest);
      std::rotate(bands.begin() + weakest, bands.begin() + weakest + 1, bands.begin() + alive);
    }
    return bands;
  }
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

}  // namespace eegsweep::host
