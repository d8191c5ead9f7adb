#include "host/reproduce/paper_figures.hpp"

#include <fmt/ranges.h>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/learning/pencil.hpp"
#include "host/learning/signal_features.hpp"
#include "host/methods/selectors/merit.hpp"
#include "host/methods/spatial/trial_means.hpp"
#include "host/model/fitted_pipeline.hpp"
#include "host/reproduce/fold_inspection.hpp"
#include "host/run/leader_tables.hpp"
#include "kernels/learning/lasso.hpp"
#include "kernels/learning/lda.hpp"
#include "reports/document/charts.hpp"

namespace eegsweep::host {
namespace {

using reports::cell;
using reports::Chart;
using reports::fixed;

/// One method on one subject.
struct Case {
  int configuration;
  const Evaluation* evaluation;
};

class FigureMaker {
 public:
  FigureMaker(const PaperFigure& figure, const FinishedExperiment& experiment, std::string name,
              std::string title, reports::Document& document)
      : figure_(figure),
        experiment_(experiment),
        name_(std::move(name)),
        title_(std::move(title)),
        document_(document) {}

  /// The two selected features of highest Fisher ratio in the first fold.
  void scatter() {
    reports::Table counts{{"method", "subject", "trials", "on the wrong side of LDA"}, {}};
    for (const Case& own : cases()) {
      const FoldInspection fold = inspect(own, first_fold(own));
      const FeatureTable& table = fold.table(0);
      const Matrix selected =
          stacked(matrix_of(table.train), fold.test_features(0))(Eigen::all, fold.selected_columns(0));
      std::vector<int> best = ranked_by(
          class_means(standardized(selected.topRows(table.train.rows)), table.labels(), table.classes())
              .colwise()
              .squaredNorm());
      best.resize(2, best.front());
      const Matrix points = selected(Eigen::all, best),
                   scores =
                       fit_lda(points.topRows(table.train.rows), table.labels(), table.classes())(points);
      Chart chart{"best feature", "second best feature"};
      for (const char* part : {"training", "test"}) {
        for (const std::string& name : own.evaluation->trials->cohort->classes())
          chart.series.push_back({fmt::format("{}, {}", name, part)});
      }
      int wrong = 0;
      for (Index k = 0; k < points.rows(); ++k) {
        const bool is_tested = k >= table.train.rows;
        const int label = is_tested ? own.evaluation->trials->labels[table.split->test[k - table.train.rows]]
                                    : table.labels()[k];
        chart.series[label + (is_tested ? table.classes() : 0)].points.push_back(
            {points(k, 0), points(k, 1)});
        wrong += scores(k, label) < scores.row(k).maxCoeff() ? 1 : 0;
      }
      add_figure(own, draw(chart));
      counts.rows.push_back({method_of(own), subject_of(own), cell(points.rows()), cell(wrong)});
    }
    add_table(std::move(counts));
  }

  /// The first fold's error with all the selected bands, and without each.
  void dropped_bands() {
    reports::Table errors{{"subject", "without the band", "error %"}, {}};
    std::set<int> all;
    for (const Case& own : cases()) {
      const reports::Row* row = row_of(own);
      if (row == nullptr) continue;
      std::set<int> kept;
      for (const reports::SelectedFeature& feature : experiment_.runs.selected(*row)) {
        if (feature.fold == 0) kept.insert(feature.band);
      }
      if (configuration_of(own).settings.integer("drop_band") == 0) all = kept;
      std::string name = "none";
      for (const int band : all) {
        if (!kept.contains(band))
          name = fmt::format(
              "{}: {}", band + 1,
              band_name(
                  *experiment_.study.candidates(own.configuration).front().pipeline->source->bands[band]));
      }
      errors.rows.push_back({subject_of(own), name,
                             fixed(100 - 100 * experiment_.runs.values(*row, "fold_accuracy").front(), 2)});
    }
    add_table(std::move(errors));
  }

