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
  return kDone;
}

int predict_command(const std::filesystem::path& model, const std::vector<std::filesystem::path>& files,
                    const ModelOptions& options, const RunOptions& run) {
  check_replaceable_by_predictions(run.out);
  LoadedModel loaded(model, run);
  const std::string keys =
      run.sweep.empty() ? loaded.model().reading_keys : reading_keys_of(read_sweep_text(run.sweep));
  std::vector<DataSpec> specs;
  for (const std::filesystem::path& file : files) {
    std::error_code ignored;
    if (!std::filesystem::exists(file, ignored))
      throw InputError(file.string() + ": does not exist; check its name");
    DataSpec data = data_of_file(file, keys, (run.sweep.empty() ? model : run.sweep).string());
    const std::map<std::string, std::string> trained_events = data.events;
    if (!options.events.empty()) data.events.clear();
    for (const std::string& entry : options.events) {
      const std::size_t equals = entry.rfind('=');
      const std::string label = entry.substr(0, equals);
      const std::string known = trained_events.contains(label) ? trained_events.at(label) : kUnknownClass;
      data.events[label] = equals == std::string::npos ? known : entry.substr(equals + 1);
    }
    data.reading.cue_labels = keys_of(data.events);
    specs.push_back(std::move(data));
  }

  datasets::Findings findings;
  const auto [table, scored, correct] = loaded.classify(specs, findings);
  show_findings(findings.list(), !run.quiet);
  datasets::write_file(run.out, reports::to_csv(table));
  const auto unclassified = std::ranges::count(
      table.rows, "", [column = table.position("predicted")](const auto& row) { return row[column]; });
  if (!run.quiet)
    fmt::print("{}\nClassified {} of {} trials. The predictions are in {}.\n",
               loaded.hardware().description(), std::ssize(table.rows) - unclassified, table.rows.size(),
               run.out.string());
  if (!run.quiet && scored > 0)
    fmt::print("Accuracy: {:.1f}%, with {} right of the {} whose class is known.\n", 100.0 * correct / scored,
               correct, scored);
  return unclassified == 0 ? kDone : kSomeFailed;
}

}  // namespace eegsweep::host
