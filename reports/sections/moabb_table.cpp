#include "reports/sections/moabb_table.hpp"

#include <fmt/format.h>

namespace eegsweep::reports {
namespace {

/// The fields that follow from a row's evaluation, in three stretches between those that do not.
struct EvaluationFields {
  Measure score = Measure::accuracy;
  std::string before_channels, dataset, after_pipeline;
};

EvaluationFields fields_of(const Analysis& analysis, const Row& row) {
  const auto field = [&](const char* column) { return csv_field(analysis.standings.cell(row, column)); };
  const EvaluationRecord& record = analysis.runs.evaluation(row);
  const double folds = record.test_offsets.size() - 1.0;
  return {.score = record.classes.size() == 2 ? Measure::auc : Measure::accuracy,
          .before_channels = fmt::format(",,{},{},{},", cell(record.train_offsets.back() / folds),
                                         field("subject"), field("session")),
          .dataset = fmt::format(",{},", field("dataset")),
          .after_pipeline =
              fmt::format(",{},{}\n", record.classes.size(), cell(record.test_offsets.back() / folds))};
}

std::string pipeline_of(const Standings& standings, const Standing& standing) {
  const std::vector<std::string> settings = standings.swept_settings(standing);
  return standings.name(standing) + (settings.empty() ? "" : fmt::format(" [{}]", fmt::join(settings, "; ")));
}

}  // namespace

void write_moabb_table(const Analysis& analysis, const TextSink& sink) {
  const Standings& standings = analysis.standings;
  const ResultTable& table = standings.results().table;
  std::vector<EvaluationFields> fields(table.evaluations.size());
  for (const Row& row : table.rows) {
    if (fields[row.evaluation].dataset.empty()) fields[row.evaluation] = fields_of(analysis, row);
  }

  const ResultTable::TextColumn channels = table.column("n_channels");
  const auto append_lines = [&](const Standing& standing, std::string& text) {
    const std::string pipeline = csv_field(pipeline_of(standings, standing));
    for (const std::span<const Row* const> sessions : standing.rows) {
      for (const Row* row : sessions) {
        const EvaluationFields& own = fields[row->evaluation];
        append_cell((*row)[own.score], text);
        text.append(own.before_channels).append(channels(*row)).append(",");
        text.append(std::to_string(sessions.size())).append(own.dataset);
        text.append(pipeline).append(own.after_pipeline);
      }
    }
  };

  sink(csv_line({"score", "time", "samples", "subject", "session", "channels", "n_sessions", "dataset",
                 "pipeline", "n_classes", "samples_test"}));
  for (const std::vector<Standing>* list : {&standings.plain, &standings.nested})
    write_lines(
        {.count = list->size(), .lines_of_each = standings.subjects.size()},
        [&](std::size_t k, std::string& text) { append_lines((*list)[k], text); }, sink);
}

}  // namespace eegsweep::reports