  void lasso_curve() {
    for (const Case& own : cases()) {
      const FoldInspection fold = inspect(own, first_fold(own));
      const LassoCurve curve(experiment_.workspace.context.learner(), fold.table(0));
      Chart chart{"λ", "inner squared error, with its standard error", {{"mean"}}, Chart::Style::curves};
      reports::Table values{{"lambda", "error", "standard_error"}, {}};
      for (Index k = curve.errors.cols() - 1; k >= 0; --k) {
        const double mean = curve.errors.col(k).mean(), folds = curve.errors.rows(),
                     error = std::sqrt((curve.errors.col(k).array() - mean).square().sum() /
                                       (folds * (folds - 1)));
        chart.series.front().points.push_back({curve.lambdas[k], mean, mean - error, mean + error});
        values.rows.push_back({cell(curve.lambdas[k]), cell(mean), cell(error)});
      }
      const auto [least, most] = std::pair(curve.errors.minCoeff(), curve.errors.maxCoeff());
      chart.series.push_back(
          {fmt::format("least, at {}", curve.best()), {{curve.best(), least}, {curve.best(), most}}});
      chart.mark = {configuration_of(own).settings.number("lambda"), "the paper's"};
      add_figure(own, draw(chart));
      document_.files.emplace_back(name_ + ".csv", to_csv(values));
    }
  }

  /// Of log-variances and then tangent vectors. Every fold's weights are exported, and their means are drawn.
  void lasso_weights() {
    reports::Table winners{{"subject", "largest mean weight", "folds in which it is a CSP feature, %"}, {}},
        all{{"subject", "fold", "feature", "weight"}, {}};
    for (const Case& own : cases()) {
      const FoldInspection folds = inspect(own, own.evaluation->splits);
      const double lambda = configuration_of(own).settings.number("lambda"),
                   count = std::ssize(own.evaluation->splits);
      const auto is_csp = [&](Index feature) { return folds.table(0).origins[feature].kind == 0; };
      Vector mean = Vector::Zero(folds.table(0).train.cols);
      double csp_wins = 0;
      for (Index fold = 0; fold < std::ssize(own.evaluation->splits); ++fold) {
        const FeatureTable& table = folds.table(fold);
        const Vector weights =
            lasso_path(standardized(matrix_of(table.train)), signs_of(table.labels(), 1), {&lambda, 1});
        mean += weights / count;
        csp_wins += is_csp(ranked_by(weights.cwiseAbs()).front()) ? 100 / count : 0;
        for (Index j = 0; j < weights.size(); ++j)
          all.rows.push_back({subject_of(own), cell(fold), cell(j + 1), cell(weights[j])});
      }
      Chart chart{"mean Lasso weight", "", {{"CSP"}, {"tangent"}}, Chart::Style::bars};
      for (Index j = 0; j < mean.size(); ++j) {
        chart.series[is_csp(j) ? 0 : 1].points.push_back({mean[j], static_cast<double>(j)});
        chart.rows.push_back(fmt::format("{} {}", is_csp(j) ? "CSP" : "tangent", j + 1));
      }
      add_figure(own, draw(chart));
      winners.rows.push_back(
          {subject_of(own), chart.rows[ranked_by(mean.cwiseAbs()).front()], fixed(csp_wins, 0)});
    }
    add_table(std::move(winners));
    document_.files.emplace_back(name_ + "-folds.csv", to_csv(all));
  }

  /// What mRMR and the Lasso each rank highest in the first fold.
  void rankings() {
    reports::Table table{{"subject", "channels", "mRMR", "Lasso"}, {}};
    for (const Case& own : cases()) {
      const FoldInspection fold = inspect(own, first_fold(own));
      reports::TextRow& row =
          table.rows.emplace_back(reports::TextRow{subject_of(own), configuration_of(own).channels.name});
      for (const int ranking : {1, 0}) {
        std::vector<std::string_view> names;
        for (const int kind : fold.rankings(0).orders[ranking]) names.push_back(kSignalFeatureNames[kind]);
        names.resize(std::min<std::size_t>(names.size(), configuration_of(own).settings.integer("kinds")));
        row.push_back(fmt::format("{}", fmt::join(names, " ")));
      }
    }
    add_table(std::move(table));
  }

