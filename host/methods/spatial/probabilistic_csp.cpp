// Variants that fit a generative model of sources and noise, and take its Wiener filters.

#include <algorithm>

#include "host/learning/source_model.hpp"
#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

/// The sides' means, in units of their mean channel variance, and the subject's samples behind them.
SideData data_of(const Contrast& contrast, const Matrix& own, const Matrix& rest) {
  const double level = (own + rest).trace() / (2 * own.rows());
  SideData data{{own / level, rest / level}, {}};
  for (const int side : {0, 1}) {
    for (const int trial : contrast.trials[side]) data.samples[side] += contrast.signals().lengths[trial];
  }
  return data;
}

/// By descending ratio of the sides' filtered variances. That of the sources' own would favour the faintest
/// source, whose variance on one side can be fitted as zero.
std::vector<Filters> filters_of(const SourceModel& model, Contrast& contrast) {
  contrast.note(model.status);
  if (contrast.fault != nullptr) return {};
  const Matrix rows = with_unit_variance(model.filters(), contrast.total());
  return {{rows(ranked_by(variances_of(rows, contrast.means[0])), Eigen::all)}};
}

class ProbabilisticCsp final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() {
    return {pairs_parameter(),
            {"sources", Parameter::Kind::integer, 10.0,
             "the sources of a probabilistic model; with noise, at most one fewer than the rank", 2, 1e6},
            {"noise",
             Parameter::Kind::number,
             std::string("fit"),
             "the noise's variance, as a share of a channel's mean variance",
             0,
             10,
             {{"fit", "by maximum likelihood"}}},
            max_steps_parameter()};
  }

  explicit ProbabilisticCsp(const Settings& settings)
      : CspVariant(settings),
        sources_(settings.integer("sources")),
        noise_(settings.is("noise", "fit") ? -1 : settings.number("noise")),
        borrows_(settings.is("spatial", "bayes-mtcsp")),
        prior_share_(borrows_ ? settings.number("borrowing") : 0) {}

  ExtraData extra_data() const override { return borrows_ ? ExtraData::other_subjects : ExtraData::none; }

 private:
  bool reads_matrices() const override { return false; }

  /// From the patterns of CSP's outer filters.
  SourceModel fitted_alone(const SideData& data, Index count) const {
    const Matrix filters = solve_pencil(data.covariances[0], data.covariances[1]).filters;
    if (filters.rows() < count) return {.patterns = {}, .status = Status::singular};
    const Matrix outer = stacked(filters.topRows(count - count / 2), filters.bottomRows(count / 2));
    return fit_sources(data, inner_products_of_rows(data.covariances[0] + data.covariances[1], outer),
                       {max_steps(), noise_});
  }

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    // Without noise, as many sources as channels fit exactly, and their filters are those of CSP.
    if (noise_ == 0 && sources_ >= plain.rows() && prior_share_ == 0) return {{plain}};
    const Index count = std::min(sources_, plain.rows() - 1);
    const SideData own = data_of(contrast, contrast.means[0], contrast.means[1]);
    if (!borrows_) return filters_of(fitted_alone(own, count), contrast);
    const SourceModel prior =
        fitted_alone(data_of(contrast, contrast.pooled(0).first, contrast.pooled(1).first), count);
    if (prior.status != Status::ok) return filters_of(prior, contrast);
    return filters_of(fit_sources(own, prior.patterns, {max_steps(), noise_, prior_share_}), contrast);
  }

  Index sources_;
  /// Negative to fit it.
  double noise_;
  bool borrows_;
  double prior_share_;
};

class VariationalCsp final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {pairs_parameter(), max_steps_parameter()}; }

  using CspVariant::CspVariant;

 private:
  bool reads_matrices() const override { return false; }

  std::vector<Filters> refine(Contrast& contrast, Matrix /*plain*/) const override {
    const SourceModel model =
        fit_sparse_sources(data_of(contrast, contrast.means[0], contrast.means[1]), max_steps());
    contrast.choices.emplace_back("sources_used", model.patterns.cols());
    return filters_of(model, contrast);
  }
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> probabilistic_csp_stages() {
  return {variant_entry<ProbabilisticCsp>("pcsp", "the filters of a model of few sources and noise"),
          variant_entry<ProbabilisticCsp>("bayes-mtcsp", "pcsp with other subjects' patterns as its prior",
                                          {borrowing_parameter()}),
          variant_entry<VariationalCsp>(
              "pcsp-vb", "the filters of a Bayesian model that finds its own number of sources")};
}

}  // namespace eegsweep::host
