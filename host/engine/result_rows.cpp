#include "host/engine/result_rows.hpp"

#include <algorithm>

#include "host/methods/registry.hpp"
#include "reports/scores.hpp"

namespace eegsweep::host {
namespace {

using reports::cell;
using Cells = std::map<std::string, std::string>;

template <class T>
void append(std::vector<T>& all, const std::vector<T>& more) {
  all.insert(all.end(), more.begin(), more.end());
}

void describe_data(const Evaluation& evaluation, const Configuration& configuration, Cells& cells) {
  const TrialSet& trials = *evaluation.trials;
  Index kept = 0, dropped = 0;
  for (const int session : evaluation.sessions) {
    kept += trials.ranges[session].count;
    dropped += trials.dropped[session];
  }
  cells["dataset"] = evaluation.identity.dataset;
  cells["subject"] = evaluation.identity.subject;
  cells["session"] = evaluation.identity.session;
  cells["n_channels"] = std::to_string(trials.cohort->places_of(configuration.channels).size());
  cells["n_trials"] = std::to_string(kept);
  cells["n_dropped"] = std::to_string(dropped);
  cells["simulated"] = to_string(std::ranges::any_of(trials.cohort->sessions(), &Session::simulated));
}

void describe_configuration(const Configuration& configuration, Cells& cells) {
  cells["config"] = configuration.hash;
  cells["method"] = configuration.method;
  for (const auto& [key, value] : configuration.settings) cells[key] = to_string(value);
  cells["window_start"] = cell(configuration.settings.interval("window").low);
  cells["window_end"] = cell(configuration.settings.interval("window").high);
  if (configuration.bands.empty()) return;
  cells["band_low"] = cell(std::ranges::min(configuration.bands, {}, &Interval::low).low);
  cells["band_high"] = cell(std::ranges::max(configuration.bands, {}, &Interval::high).high);
}

/// The count parameter of the stage that `key` chose, if it has one, with the least that any fold used.
void describe_use(const Settings& settings, const char* key, const std::vector<Outcome>& outcomes,
                  int Outcome::* used, Cells& cells) {
  for (const Parameter& parameter : all_parameters().at(key).brought_by(settings.at(key))) {
    if (parameter.is_count_kept)
      cells[parameter.name + "_used"] = std::to_string((*std::ranges::min_element(outcomes, {}, used)).*used);
  }
}

void keep_choices(const Outcome& outcome, int place, int fold, reports::RowDetails& details) {
  for (const FeatureOrigin& origin : outcome.selected)
    details.selected.push_back({place, fold, origin.band, origin.feature});
  for (const auto& [name, value] : outcome.prediction.tuned) {
    reports::TunedValue& tuned = details.tuned.emplace_back(reports::TunedValue{place, fold, {}, value});
    name.copy(tuned.parameter, sizeof(tuned.parameter) - 1);
  }
}

reports::RowDetails score(const Evaluation& evaluation, const std::vector<Outcome>& outcomes, int place,
                          Cells& cells) {
  const int classes = evaluation.splits.front().classes;
  reports::RowDetails details;
  std::vector<int> labels;
  std::vector<double> balanced, kappa, auc;
  for (int fold = 0; fold < std::ssize(outcomes); ++fold) {
    const Prediction& prediction = outcomes[fold].prediction;
    for (const int trial : evaluation.splits[fold].test) labels.push_back(evaluation.trials->labels[trial]);
    const reports::Scores scores = reports::score(std::span(labels).last(prediction.labels.size()),
                                                  prediction.labels, prediction.decisions, classes);
    details.fold_accuracy.push_back(scores.accuracy);
    balanced.push_back(scores.balanced_accuracy);
    kappa.push_back(scores.kappa);
    auc.push_back(scores.auc);
    append(details.predictions, prediction.labels);
    append(details.decisions, prediction.decisions);
    keep_choices(outcomes[fold], place, fold, details);
  }
  details.confusion = reports::confusion_matrix(labels, details.predictions, classes);
  cells["accuracy"] = cell(reports::mean_of(details.fold_accuracy));
  cells["accuracy_sd"] = cell(reports::deviation_of(details.fold_accuracy));
  cells["balanced_accuracy"] = cell(reports::mean_of(balanced));
  cells["kappa"] = cell(reports::mean_of(kappa));
  cells["auc"] = cell(reports::mean_of(auc));
  return details;
}

}  // namespace

reports::EvaluationRecord record_of(const Evaluation& evaluation) {
  const datasets::Identity& identity = evaluation.identity;
  reports::EvaluationRecord record{identity.dataset,
                                   identity.subject,
                                   identity.session,
                                   evaluation.trials->cohort->classes(),
                                   evaluation.trials->labels,
                                   {},
                                   {0},
                                   {},
                                   {0}};
  for (const Split& split : evaluation.splits) {
    append(record.test_trials, split.test);
    append(record.train_trials, split.train);
    record.test_offsets.push_back(static_cast<int>(record.test_trials.size()));
    record.train_offsets.push_back(static_cast<int>(record.train_trials.size()));
  }
  return record;
}

RowMaker::RowMaker(const Sweep& sweep)
    : columns_{"dataset",   "subject",      "session",    "config",    "method",     "band_low",
               "band_high", "window_start", "window_end", "channels",  "n_channels", "n_trials",
               "accuracy",  "accuracy_sd",  "kappa",      "auc",       "status",     "balanced_accuracy",
               "n_dropped", "rank",         "simulated",  "evaluation"} {
  for (const auto& [name, parameter] : all_parameters()) {
    const auto has_it = [&key = name](const Configuration& configuration) {
      return configuration.settings.has(key);
    };
    if (parameter.kind == Parameter::Kind::interval || name == "channels" ||
        std::ranges::none_of(sweep.configurations, has_it))
      continue;
    parameter_columns_.push_back(name);
    columns_.push_back(name);
    if (parameter.is_count_kept) columns_.push_back(name + "_used");
  }
  columns_.emplace_back("message");
}

RowMaker::Row RowMaker::make(const Evaluation& evaluation, const Configuration& configuration, Index rank,
                             const std::vector<Outcome>& outcomes, Place place) const {
  Row row;
  Cells cells{
      {"status", "ok"}, {"rank", std::to_string(rank)}, {"evaluation", std::to_string(place.evaluation)}};
  describe_data(evaluation, configuration, cells);
  describe_configuration(configuration, cells);
  const auto failed = std::ranges::find_if(
      outcomes, [](const Outcome& outcome) { return outcome.prediction.fault != nullptr; });
  if (failed != outcomes.end()) {
    cells["status"] = failed->prediction.fault->status;
    cells["message"] = failed->prediction.fault->message;
  } else {
    row.details = score(evaluation, outcomes, place.config, cells);
    describe_use(configuration.settings, "spatial", outcomes, &Outcome::filters_used, cells);
    describe_use(configuration.settings, "selector", outcomes, &Outcome::selection_used, cells);
  }
  row.cells.reserve(columns_.size());
  for (const std::string& column : columns_) row.cells.push_back(std::move(cells[column]));
  return row;
}

}  // namespace eegsweep::host