  /// The channel set, and the magnitudes of the first fold's filters.
  void filter_maps() {
    for (const Case& own : cases()) {
      const FoldInspection fold = inspect(own, first_fold(own));
      const Matrix filters = on_channels(fold, fold.filters(0)).cwiseAbs();
      add_figure(own, draw(scalp_maps(fold, Matrix::Ones(1, filters.cols()), "channel set")));
      add_figure(own, draw(scalp_maps(fold, filters, "filter")));
    }
  }

  /// The patterns at the end of a replay, and each step's distance from CSP of all the trials that the replay
  /// sees.
  void convergence() {
    Chart chart{"replayed trials", "mean angle to batch CSP (degrees)", {}, Chart::Style::curves};
    for (const Case& own : cases()) {
      // Some sixty steps show the course. The last split is batch CSP.
      const std::vector<Split>& all = own.evaluation->splits;
      std::vector<Split> steps;
      for (std::size_t k = 0; k + 1 < all.size(); k += all.size() / 60 + 1) steps.push_back(all[k]);
      steps.insert(steps.end(), 2, all.back());
      steps.back().streamed = 0;
      for (Split& step : steps) step.test.resize(1);
      const FoldInspection folds = inspect(own, steps);
      const Index last = std::ssize(steps) - 1;
      const TrialMatrices::Entry& input = folds.input();
      const Matrix mean =
          mean_of_trials(downloaded_matrices(experiment_.workspace.context.backend,
                                             input.batch->view().slice(input.range.first, input.range.count)),
                         steps.back().train);
      add_figure(own, draw(scalp_maps(folds, on_channels(folds, product(folds.filters(last - 1), mean)),
                                      "pattern")));
      if (!own.evaluation->adapts) continue;
      reports::Series& series = chart.series.emplace_back(reports::Series{method_of(own)});
      const Matrix batch = folds.filters(last).rowwise().normalized();
      for (Index step = 0; step < last; ++step) {
        const Eigen::ArrayXd cosines =
            folds.filters(step).rowwise().normalized().cwiseProduct(batch).rowwise().sum();
        series.points.push_back({static_cast<double>(steps[step].streamed),
                                 cosines.abs().min(1).acos().mean() * 180 / std::numbers::pi});
      }
    }
    if (!chart.series.empty()) document_.add(reports::Figure{name_, title_, draw(chart)});
  }

  /// The mean maximum kappa by the size of the calibration.
  void calibration_curve() {
    const reports::ResultTable& results = experiment_.runs.merged().table;
    std::map<std::string, std::map<double, std::vector<double>>> kappas;
    for (const reports::Row& row : results.rows)
      kappas[results.text(row, "method")][reports::number_in(results.text(row, "train_size"))].push_back(
          row[reports::Measure::max_kappa]);
    Chart chart{"calibration trials of each class", "mean maximum kappa", {}, Chart::Style::lines};
    for (const auto& [method, by_size] : kappas) {
      reports::Series& series = chart.series.emplace_back(reports::Series{method});
      for (const auto& [size, values] : by_size)
        series.points.push_back({size, Vector::Map(values.data(), std::ssize(values)).mean()});
    }
    document_.add(reports::Figure{name_, title_, draw(chart)});
  }

 private:
  const Configuration& configuration_of(const Case& own) const {
    return experiment_.study.sweep().configurations[own.configuration];
  }
  const std::string& method_of(const Case& own) const { return configuration_of(own).method; }
  static const std::string& subject_of(const Case& own) { return own.evaluation->identity.subject; }
  static std::span<const Split> first_fold(const Case& own) {
    return std::span(own.evaluation->splits).first(1);
  }

