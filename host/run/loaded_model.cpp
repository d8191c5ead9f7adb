#include "host/run/loaded_model.hpp"

#include <fmt/format.h>

#include "host/model/model_file.hpp"
#include "host/model/new_user.hpp"
#include "host/run/runner.hpp"
#include "kernels/parallel.hpp"
#include "reports/analysis/runs.hpp"
#include "reports/store/shards.hpp"

namespace eegsweep::host {

LoadedModel::LoadedModel(Sweep sweep, const Training& training, const HardwareOptions& options)
    : hardware_(options), origin_(sweep.path.string()) {
  const int threads = hardware_.threads();
  const Study study(std::move(sweep), threads, training);
  hardware_.choose_for_training(study);
  findings_ = study.findings();
  training_trials_ = study.trials_of(study.populations().back(), 0).size();
  Workspace workspace(study, make_plan(study, hardware_.resources()), hardware_.checked_backend());
  kernels::with_threads(threads, [&] { model_ = fit_model(study, workspace); });
  if (model_.key_that_adapts() == nullptr) predictor_.emplace(model_.pipeline, hardware_.checked_backend());
}

LoadedModel::LoadedModel(const std::filesystem::path& file, const HardwareOptions& options)
    : hardware_(options), origin_(file.string()), model_(load_model(file)) {
  if (model_.key_that_adapts() == nullptr) predictor_.emplace(model_.pipeline, hardware_.checked_backend());
}

void LoadedModel::rename_classes(std::vector<std::string> names, std::string type) {
  if (names.size() != model_.classes.size())
    throw InputError("a class has no usable trial; check its trials for flat signals, or leave it out");
  model_.classes = std::move(names);
  model_.class_type = std::move(type);
}

void LoadedModel::check_needs_no_calibration() const {
  if (const char* key = model_.key_that_adapts())
    throw InputError(fmt::format(
        "{}: with {}, \"{}\" adapts to a new user and needs labelled trials of that user; give them to "
        "`eegsweep predict` with --calibration, or fit a model without that key",
        origin_, key, model_.pipeline.configuration.method));
}

Index LoadedModel::calibrate(std::span<const DataSpec> files, datasets::Findings& findings) {
  if (model_.key_that_adapts() == nullptr)
    throw InputError(origin_ +
                     ": is fitted already, and learns nothing from a calibration; leave out --calibration, "
                     "or fit a model with recenter or transfer");

  const std::scoped_lock lock(turn_);
  const double memory = hardware_.resources().memory;
  calibrated_.emplace(model_, origin_, hardware_.checked_backend(), memory);
  Index trials = 0;
  kernels::with_threads(hardware_.threads(), [&] {
    trials = calibrate_on_recordings(model_, *calibrated_, files, memory, findings);
  });
  return trials;
}

Classification LoadedModel::classify(const EpochArray& epochs) {
  check_needs_no_calibration();
  const std::scoped_lock lock(turn_);
  Classification found;
  kernels::with_threads(hardware_.threads(), [&] { found = classify_epochs(model_, *predictor_, epochs); });
  return found;
}

PredictedTable LoadedModel::classify(std::span<const DataSpec> files, datasets::Findings& findings) {
  const std::scoped_lock lock(turn_);
  if (!calibrated_) check_needs_no_calibration();
  SessionClassifier& classifier = calibrated_ ? static_cast<SessionClassifier&>(*calibrated_) : *predictor_;
  PredictedTable found;
  kernels::with_threads(hardware_.threads(), [&] {
    found = classify_recordings(model_, classifier, files, hardware_.resources().memory, findings);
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
