#include "host/record/result_rows.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/learning/signal_features.hpp"
#include "host/methods/registry.hpp"

namespace eegsweep::host {
namespace {

Cells cells_of(const Configuration& configuration, const Cohort& cohort) {
  Cells cells{{"config", configuration.hash},
              {"method", configuration.method},
              {"n_channels", std::to_string(cohort.places_of(configuration.channels).size())}};
  for (const auto& [key, value] : configuration.settings) {
    const auto* range = std::get_if<Interval>(&value);
    if (range == nullptr) {
      cells[key] = to_string(value);
    } else {
      cells[key + (key == "window" ? "_start" : "_low")] = reports::cell(range->low);
      cells[key + (key == "window" ? "_end" : "_high")] = reports::cell(range->high);
    }
  }
  if (configuration.bands.empty()) return cells;
  cells["band_low"] = reports::cell(span_of(configuration.bands).low);
  cells["band_high"] = reports::cell(span_of(configuration.bands).high);
  return cells;
}

void describe_data(const Evaluation& evaluation, Cells& cells) {
  const TrialSet& trials = *evaluation.trials;
  Index kept = 0;
  DropCounts dropped;
  for (const int session : evaluation.sessions) {
    kept += trials.ranges[session].count;
    for (const auto& [flaw, count] : trials.dropped[session]) dropped[flaw] += count;
  }
  cells["dataset"] = evaluation.identity.dataset;
  cells["subject"] = evaluation.identity.subject;
  cells["session"] = evaluation.identity.session;
  cells["n_trials"] = std::to_string(kept);
  cells["n_dropped"] = std::to_string(total_of(dropped));
  cells["dropped"] = describe(dropped);
  cells["simulated"] = to_string(std::ranges::any_of(trials.cohort->sessions(), &Session::simulated));
  cells["train_size"] = cells["calibration_size"] =
      evaluation.train_size == kAllTrials ? "all" : std::to_string(evaluation.train_size);
}

/// The count parameter of the stage that `key` chose, if it has one, with the least that any fold used.
void describe_use(const Settings& settings, const char* key, const std::vector<Outcome>& outcomes,
                  int Outcome::* used, Cells& cells) {
  for (const auto& [name, parameter] : flattened(all_parameters().at(key).brought_by(settings.at(key)))) {
    const int least = (*std::ranges::min_element(outcomes, {}, used)).*used;
    if (settings.has(name) && all_parameters().at(name).is_count_kept && least > 0)
      cells[name + "_used"] = std::to_string(least);
  }
}

/// The bands or kinds that most folds select, as many as a fold selects on average, in ascending order.
std::vector<int> usually_selected(const std::vector<Outcome>& outcomes, int FeatureOrigin::* field) {
  std::vector<double> folds;
  for (const Outcome& outcome : outcomes) {
    std::set<int> distinct;
    for (const FeatureOrigin& origin : outcome.selected) distinct.insert(origin.*field);
    for (const int value : distinct) {
      folds.resize(std::max<std::size_t>(folds.size(), value + 1));
      ++folds[value];
    }
  }
  const Vector counts = Vector::Map(folds.data(), std::ssize(folds));
  std::vector<int> usual = ranked_by(counts);
  usual.resize(std::lround(counts.sum() / std::ssize(outcomes)));
  std::ranges::sort(usual);
  return usual;
}

bool selects_bands(const Configuration& configuration) {
  return configuration.settings.has("bank") && !configuration.settings.is("selector", "none");
}

bool selects_kinds(const Configuration& configuration) {
  return configuration.settings.is("extractor", "signal") && !configuration.settings.is("selector", "none");
}

void describe_selection(const Configuration& configuration, const std::vector<Outcome>& outcomes,
                        Cells& cells) {
  const auto add_word = [](std::string& text, std::string_view word) {
    (text += text.empty() ? "" : " ") += word;
  };
  if (selects_bands(configuration)) {
    for (const int band : usually_selected(outcomes, &FeatureOrigin::band))
      add_word(cells["usual_bands"], std::to_string(band + 1));
  }
  if (selects_kinds(configuration)) {
    for (const int kind : usually_selected(outcomes, &FeatureOrigin::kind))
      add_word(cells["usual_kinds"], kSignalFeatureNames.at(kind));
  }
}

const Fault* first_fault(const std::vector<Outcome>& outcomes) {
  for (const Outcome& outcome : outcomes) {
    if (outcome.prediction.fault != nullptr) return outcome.prediction.fault;
  }
  return nullptr;
}

}  // namespace

RowMaker::RowMaker(const Sweep& sweep, const kernels::Backend& backend)
    : sweep_(sweep),
      learner_(kernels::learner_of(backend)),
      is_float32_(backend.precision() == kernels::Precision::float32),
      columns_{"dataset",   "subject",      "session",    "config",    "method",     "band_low",
               "band_high", "window_start", "window_end", "channels",  "n_channels", "n_trials",
               "accuracy",  "accuracy_sd",  "kappa",      "auc",       "status",     "balanced_accuracy",
               "n_dropped", "dropped",      "rank",       "simulated", "evaluation", "scheme"} {
  if (sweep.evaluation.train_sizes != std::vector{kAllTrials})
    columns_.emplace_back(sweep.evaluation.sizes_calibration ? "calibration_size" : "train_size");
  if (sweep.evaluation.settings.is("scheme", "online"))
    columns_.insert(columns_.end(), {"max_kappa", "max_kappa_time"});
  for (const auto& [name, parameter] : all_parameters()) {
    const auto has_it = [&key = name](const Configuration& configuration) {
      return configuration.settings.has(key);
    };
    if (name == "band" || name == "window" || name == "channels" ||
        std::ranges::none_of(sweep.configurations, has_it))
      continue;
    for (const std::string& column : parameter.kind == Parameter::Kind::interval
                                         ? std::vector{name + "_low", name + "_high"}
                                         : std::vector{name}) {
      parameter_columns_.push_back(column);
      columns_.push_back(column);
    }
    if (parameter.is_count_kept) columns_.push_back(name + "_used");
  }
  if (std::ranges::any_of(sweep.configurations, selects_bands)) columns_.emplace_back("usual_bands");
  if (std::ranges::any_of(sweep.configurations, selects_kinds)) columns_.emplace_back("usual_kinds");
  if (sweep.evaluation.nested()) columns_.emplace_back("usual_config");
  if (std::ranges::any_of(sweep.configurations,
                          [](const Configuration& own) { return !own.settings.is("align", "none"); }))
    columns_.emplace_back("transductive");
  if (std::ranges::count(parameter_columns_, "predictions") > 0) columns_.emplace_back("outside");
  columns_.emplace_back("message");
}

RowMaker::Row RowMaker::make(const Evaluation& evaluation, const Configuration& configuration, Index rank,
                             const std::vector<Outcome>& outcomes, Place place) const {
  Cells cells = cells_of(configuration, *evaluation.trials->cohort);
  cells["transductive"] = to_string(sweep_.is_transductive(configuration));
  const bool is_outside = configuration.settings.has("predictions");
  cells["outside"] = to_string(is_outside);
  if (!is_outside) cells["rank"] = std::to_string(rank);
  if (first_fault(outcomes) == nullptr) {
    describe_use(configuration.settings, "spatial", outcomes, &Outcome::filters_used, cells);
    describe_use(configuration.settings, "selector", outcomes, &Outcome::selection_used, cells);
    describe_selection(configuration, outcomes, cells);
  }
  return complete(std::move(cells), evaluation, outcomes, place);
}

RowMaker::Row RowMaker::make(const Evaluation& evaluation, const NestedSearch& search,
                             const NestedChoice& choice, Place place) const {
  const Cohort& cohort = *evaluation.trials->cohort;
  Cells cells = cells_of(sweep_.configurations[search.configurations.front()], cohort);
  for (const int c : search.configurations) {
    Cells own = cells_of(sweep_.configurations[c], cohort);
    std::erase_if(cells, [&](const auto& entry) { return own[entry.first] != entry.second; });
  }
  cells["transductive"] = to_string(std::ranges::any_of(
      search.configurations, [&](int c) { return sweep_.is_transductive(sweep_.configurations[c]); }));
  cells["config"] = search.hash;
  cells["method"] = search.name;
  const std::vector<int>& winners = choice.winners();
  cells["usual_config"] = sweep_
                              .configurations[std::ranges::max(
                                  winners, {}, [&](int c) { return std::ranges::count(winners, c); })]
                              .hash;
  Row row = complete(std::move(cells), evaluation, choice.outcomes(), place);
  for (int fold = 0; fold < std::ssize(winners); ++fold) {
    reports::ChosenConfig& chosen =
        row.details.chosen.emplace_back(reports::ChosenConfig{place.config, fold, {}});
    sweep_.configurations[winners[fold]].hash.copy(chosen.winner, sizeof(chosen.winner) - 1);
  }
  return row;
}

RowMaker::Row RowMaker::complete(Cells cells, const Evaluation& evaluation,
                                 const std::vector<Outcome>& outcomes, Place place) const {
  Row row;
  describe_data(evaluation, cells);
  if (sweep_.data.reading.holds_covariances()) cells["window_start"] = cells["window_end"] = "";
  cells["evaluation"] = std::to_string(place.evaluation);
  cells["scheme"] = sweep_.evaluation.settings.text("scheme");
  if (const Fault* fault = first_fault(outcomes)) {
    cells["status"] = fault->status;
    // Stored work holds copies of the faults.
    const auto is = [&](const Fault& known) { return std::string_view(fault->message) == known.message; };
    const bool shrinks = cells["estimator"] == "oas" || cells["estimator"] == "lwf";
    cells["message"] = shrinks && is(kSingular)       ? kSingularThoughShrunk
                       : shrinks && is(kNotConverged) ? kNotConvergedThoughShrunk
                                                      : fault->message;
    if (is_float32_ && (is(kSingular) || is(kNotConverged) || is(kNotFinite)))
      cells["message"] = "float32 may be too coarse for these data, so try --precision float64 first; else " +
                         cells["message"];
  } else {
    cells["status"] = "ok";
    row.details = score(learner_, evaluation, outcomes, place.config, cells);
  }
  row.cells.reserve(columns_.size());
  for (const std::string& column : columns_) row.cells.push_back(std::move(cells[column]));
  return row;
}

}  // namespace eegsweep::host