  std::vector<Case> cases() const {
    std::vector<Case> found;
    const std::vector<Configuration>& configurations = experiment_.study.sweep().configurations;
    for (int c = 0; c < std::ssize(configurations); ++c) {
      if (std::ranges::count(figure_.methods, configurations[c].method) == 0) continue;
      const std::vector<const Evaluation*> all = experiment_.study.evaluations_with(c);
      const auto named = std::ranges::find_if(all, [&](const Evaluation* own) {
        return reports::names_subject(own->identity.subject, figure_.subject);
      });
      for (const Evaluation* evaluation :
           figure_.subject.empty() ? all : std::vector{named != all.end() ? *named : all.front()})
        found.push_back({c, evaluation});
    }
    return found;
  }

  /// Null if it failed.
  const reports::Row* row_of(const Case& own) const {
    const reports::ResultTable& results = experiment_.runs.merged().table;
    for (const reports::Row& row : results.rows) {
      const auto text = [&](const char* column) { return results.text(row, column); };
      if (text("config") == configuration_of(own).hash && text("subject") == subject_of(own) &&
          text("status") == "ok")
        return &row;
    }
    return nullptr;
  }

  FoldInspection inspect(const Case& own, std::span<const Split> splits) const {
    return {experiment_.study, experiment_.workspace, own.configuration, *own.evaluation->trials, splits};
  }

  static Matrix on_channels(const FoldInspection& fold, const Matrix& rows) {
    return fold.input().transform.size() > 0 ? product(rows, fold.input().transform) : rows;
  }

  /// Of the first few rows.
  static std::vector<reports::ScalpMap> scalp_maps(const FoldInspection& fold, const Matrix& rows,
                                                   const char* noun) {
    constexpr Index kMostMaps = 8;
    std::vector<reports::ScalpMap> maps;
    const std::vector<std::string>& channels = fold.input().signals.channels;
    for (Index k = 0; k < std::min(rows.rows(), kMostMaps); ++k) {
      reports::ScalpMap map{rows.rows() > 1 ? fmt::format("{} {}", noun, k + 1) : noun, {}};
      for (Index c = 0; c < std::ssize(channels); ++c) {
        if (const auto place = place_on_map(channels[c]))
          map.electrodes.push_back({place->first, place->second, rows(k, c)});
      }
      if (!map.electrodes.empty()) maps.push_back(std::move(map));
    }
    return maps;
  }

  void add_figure(const Case& own, std::string svg) {
    document_.add(reports::Figure{fmt::format("{}-{}-{}", name_, method_of(own), subject_of(own)),
                                  fmt::format("{}: {}, subject {}.", title_, method_of(own), subject_of(own)),
                                  std::move(svg)});
  }

  void add_table(reports::Table table) {
    document_.add(reports::CaptionedTable{name_, title_, std::move(table)});
  }

  const PaperFigure& figure_;
  const FinishedExperiment& experiment_;
  std::string name_, title_;
  reports::Document& document_;
};

}  // namespace

void add_paper_figure(const PaperFigure& figure, const FinishedExperiment& experiment,
                      const std::string& name, const std::string& title, reports::Document& document) {
  static const std::map<std::string, void (FigureMaker::*)()> kinds{
      {"scatter", &FigureMaker::scatter},         {"dropped-bands", &FigureMaker::dropped_bands},
      {"lasso-curve", &FigureMaker::lasso_curve}, {"lasso-weights", &FigureMaker::lasso_weights},
      {"rankings", &FigureMaker::rankings},       {"filter-maps", &FigureMaker::filter_maps},
      {"convergence", &FigureMaker::convergence}, {"calibration-curve", &FigureMaker::calibration_curve}};
  FigureMaker maker(figure, experiment, name, title, document);
  try {
    (maker.*kinds.at(figure.kind))();
  } catch (const TrainingFailure& failure) {
    document.add(reports::Paragraph{
        fmt::format("{} is incomplete, since a method failed: {}.", title, failure.fault.message),
        reports::Paragraph::Tone::warning});
  }
}

}  // namespace eegsweep::host
