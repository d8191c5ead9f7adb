#include <fmt/format.h>

#include <set>

#include "datasets/text.hpp"
#include "host/cli/commands.hpp"
#include "host/reproduce/data_folder.hpp"
#include "reports/store/result_store.hpp"

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;

Paper paper_named(const std::string& name) {
  std::vector<std::string> names;
  for (Paper& paper : shipped_papers()) {
    if (paper.name == datasets::lower_case(name)) return std::move(paper);
    names.push_back(paper.name);
  }
  throw InputError(fmt::format("unknown paper \"{}\"; choose among {}", name, fmt::join(names, ", ")));
}

std::string datasets_of(const Paper& paper) {
  std::set<std::string> names;
  for (const Experiment& experiment : paper.experiments) {
    const PaperDataset& dataset = experiment.dataset;
    names.insert(dataset.name + (dataset.sessions.empty() ? "" : " (sessions " + dataset.sessions + ")"));
  }
  return fmt::format("{}", fmt::join(names, ", "));
}

/// An experiment whose data is at hand and has passed every check.
struct ReadyExperiment {
  ReadyExperiment(const fs::path& sweep, const Resources& resources)
      : study(read_sweep(sweep), resources.threads), plan(make_plan(study, resources)) {}

  Study study;
  Plan plan;
};

/// Returns the text of the experiment's tables, and adds their figures to `all`.
std::string compare(const Experiment& experiment, const reports::Table& results, bool simulated,
                    reports::Table& all) {
  std::string text;
  for (const reports::PublishedTable& table : experiment.tables) {
    const std::vector<reports::FigurePair> pairs = reports::pair_figures(table, results);
    text += fmt::format("\n{}: {}{}\n{}", experiment.dataset.name, table.title,
                        simulated ? " (SIMULATED DATA)" : "", reports::comparison_text(table, pairs));
    if (!table.note.empty()) text += fmt::format("  {}\n", table.note);
    for (const auto& [label, subject, ours, published] : pairs)
      all.rows.push_back(
          {experiment.dataset.name, table.title, label, subject, ours, published, to_string(simulated)});
  }
  return text;
}

}  // namespace

int reproduce_command(const std::string& name, const fs::path& data, const RunOptions& options) {
  if (name.empty()) {
    for (const Paper& paper : shipped_papers())
      fmt::print("{}: {}\n  data: {}\n", paper.name, paper.citation, datasets_of(paper));
    return kDone;
  }
  const Paper paper = paper_named(name);
  if (data.empty())
    throw InputError("name a folder of epoch files of " + datasets_of(paper) + " with --data");
  const DataFolder folder(data);
  const Hardware hardware(options);
  const fs::path out = options.out.empty() ? fs::path(paper.name + "-results") : options.out;

  reports::OutputFolder(out).claim({"comparison.csv"});

  std::map<const Experiment*, ReadyExperiment> ready;
  for (const Experiment& experiment : paper.experiments) {
    const std::optional<std::string> sweep = folder.sweep_for(experiment);
    if (!sweep) continue;
    const fs::path path = out / fmt::format("{}-{}.toml", experiment.name, experiment.dataset.name);
    reports::OutputFolder(out).write(path.filename(), *sweep);
    ready.try_emplace(&experiment, path, hardware.resources());
  }
  if (ready.empty()) {
    throw InputError(
        fmt::format("{} holds {}, and {} needs {}; make them with `eegsweep import`, or check the files' "
                    "attributes \"dataset\" and \"session\"",
                    data.string(), folder.contents(), paper.name, datasets_of(paper)));
  }

  if (!options.quiet) fmt::print("{}\n{}{}\n", paper.citation, paper.note, hardware.description());
  reports::Table figures{{"dataset", "table", "row", "subject", "ours", "published", "simulated"}, {}};
  std::string not_run;
  ExitStatus status = kDone;
  Team alone;
  for (const Experiment& experiment : paper.experiments) {
    if (!ready.contains(&experiment)) {
      for (const reports::PublishedTable& table : experiment.tables)
        not_run += fmt::format("  {}: {}\n", experiment.dataset.name, table.title);
      continue;
    }
    const auto& [study, plan] = ready.at(&experiment);
    const fs::path results = out / study.sweep().path.stem();
    const RunSummary done = run_in_view(hardware, study, plan, results, alone, options.quiet);
    const std::string text =
        compare(experiment, reports::read_results(results).table, study.simulated(), figures);
    reports::OutputFolder(out).write("comparison.csv", reports::to_csv(figures));
    if (!options.quiet) fmt::print("{}", text);
    status = std::max(status, report_failures(done.texts.failures));
  }
  if (options.quiet) return status;
  if (!not_run.empty()) fmt::print("\nNot run, since {} lacks the data:\n{}", data.string(), not_run);
  fmt::print("\nThese figures are in {}, with the sweep files and their results beside it.\n",
             (out / "comparison.csv").string());
  return status;
}

}  // namespace eegsweep::host
