#include <fmt/format.h>

#include <set>

#include <cmath>
#include <numeric>
#include "datasets/text.hpp"
#include "host/cli/commands.hpp"
#include "host/reproduce/data_folder.hpp"
#include "host/reproduce/paper_figures.hpp"
#include "kernels/parallel.hpp"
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
  ReadyExperiment(const fs::path& sweep, int threads) : study(read_sweep(sweep), threads) {}

  Study study;
  Plan plan;
};

/// Gathers the experiments' tables and figures, for the terminal, comparison.csv and the report.
class Comparison {
 public:
  Comparison(const Paper& paper, const RunOptions& options, fs::path out)
      : paper_(paper), options_(options), out_(std::move(out)), document_{"eegsweep: " + paper.citation} {
    if (!paper.note.empty()) document_.add(reports::Paragraph{paper.note});
  }

  void add(const Experiment& experiment, const FinishedExperiment& finished) {
    const bool simulated = finished.study.simulated();
    const std::size_t first = document_.blocks.size();
    const auto title_of = [&](const std::string& title) {
      return fmt::format("{}: {}{}", experiment.dataset.name, title, simulated ? " (SIMULATED DATA)" : "");
    };
    for (const reports::PublishedTable& table : experiment.tables) {
      const std::vector<reports::FigurePair> pairs = reports::pair_figures(table, finished.runs);
      document_.add(reports::CaptionedTable{fmt::format("{}-{}", experiment.dataset.name, table.measure),
                                            title_of(table.title), reports::comparison_table(table, pairs)});
      add_note(table.note);
      for (const std::string& sentence : reports::test_sentences(table, pairs)) add_note(sentence);
      for (const auto& [label, subject, ours, published] : pairs)
        figures_.rows.push_back(
            {experiment.dataset.name, table.title, label, subject, ours, published, to_string(simulated)});
      if (table.measure == "error" && table.figures.contains(paper_.runner_up.method)) {
        std::ranges::copy(reports::leads_over_runner_up(pairs, paper_.runner_up.method),
                          std::back_inserter(leads_));
        leads_are_simulated_ |= simulated;
      }
    }
    for (const PaperFigure& figure : experiment.figures) {
      if (figure.kind == "scaling") {
        add_scaling(figure, finished.study.sweep().path, title_of(figure.title));
      } else {
        add_paper_figure(figure, finished, fmt::format("{}-{}", experiment.dataset.name, figure.kind),
                         title_of(figure.title), document_);
      }
      add_note(figure.note);
    }
    publish(first);
  }

  void finish() {
    const std::size_t first = document_.blocks.size();
    if (const RunnerUpTest& test = paper_.runner_up; leads_.size() > 1) {
      const double lead = std::accumulate(leads_.begin(), leads_.end(), 0.0) / std::ssize(leads_);
      add_note(fmt::format(
          "{}{}: against each data set's best other method, {} has {:.2f} points {} error over "
          "{} subjects; two-sided paired t-test, p = {:.3g}. The paper has p = {}.",
          test.title, leads_are_simulated_ ? " (SIMULATED DATA)" : "", test.method, std::abs(lead),
          lead < 0 ? "more" : "less", leads_.size(), reports::paired_t_test(leads_).p, test.p));
    }
    publish(first);
  }

 private:
  void add_note(const std::string& text) {
    if (!text.empty()) document_.add(reports::Paragraph{text});
  }

  void add_scaling(const PaperFigure& figure, const fs::path& sweep, const std::string& title) {
    RunOptions run = options_;
    run.sweep = sweep;
    run.out = out_ / (sweep.stem().string() + "-scaling");
    if (!run.quiet) fmt::print("\n{}\n", title);
    scaling_command({.methods = figure.methods, .channels = {}, .trials = {}, .bands = {}}, run);
    add_note(fmt::format("{}: see {}/report.html.", title, run.out.filename().string()));
  }

  /// Writes both files anew, and prints the blocks from `first` on.
  void publish(std::size_t first) const {
    reports::OutputFolder(out_).write("comparison.csv", reports::to_csv(figures_));
    reports::write_document(document_, out_);
    for (std::size_t k = first; k < document_.blocks.size() && !options_.quiet; ++k) {
      if (const auto* table = std::get_if<reports::CaptionedTable>(&document_.blocks[k]))
        fmt::print("\n{}\n{}", table->caption, reports::to_text(table->table));
      if (const auto* note = std::get_if<reports::Paragraph>(&document_.blocks[k]))
        fmt::print("  {}\n", note->text);
    }
  }

