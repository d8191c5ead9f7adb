#include "host/record/study_outline.hpp"

#include <algorithm>
#include <unordered_set>

#include "host/learning/signal_features.hpp"
#include "host/methods/registry.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::host {
namespace {

using reports::Cells;
using reports::Outline;

bool selects_bands(const Configuration& configuration) {
  return configuration.settings.has("bank") && !configuration.settings.is("selector", "none");
}

bool selects_kinds(const Configuration& configuration) {
  return configuration.settings.is("extractor", "signal") && !configuration.settings.is("selector", "none");
}

/// Empty if the sweep has no learning curve.
std::string size_column(const EvaluationSpec& spec) {
  if (spec.train_sizes == std::vector{kAllTrials}) return {};
  return spec.sizes_calibration ? "calibration_size" : "train_size";
}

void add_columns(const Sweep& sweep, Outline& outline) {
  std::vector<std::string>& columns = outline.columns;
  columns = {"dataset",   "subject",      "session",    "config",    "method",     "band_low",
             "band_high", "window_start", "window_end", "channels",  "n_channels", "n_trials",
             "accuracy",  "accuracy_sd",  "kappa",      "auc",       "status",     "balanced_accuracy",
             "n_dropped", "dropped",      "rank",       "simulated", "evaluation", "scheme"};
  if (const std::string size = size_column(sweep.evaluation); !size.empty()) columns.push_back(size);
  if (sweep.evaluation.settings.is("scheme", "online"))
    columns.insert(columns.end(), {"max_kappa", "max_kappa_time"});

  std::unordered_set<std::string_view> keys;
  for (const Configuration& configuration : sweep.configurations) {
    for (const auto& [key, value] : configuration.settings) keys.insert(key);
  }
  for (const auto& [name, parameter] : all_parameters()) {
    if (name == "band" || name == "window" || name == "channels" || !keys.contains(name)) continue;
    const bool is_interval = parameter.kind == Parameter::Kind::interval;
    for (const std::string& column :
         is_interval ? std::vector{name + "_low", name + "_high"} : std::vector{name}) {
      outline.parameter_columns.push_back(column);
      columns.push_back(column);
    }
    if (parameter.is_count_kept) columns.push_back(name + "_used");
  }

  if (std::ranges::any_of(sweep.configurations, selects_bands)) columns.emplace_back("usual_bands");
  if (std::ranges::any_of(sweep.configurations, selects_kinds)) columns.emplace_back("usual_kinds");
  if (sweep.evaluation.nested()) columns.emplace_back("usual_config");
  if (std::ranges::any_of(sweep.configurations,
                          [](const Configuration& own) { return !own.settings.is("align", "none"); }))
    columns.emplace_back("transductive");
  if (keys.contains("predictions")) columns.emplace_back("outside");
  columns.emplace_back("message");
}

void add_cells(const Sweep& sweep, const Configuration& configuration, reports::CodedTable& table) {
  const std::uint32_t row = table.add_row();
  table.set(row, "config", configuration.hash);
  table.set(row, "method", configuration.method);
  table.set(row, "transductive", to_string(sweep.is_transductive(configuration)));
  table.set(row, "outside", to_string(configuration.settings.has("predictions")));

  const auto set_range = [&](const std::string& low, const std::string& high, Interval range) {
    table.set(row, low, reports::cell(range.low));
    table.set(row, high, reports::cell(range.high));
  };
  for (const auto& [key, value] : configuration.settings) {
    const auto* range = std::get_if<Interval>(&value);
    if (range == nullptr) {
      table.set(row, key, to_string(value));
    } else if (key != "window") {
      set_range(key + "_low", key + "_high", *range);
    } else if (!sweep.data.reading.holds_covariances()) {
      set_range("window_start", "window_end", *range);
    }
  }
  if (!configuration.bands.empty()) set_range("band_low", "band_high", span_of(configuration.bands));
}

/// A nested row gives the parameters that all the search's configurations share.
Cells cells_of_search(const NestedSearch& search, const reports::CodedTable& table) {
  Cells cells;
  for (const reports::CodedTable::Column& column : table.columns()) {
    const int first = search.configurations.front();
    if (std::ranges::all_of(search.configurations,
                            [&](int c) { return column.codes[c] == column.codes[first]; }))
      cells[column.name] = column[first];
  }
  cells.erase("outside");
  // Where the configurations differ in this, some are transductive.
  cells.try_emplace("transductive", to_string(true));
  cells["config"] = search.hash;
  cells["method"] = search.name;
  return cells;
}

/// Numbers the lists of columns that say how much of a stage's fit was used.
class UsedColumns {
 public:
  explicit UsedColumns(std::vector<std::vector<std::string>>& lists) : lists_(lists) {}

