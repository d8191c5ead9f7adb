#include "host/run/fold_files.hpp"

#include <fmt/format.h>
#include <fstream>

#include "datasets/epoch_file.hpp"
#include "datasets/new_file.hpp"
#include "host/compute/trial_matrices.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::host {
namespace {

/// The same trials, for a model that takes them as they are.
Configuration without_stages(Configuration configuration) {
  const Settings plain{{"embedding", "none"},  {"segments", 1.0},     {"eog", "none"},
                       {"transfer", "none"},   {"wide", "none"},      {"spatial", "none"},
                       {"extractor", "model"}, {"model", ""},         {"input", "trials"},
                       {"selector", "none"},   {"reduction", "none"}, {"classifier", "given"}};
  for (const auto& [key, value] : plain) configuration.settings.set(key, value);
  // Only alignment looks at the matrices.
  if (configuration.settings.is("align", "none")) configuration.settings.set("estimator", "scm");
  if (!configuration.bands.empty()) configuration.bands = {span_of(configuration.bands)};
  return configuration;
}

datasets::Epochs epochs_of(const Input& input, const TrialSignals& signals, int s) {
  const TrialSet& trials = *input.trials;
  const Session& session = trials.cohort->sessions()[s];
  datasets::Epochs epochs;
  epochs.identity = session.identity;
  for (const int channel : trials.cohort->channels_in(session.recordings.front(), input.spec->channels))
    epochs.channels.push_back(session.recordings.front().channels[channel].name);
  epochs.classes = trials.cohort->classes();
  epochs.sfreq = session.sfreq();
  epochs.tmin = session.sample_at(trials.window.low) / session.sfreq();
  epochs.samples = trials.lengths[s];
  epochs.simulated = session.simulated();
  epochs.float32 = false;
  epochs.is_derived = true;
  for (const int k : kernels::sequence(trials.ranges[s].count, trials.ranges[s].first)) {
    epochs.labels.push_back(trials.labels[k]);
    epochs.runs.push_back(trials.runs[k]);
    epochs.data.insert(epochs.data.end(), signals.trials[k].data(),
                       signals.trials[k].data() + signals.trials[k].size());
  }
  return epochs;
}

/// `files` names the epoch file of each of the cohort's sessions.
void add_rows(const Evaluation& evaluation, const std::vector<std::string>& files,
              datasets::NewTextFile& table) {
  const TrialSet& trials = *evaluation.trials;
  const std::vector<std::string> names = fold_names(evaluation);
  for (std::size_t fold = 0; fold < names.size(); ++fold) {
    for (const bool trains : {true, false}) {
      for (const int trial : trains ? evaluation.splits[fold].train : evaluation.splits[fold].test) {
        const int session = trials.observations[trial].session;
        table.add(reports::csv_line({names[fold], trains ? "train" : "test", std::to_string(trial),
                                     files[session], std::to_string(trial - trials.ranges[session].first),
                                     trains ? trials.cohort->classes()[trials.labels[trial]] : ""}));
      }
    }
  }
}

void check_replaceable_by_folds(const std::filesystem::path& path, const std::string& heading) {
  std::error_code ignored;
  if (!std::filesystem::exists(path, ignored)) return;
  std::string start(heading.size(), '\0');
  if (std::filesystem::is_regular_file(path, ignored))
    std::ifstream(path).read(start.data(), std::ssize(start));
  if (start != heading)
    throw InputError(path.string() +
                     ": is no table of folds, and would be replaced; move it away, or choose another --out");
}

}  // namespace

int configuration_to_export(const Study& study) {
  const std::vector<Configuration>& all = study.sweep().configurations;
  const auto found =
      std::ranges::find_if(all, [](const Configuration& own) { return own.settings.has("predictions"); });
  return found == all.end() ? 0 : static_cast<int>(found - all.begin());
}

Index write_folds(const Study& study, int configuration, Workspace& workspace,
                  const std::filesystem::path& folder) {
  const Sweep& sweep = study.sweep();
  if (sweep.evaluation.settings.is("scheme", "online"))
    sweep.evaluation.origins.of("scheme").refuse("a replay has no folds to write; choose another scheme");
  if (sweep.data.reading.holds_covariances())
    sweep.data.origins.of("files").refuse(
        "these files hold covariance matrices, and there are no trials to write; give recordings");
  const std::string heading = reports::csv_line({"fold", "role", "trial", "file", "row", "label"});
  check_replaceable_by_folds(folder / "folds.csv", heading);
  // Across subjects the table grows with the square of their number, so it is never held.
  datasets::NewTextFile table(folder / "folds.csv");
  table.add(heading);

  StageGraph graph;
  const Branch& branch =
      *graph.add(without_stages(sweep.configurations[configuration])).front().pipeline->source->bands.front();
  // The file must keep every channel.
  CovarianceSpec spec = *branch.spec;
  spec.within_rank = false;
  std::map<const TrialSet*, std::vector<std::string>> files;
  Index written = 0, folds = 0;
  for (const Evaluation* evaluation : study.evaluations_with(configuration)) {
    const auto [own, is_new] = files.try_emplace(evaluation->trials);
    if (is_new) {
      const Input input{evaluation->trials, branch.filter, &spec};
      const TrialMatrices matrices(workspace.context, workspace.loader, {input});
      const TrialMatrices::Entry& entry = matrices.of(input);
      if (const Fault* fault = entry.order == 0 ? &kRankTooLow : entry.fault)
        throw InputError(
            fmt::format("{}: {}", input.trials->cohort->sessions().front().name(), fault->message));
      for (int s = 0; s < std::ssize(input.trials->ranges); ++s)
        datasets::write_epoch_file(epochs_of(input, entry.signals, s),
                                   folder / own->second.emplace_back(fmt::format("trials-{}.h5", ++written)));
    }
    add_rows(*evaluation, own->second, table);
    folds += std::ssize(evaluation->splits);
  }
  table.commit();
  return folds;
}

}  // namespace eegsweep::host
