#include <fmt/format.h>

#include <fstream>

#include "datasets/new_file.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/show_findings.hpp"
#include "host/config/spelling.hpp"
#include "host/model/model_file.hpp"
#include "host/run/loaded_model.hpp"

namespace eegsweep::host {
namespace {

void check_replaceable_by_predictions(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::exists(path, ignored) || std::filesystem::file_size(path, ignored) == 0) return;
  constexpr std::string_view kHeading = "file,onset,predicted,";
  std::string start(kHeading.size(), '\0');
  // Reading a pipe or a terminal would wait for ever.
  if (std::filesystem::is_regular_file(path, ignored))
    std::ifstream(path).read(start.data(), std::ssize(start));
  if (start != kHeading)
    throw InputError(
        path.string() +
        ": is no table of predictions, and would be replaced; move it away, or choose another --out");
}

/// `keys` say how to read them, and come from the file `origin`. Any `events` replace their cues.
std::vector<DataSpec> data_of_files(const std::vector<std::filesystem::path>& files, const std::string& keys,
                                    const std::string& origin, const std::vector<std::string>& events) {
  std::vector<DataSpec> specs;
  for (const std::filesystem::path& file : files) {
    std::error_code ignored;
    if (!std::filesystem::exists(file, ignored))
      throw InputError(file.string() + ": does not exist; check its name");
    DataSpec data = data_of_file(file, keys, origin);
    const std::map<std::string, std::string> trained_events = data.events;
    if (!events.empty()) data.events.clear();
    for (const std::string& entry : events) {
      const std::size_t equals = entry.rfind('=');
      const std::string label = entry.substr(0, equals);
      const std::string known = trained_events.contains(label) ? trained_events.at(label) : kUnknownClass;
      data.events[label] = equals == std::string::npos ? known : entry.substr(equals + 1);
    }
    data.reading.cue_labels = keys_of(data.events);
    specs.push_back(std::move(data));
  }
  return specs;
}

}  // namespace

int fit_command(const ModelOptions& options, const RunOptions& run) {
  check_replaceable_by_model(run.out);
  Sweep sweep = read_sweep(run.sweep);
  const Training training{options.config.empty() ? winner_of(sweep, options.results) : options.config,
                          options.subject};
  if (!options.sessions.empty()) sweep.data.sessions = options.sessions;
  const LoadedModel loaded(std::move(sweep), training, run);
  const FittedModel& model = loaded.model();
  show_findings(loaded.findings(), !run.quiet);
  save_model(model, run.out);
  if (run.quiet) return kDone;
  fmt::print("{}\nFitted {} (config {}) to {} trials of {}, with {} at {} Hz. The model is {}.\n",
             loaded.hardware().description(), model.pipeline.configuration.method,
             model.pipeline.configuration.hash, loaded.training_trials(),
             options.subject.empty() ? "all subjects" : "subject " + options.subject,
             datasets::counted(std::ssize(model.channels()), "channel"), model.sfreq, run.out.string());
  if (model.key_that_adapts() != nullptr)
    fmt::print("It keeps their covariance matrices, and `eegsweep predict` needs --calibration with it.\n");
  return kDone;
}

int predict_command(const std::filesystem::path& model, const std::vector<std::filesystem::path>& files,
                    const ModelOptions& options, const RunOptions& run) {
  check_replaceable_by_predictions(run.out);
  LoadedModel loaded(model, run);
  const std::string keys =
      run.sweep.empty() ? loaded.model().reading_keys : reading_keys_of(read_sweep_text(run.sweep));
  const std::string origin = (run.sweep.empty() ? model : run.sweep).string();
  const std::vector<DataSpec> specs = data_of_files(files, keys, origin, options.events);

  datasets::Findings findings;
  const Index calibration_trials =
      options.calibration.empty()
          ? 0
          : loaded.calibrate(data_of_files(options.calibration, keys, origin, options.events), findings);
  const auto [table, scored, correct] = loaded.classify(specs, findings);
  show_findings(findings.list(), !run.quiet);
  datasets::write_file(run.out, reports::to_csv(table));
  const auto unclassified = std::ranges::count(
      table.rows, "", [column = table.position("predicted")](const auto& row) { return row[column]; });
  if (!run.quiet)
    fmt::print("{}\nClassified {} of {} trials. The predictions are in {}.\n",
               loaded.hardware().description(), std::ssize(table.rows) - unclassified, table.rows.size(),
               run.out.string());
  if (!run.quiet && calibration_trials > 0)
    fmt::print("The model adapted to {}.\n", datasets::counted(calibration_trials, "calibration trial"));
  if (!run.quiet && scored > 0)
    fmt::print("Accuracy: {:.1f}%, with {} right of the {} whose class is known.\n", 100.0 * correct / scored,
               correct, scored);
  return unclassified == 0 ? kDone : kSomeFailed;
}

}  // namespace eegsweep::host