  const Paper& paper_;
  const RunOptions& options_;
  fs::path out_;
  reports::Document document_;
  reports::Table figures_{{"dataset", "table", "row", "subject", "ours", "published", "simulated"}, {}};
  std::vector<double> leads_;
  bool leads_are_simulated_ = false;
};

std::string titles_of(const Experiment& experiment) {
  std::string titles;
  for (const reports::PublishedTable& table : experiment.tables)
    titles += fmt::format("  {}: {}\n", experiment.dataset.name, table.title);
  for (const PaperFigure& figure : experiment.figures)
    titles += fmt::format("  {}: {}\n", experiment.dataset.name, figure.title);
  return titles;
}

}  // namespace

int reproduce_command(const std::string& name, fs::path data, int simulated_subjects,
                      const RunOptions& options) {
  if (name.empty()) {
    for (const Paper& paper : shipped_papers())
      fmt::print("{}: {}\n  data: {}\n", paper.name, paper.citation, datasets_of(paper));
    return kDone;
  }
  const Paper paper = paper_named(name);
  if (data.empty() && simulated_subjects == 0)
    throw InputError("name a folder of epoch files of " + datasets_of(paper) +
                     " with --data, or try the protocol with --simulate 1");
  Hardware hardware(options);
  const fs::path out = options.out.empty() ? fs::path(paper.name + "-results") : options.out;
  reports::OutputFolder(out).claim({"comparison.csv", "report.html"});
  if (simulated_subjects > 0) {
    data = out / fmt::format("simulated-{}", simulated_subjects);
    write_stand_ins(paper, simulated_subjects, data);
  }
  const DataFolder folder(data);

  std::map<const Experiment*, ReadyExperiment> ready;
  for (const Experiment& experiment : paper.experiments) {
    const std::optional<std::string> sweep = folder.sweep_for(experiment);
    if (!sweep) continue;
    const fs::path path = out / fmt::format("{}-{}.toml", experiment.name, experiment.dataset.name);
    reports::OutputFolder(out).write(path.filename(), *sweep);
    ready.try_emplace(&experiment, path, hardware.threads());
  }
  if (ready.empty()) {
    throw InputError(
        fmt::format("{} holds {}, and {} needs {}; make them with `eegsweep import`, or check the files' "
                    "attributes \"dataset\" and \"session\"",
                    data.string(), folder.contents(), paper.name, datasets_of(paper)));
  }

  std::vector<const Study*> studies;
  studies.reserve(ready.size());
  for (const auto& [experiment, prepared] : ready) studies.push_back(&prepared.study);
  hardware.choose_for_sweeps(std::move(studies));
  for (auto& [experiment, prepared] : ready) prepared.plan = make_plan(prepared.study, hardware.resources());

  if (!options.quiet) fmt::print("{}\n{}{}\n", paper.citation, paper.note, hardware.description());
  Comparison comparison(paper, options, out);
  std::string not_run;
  ExitStatus status = kDone;
  Team alone;
  for (const Experiment& experiment : paper.experiments) {
    if (!ready.contains(&experiment)) {
      not_run += titles_of(experiment);
      continue;
    }
    const auto& [study, plan] = ready.at(&experiment);
    const fs::path results = out / study.sweep().path.stem();
    const RunSummary done = run_in_view(hardware, study, plan, {results}, alone, options.quiet);
    Workspace workspace(study, plan, hardware.checked_backend());
    kernels::with_threads(hardware.threads(), [&] {
      comparison.add(experiment,
                     {ready.at(&experiment).study, workspace, reports::Runs(reports::run_in(results))});
    });
    status = std::max(status, report_failures(done.texts.failures));
  }
  comparison.finish();
  if (options.quiet) return status;
  if (!not_run.empty()) fmt::print("\nNot run, since {} lacks the data:\n{}", data.string(), not_run);
  fmt::print(
      "\nThe tables and figures are in {}, with comparison.csv, the sweep files and their results beside "
      "it.\n",
      (out / "report.html").string());
  return status;
}

}  // namespace eegsweep::host
