#include <fmt/format.h>

#include <algorithm>

#include "reports/document/charts.hpp"
#include "reports/sections/sections.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

/// `text` makes a cell from a contender's value and deviation.
template <class Text>
Table subject_table(const Analysis& analysis, Measure measure, Text text) {
  const Standings& standings = analysis.standings;
  Table table{{"data set", "subject"}, {}};
  for (const Subject& subject : standings.subjects) table.rows.push_back({subject.dataset, subject.name});
  table.rows.push_back({"", "mean"});
  for (const Standing* standing : analysis.contenders) {
    table.columns.push_back(analysis.label(*standing));
    const std::vector<double> values = standing->by_subject(measure),
                              deviations = standing->by_subject(Measure::accuracy_sd);
    for (std::size_t s = 0; s < values.size(); ++s) table.rows[s].push_back(text(values[s], deviations[s]));
    table.rows.back().push_back(text(mean_of(values), mean_of(deviations)));
  }
  return table;
}

void add_chance_table(const Analysis& analysis, Document& document) {
  const ScoreFormat& format = analysis.format();
  const std::string unit = format.factor() == 1 ? "" : " %";
  Table table{
      {"data set", "subject", "session", "chance" + unit, "threshold" + unit, "winner" + unit, "above"}, {}};
  for (const auto& rows : analysis.winner().rows) {
    for (const Row* row : rows) {
      const auto text = [&](const char* column) { return analysis.standings.cell(*row, column); };
      const double threshold = analysis.chances.threshold(*row), score = (*row)[measure_of(format.kind)];
      table.rows.push_back({text("dataset"), text("subject"), text("session"),
                            format.number(analysis.chances.of(*row).level), format.number(threshold),
                            format.number(score), score > threshold + 1e-9 ? "yes" : "no"});
    }
  }
  document.add(CaptionedTable{
      "chance",
      fmt::format("The winner's {} in each session. Guessing on this many independent trials exceeds the "
                  "threshold one time in 20. "
                  "It is a guide, and no test: it allows neither for cross-validation nor for the search.",
                  format.name()),
      std::move(table)});
}

void add_confusion(const Analysis& analysis, const Standing& standing, Document& document) {
  std::map<std::vector<std::string>, std::vector<double>> by_classes;
  for (const auto& rows : standing.rows) {
    for (const Row* row : rows) {
      const std::vector<double> counts = analysis.runs.values(*row, "confusion");
      std::vector<double>& sums =
          by_classes.try_emplace(analysis.runs.evaluation(*row).classes, counts.size()).first->second;
      std::ranges::transform(sums, counts, sums.begin(), std::plus());
    }
  }
  for (auto& [classes, counts] : by_classes) {
    for (std::size_t c = 0; c < classes.size(); ++c) {
      const std::span row = std::span(counts).subspan(c * classes.size(), classes.size());
      const double total = mean_of(row) * row.size();
      for (double& count : row) count *= 100 / total;
    }
    document.add(Figure{"confusion-" + analysis.label(standing),
                        fmt::format("Confusions of {}, over all subjects.", analysis.label(standing)),
                        draw(HeatMap{"predicted class", "true class", "% of the true class", classes, classes,
                                     counts, 1, std::pair(0.0, 100.0)})});
  }
}

}  // namespace

void add_subjects(const Analysis& analysis, Document& document) {
  document.add(Heading{"Subjects"});
  if (const ScoreFormat& format = analysis.format();
      format.kind == ScoreKind::balanced_accuracy || format.kind == ScoreKind::auc)
    document.add(CaptionedTable{name_of(format.kind), "Each subject's " + format.axis() + ".",
                                subject_table(analysis, measure_of(format.kind),
                                              [&](double score, double) { return format.number(score); })});
  document.add(CaptionedTable{
      "error", "Error in percent, with its deviation over the folds.",
      subject_table(analysis, Measure::accuracy, [](double accuracy, double deviation) {
        return percent(1 - accuracy) + (std::isnan(deviation) ? "" : " ± " + percent(deviation));
      })});
  for (const char* column : {"kappa", "max_kappa"}) {
    if (!analysis.runs.merged().table.has(column)) continue;
    document.add(CaptionedTable{
        column, column[0] == 'k' ? "Cohen's kappa." : "The maximum of kappa over the trial's time course.",
        subject_table(analysis, *measure_named(column),
                      [](double kappa, double) { return fixed(kappa, 3); })});
  }
  if (!analysis.runs.has_details()) return;
  add_chance_table(analysis, document);
  constexpr std::size_t kMostMatrices = 3;
  for (std::size_t k = 0; k < std::min(kMostMatrices, analysis.contenders.size()); ++k)
    add_confusion(analysis, *analysis.contenders[k], document);
}

}  // namespace eegsweep::reports
