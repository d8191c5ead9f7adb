#include "reports/predictions.hpp"

#include <algorithm>
#include <cmath>

#include "reports/analysis/runs.hpp"
#include "reports/store/output_folder.hpp"
#include "reports/store/shards.hpp"

namespace eegsweep::reports {

TrialPredictions trial_predictions(const std::filesystem::path& folder,
                                   const std::vector<std::size_t>& rows) {
  const Runs runs(parts_of(folder));
  if (!runs.has_details())
    throw UnusableFolder(folder.string() + ": its last run is unfinished; run the same command to finish it");
  const std::vector<const Row*> table = runs.rows_by_session();
  std::set<std::string> names;
  for (const std::size_t row : rows) {
    for (const std::string& name : runs.evaluation(*table.at(row)).classes) names.insert(name);
  }
  TrialPredictions all{{names.begin(), names.end()}, {}, {}, {}, {}, {}, {}};
  std::vector<const Row*> wanted;
  wanted.reserve(rows.size());
  for (const std::size_t row : rows) wanted.push_back(table[row]);
  const auto values_of = [&](const char* array) {
    std::vector<std::vector<double>> by_row(rows.size());
    runs.for_values(wanted, array,
                    [&](std::size_t r, const std::vector<double>& values) { by_row[r] = values; });
    return by_row;
  };
  const std::vector<std::vector<double>> all_predictions = values_of("predictions");
  const std::vector<std::vector<double>> all_decisions = values_of("decision_values");

  for (std::size_t r = 0; r < rows.size(); ++r) {
    const std::size_t row = rows[r];
    const EvaluationRecord& record = runs.evaluation(*table[row]);
    std::vector<int> places;
    places.reserve(record.classes.size());
    for (const std::string& name : record.classes)
      places.push_back(static_cast<int>(std::ranges::find(all.classes, name) - all.classes.begin()));
    const std::vector<double>& predictions = all_predictions[r];
    const std::vector<double>& decisions = all_decisions[r];
    const int width = decision_width(static_cast<int>(places.size()));
    for (int k = 0, fold = 0; k < std::ssize(predictions); ++k) {
      while (record.test_offsets[fold + 1] <= k) ++fold;
      all.rows.push_back(static_cast<int>(row));
      all.folds.push_back(fold);
      all.trials.push_back(record.trial_ids[record.test_trials[k]]);
      all.labels.push_back(places[record.labels[record.test_trials[k]]]);
      all.predicted.push_back(places.at(std::lround(predictions[k])));
      const auto values = all.decisions.insert(all.decisions.end(), all.classes.size() + 1, NAN);
      for (int c = 0; c < width; ++c) values[width == 1 ? 0 : 1 + places[c]] = decisions[k * width + c];
    }
  }
  return all;
}

}  // namespace eegsweep::reports