  /// For the count parameters of the stage that `key` chose.
  std::int32_t of(const char* key, const Settings& settings) {
    const auto [counts, is_new] = counts_.try_emplace({key, settings.text(key)});
    if (is_new) {
      for (const auto& [name, parameter] : flattened(all_parameters().at(key).brought_by(settings.at(key)))) {
        if (all_parameters().at(name).is_count_kept) counts->second.push_back(name);
      }
    }

    std::vector<std::string> columns;
    for (const std::string& name : counts->second) {
      if (settings.has(name)) columns.push_back(name + "_used");
    }
    const auto place = static_cast<std::int32_t>(std::ranges::find(lists_, columns) - lists_.begin());
    if (place == std::ssize(lists_)) lists_.push_back(std::move(columns));
    return place;
  }

 private:
  std::vector<std::vector<std::string>>& lists_;
  std::map<std::pair<std::string_view, std::string>, std::vector<std::string>> counts_;
};

void add_configurations(const Study& study, const WorkKeys& keys, Outline& outline) {
  UsedColumns used(outline.column_lists);
  for (const Configuration& configuration : study.sweep().configurations) {
    add_cells(study.sweep(), configuration, outline.configuration_cells);
    outline.configurations.push_back({.key = keys.of(static_cast<int>(outline.configurations.size())),
                                      .filter_columns = used.of("spatial", configuration.settings),
                                      .selection_columns = used.of("selector", configuration.settings),
                                      .selects_bands = selects_bands(configuration) ? 1 : 0,
                                      .selects_kinds = selects_kinds(configuration) ? 1 : 0});
  }

  for (const NestedSearch& search : study.nested_searches()) {
    outline.searches.push_back(search.configurations);
    outline.configuration_cells.add_row(cells_of_search(search, outline.configuration_cells));
  }
  outline.configuration_cells.shrink();
  outline.kind_names.assign(kSignalFeatureNames.begin(), kSignalFeatureNames.end());
}

Cells cells_of_evaluation(const Evaluation& evaluation, const EvaluationSpec& spec) {
  const TrialSet& trials = *evaluation.trials;
  Index kept = 0;
  DropCounts dropped;
  for (const int session : evaluation.sessions) {
    kept += trials.ranges[session].count;
    for (const auto& [flaw, count] : trials.dropped[session]) dropped[flaw] += count;
  }

  Cells cells{{"dataset", evaluation.identity.dataset},
              {"subject", evaluation.identity.subject},
              {"session", evaluation.identity.session},
              {"scheme", spec.settings.text("scheme")},
              {"n_trials", std::to_string(kept)},
              {"n_dropped", std::to_string(total_of(dropped))},
              {"dropped", describe(dropped)},
              {"simulated", to_string(std::ranges::any_of(trials.cohort->sessions(), &Session::simulated))},
              {"data_key", data_key_of(evaluation)}};
  if (const std::string size = size_column(spec); !size.empty())
    cells[size] = evaluation.train_size == kAllTrials ? "all" : std::to_string(evaluation.train_size);
  return cells;
}

reports::OutlinedTrials outline_of_trials(const TrialSet& trials) {
  // A long chain of overlaps is cut, since its ends are as good as independent.
  constexpr int kPartsOfAChain = 20;
  return {.classes = trials.cohort->classes(),
          .labels = trials.labels,
          .ids = trials.ids,
          .groups = trials.overlaps.groups(kPartsOfAChain),
          .course_ends = trials.course_ends,
          .window_end = trials.window.high};
}

/// It lacks the places of its trials and its configurations.
reports::OutlinedEvaluation outline_of_folds(const Assignment& assignment,
                                             const WorkKeys::OfEvaluation& keys) {
  const Evaluation& evaluation = assignment.evaluation;
  reports::OutlinedEvaluation outlined{
      .number = assignment.number,
      .first_alike = assignment.population->assignments[assignment.first_alike].number,
      .is_replay = evaluation.replayed,
      .test_offsets = {0},
      .train_offsets = {0},
      .work_key = keys.work_key,
      .fold_ids = keys.fold_ids,
      .shuffle_ids = keys.shuffle_ids,
      .borrowing_keys = keys.borrowing_keys};
  for (const Split& split : evaluation.splits) {
    std::ranges::copy(evaluation.tested_by(split), std::back_inserter(outlined.test_trials));
    outlined.test_offsets.push_back(static_cast<int>(outlined.test_trials.size()));
    outlined.train_offsets.push_back(outlined.train_offsets.back() + static_cast<int>(split.train.size()));
  }
  return outlined;
}

/// Returns the number of rows of which the share has only some folds.
std::size_t add_evaluations(const Study& study, const Share& share, const WorkKeys& keys, Outline& outline) {
  std::map<const TrialSet*, int> trial_sets;
  std::map<std::vector<int>, int> lists;
  std::size_t divided_rows = 0;
  for (const Assignment* assignment : study.assignments()) {
    const Evaluation& evaluation = assignment->evaluation;
    std::map<bool, std::vector<int>> by_division;
    for (const int c : assignment->configurations) {
      const Index folds = share.folds_of(*assignment, c).count;
      if (folds > 0) by_division[folds < std::ssize(evaluation.splits)].push_back(c);
    }

    for (const auto& [is_divided, configurations] : by_division) {
      const auto [trial_set, is_new_set] = trial_sets.try_emplace(evaluation.trials, trial_sets.size());
      if (is_new_set) outline.trial_sets.push_back(outline_of_trials(*evaluation.trials));
      const auto [list, is_new_list] = lists.try_emplace(configurations, lists.size());
      if (is_new_list) outline.configuration_lists.push_back(configurations);

      reports::OutlinedEvaluation& added =
          outline.evaluations.emplace_back(outline_of_folds(*assignment, keys.of(*assignment)));
      added.trial_set = trial_set->second;
      added.configuration_list = list->second;
      added.is_divided = is_divided;
      outline.evaluation_cells.add_row(cells_of_evaluation(evaluation, study.sweep().evaluation));
      if (is_divided) divided_rows += configurations.size();
    }
  }
  return divided_rows;
}

}  // namespace

