#pragma once

#include <cstdlib>

#include "datasets/simulator.hpp"
#include "host/compute/cross_validator.hpp"
#include "host/compute/workspace.hpp"

namespace eegsweep::testing {

/// A folder of simulated epoch files that removes itself.
class SimulatedFolder {
 public:
  /// With `eog`, the last channel is named as one.
  explicit SimulatedFolder(const datasets::Simulation& simulation, int subjects = 1, int sessions = 1,
                           bool eog = false) {
    std::string pattern = (std::filesystem::temp_directory_path() / "eegsweep-XXXXXX").string();
    path_ = mkdtemp(pattern.data());
    for (int k = 0; k < subjects * sessions; ++k) {
      datasets::Epochs epochs = datasets::simulate_session(simulation, 1 + k / sessions, 1 + k % sessions);
      if (eog) epochs.channels.back() = "EOG";
      datasets::write_epoch_file(epochs, path_ / (std::to_string(k) + ".h5"));
    }
  }
  ~SimulatedFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  SimulatedFolder(const SimulatedFolder&) = delete;
  SimulatedFolder& operator=(const SimulatedFolder&) = delete;

  const std::filesystem::path& path() const { return path_; }
  /// `tables` is a sweep file less its [data].
  host::Sweep sweep(const std::string& tables) const {
    return host::parse_sweep("[data]\nfiles = '*.h5'\n" + tables, path_ / "sweep.toml");
  }

 private:
  std::filesystem::path path_;
};

/// Every configuration of a study with one window, on the given folds of one of its trial sets.
inline host::Outcomes outcomes_on(const host::Study& study, kernels::Backend& backend,
                                  const host::TrialSet& trials, std::span<const host::Split> splits) {
  host::Workspace workspace(study, host::make_plan(study, {1, 1e9}), backend);
  host::Context& context = workspace.context;
  host::SessionLoader& loader = workspace.loader;
  std::set<host::Input> inputs;
  host::FoldTask task{&trials, splits, {}};
  for (int c = 0; c < std::ssize(study.sweep().configurations); ++c) {
    task.configurations.push_back(&study.candidates(c));
    for (const host::Branch* branch : study.branches(c))
      inputs.insert({&trials, branch->filter, branch->spec});
  }
  const host::TrialMatrices matrices(context, loader, inputs);
  return host::CrossValidator(context, loader, matrices, 1e7, [](double) {}).run(std::span(&task, 1)).front();
}

}  // namespace eegsweep::testing
