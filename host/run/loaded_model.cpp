#include "host/run/loaded_model.hpp"

#include <fmt/format.h>

#include "host/model/model_file.hpp"
#include "host/run/runner.hpp"
#include "kernels/parallel.hpp"
#include "reports/analysis/runs.hpp"
#include "reports/store/shards.hpp"

namespace eegsweep::host {

LoadedModel::LoadedModel(Sweep sweep, const Training& training, const HardwareOptions& options)
    : hardware_(options) {
  const int threads = hardware_.threads();
  const Study study(std::move(sweep), threads, training);
  hardware_.choose_for_training(study);
  findings_ = study.findings();
  training_trials_ = study.trials_of(study.populations().back(), 0).size();
  Workspace workspace(study, make_plan(study, hardware_.resources()), hardware_.checked_backend());
  kernels::with_threads(threads, [&] { model_ = fit_model(study, workspace); });
  predictor_.emplace(model_.pipeline, hardware_.checked_backend());
}

LoadedModel::LoadedModel(const std::filesystem::path& file, const HardwareOptions& options)
    : hardware_(options), model_(load_model(file)) {
  predictor_.emplace(model_.pipeline, hardware_.checked_backend());
}

void LoadedModel::rename_classes(std::vector<std::string> names, std::string type) {
  if (names.size() != model_.classes.size())
    throw InputError("a class has no usable trial; check its trials for flat signals, or leave it out");
  model_.classes = std::move(names);
  model_.class_type = std::move(type);
}

Classification LoadedModel::classify(const EpochArray& epochs) {
  const std::scoped_lock lock(turn_);
  Classification found;
  kernels::with_threads(hardware_.threads(), [&] { found = classify_epochs(model_, *predictor_, epochs); });
  return found;
}

PredictedTable LoadedModel::classify(std::span<const DataSpec> files, datasets::Findings& findings) {
  const std::scoped_lock lock(turn_);
  PredictedTable found;
  kernels::with_threads(hardware_.threads(), [&] {
    found = classify_recordings(model_, *predictor_, files, hardware_.resources().memory, findings);
  });
  return found;
}

std::string winner_of(const Sweep& sweep, const std::filesystem::path& results) {
  if (sweep.configurations.size() == 1) return sweep.configurations.front().hash;
  const std::filesystem::path folder = result_folder(sweep.path, results);
  std::error_code ignored;
  const reports::ResultParts parts = reports::parts_of(folder);
  if (!std::filesystem::exists(parts.folders.front() / "results.h5", ignored))
    throw InputError(fmt::format(
        "{}: has {} configurations, and {} holds no finished run to choose by; run the sweep, name its "
        "folder with --results, or name a configuration with --config",
        sweep.path.string(), sweep.configurations.size(), folder.string()));
  if (!parts.missing.empty()) throw InputError(parts.missing + ", or name a configuration with --config");
  const reports::Runs runs(parts);
  if (runs.is_partial())
    throw InputError(
        folder.string() +
        ": its last run is unfinished, or is one shard of several; finish the sweep and name its whole "
        "folder, or name a configuration with --config");
  const reports::Standings standings(runs.merged());
  if (standings.plain.empty() || !standings.plain.front().complete)
    throw InputError(folder.string() +
                     ": no configuration succeeded on every subject; name one with --config");
  return standings.cell(standings.plain.front(), "config");
}

}  // namespace eegsweep::host