Outline outline_of(const Study& study, const Share& share, const WorkKeys& keys,
                   std::map<std::string, std::string> provenance) {
  Outline outline;
  outline.provenance = std::move(provenance);
  outline.permutations = study.shuffles();
  if (const int wanted = study.sweep().evaluation.permutations(); wanted > study.shuffles())
    outline.provenance["combined_permutations"] = std::to_string(wanted);
  add_columns(study.sweep(), outline);
  add_configurations(study, keys, outline);
  outline.provenance["divided_rows"] = std::to_string(add_evaluations(study, share, keys, outline));
  return outline;
}

reports::OnLack note_lacks_in(Backlog& backlog, const Study& study, const Share& share,
                              const Outline& outline) {
  share.restrict(backlog);
  // A shard may have two evaluations of one assignment, of which one is divided.
  const auto guards = std::make_shared<std::vector<std::mutex>>(study.assignments().size());

  return [&, guards](int evaluation, Index row, const Tasks& lacking) {
    const Assignment& assignment = *study.assignments()[outline.evaluations[evaluation].number];
    const int c = outline.configurations_of(evaluation)[row];
    const std::size_t place =
        std::ranges::lower_bound(assignment.configurations, c) - assignment.configurations.begin();
    const std::scoped_lock lock((*guards)[assignment.number]);
    backlog.set(assignment, place, share.part_of(lacking, assignment, c));
  };
}

}  // namespace eegsweep::host
