#include <fmt/format.h>

#include "host/cli/sweep_runner.hpp"
#include "host/engine/plan_text.hpp"

namespace eegsweep::host {

int run_command(const RunOptions& options) {
  const SweepRunner runner(options);
  const Study study = runner.study_of(read_sweep(options.sweep));
  const Plan plan = make_plan(study, runner.resources());
  const std::filesystem::path folder =
      options.out.empty() ? options.sweep.stem().concat("-results") : options.out;
  if (!options.quiet) fmt::print("{}\n{}\n\n", headline(study), runner.description());
  const RunSummary done = runner.run(study, plan, folder);
  if (!options.quiet) {
    fmt::print("{}\nFinished in {:.2f} s{}. The report is {}, with results.csv and results.h5 beside it.\n",
               done.texts.summary, done.seconds,
               done.reused == 0 ? "" : fmt::format(", with {} rows from earlier runs", done.reused),
               (folder / "report.html").string());
  }
  return report_failures(done.texts.failures);
}

int plan_command(const RunOptions& options) {
  const SweepRunner runner(options);
  const Study study = runner.study_of(read_sweep(options.sweep));
  const Resources& resources = runner.resources();
  fmt::print("{}", describe(study, make_plan(study, resources), resources));
  for (const std::string& warning : study.warnings()) warn(warning);
  return kDone;
}

int report_command(const std::vector<std::filesystem::path>& folders, std::filesystem::path out) {
  if (out.empty()) out = folders.size() == 1 ? folders.front() : "comparison";
  const reports::ReportTexts texts = reports::write_report(folders, out);
  fmt::print("{}{}\nThe report is {}.\n", texts.summary, texts.failures, (out / "report.html").string());
  return kDone;
}

}  // namespace eegsweep::host
