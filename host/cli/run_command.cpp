#include <fmt/format.h>

#include "host/cli/sweep_runner.hpp"
#include "host/engine/plan_text.hpp"
#include "reports/result_store.hpp"
#include "reports/summary.hpp"

namespace eegsweep::host {

int run_command(const RunOptions& options) {
  const SweepRunner runner(options);
  const Study study = runner.study_of(read_sweep(options.sweep));
  const Plan plan = make_plan(study, runner.resources());
  const std::filesystem::path folder =
      options.out.empty() ? options.sweep.stem().concat("-results") : options.out;
  if (!options.quiet) fmt::print("{}\n{}\n\n", headline(study), runner.description());
  const reports::Results results = runner.run(study, plan, folder);
  if (!options.quiet) {
    const std::string& reused = results.provenance.at("rows_reused");
    fmt::print("{}\nFinished in {} s{}. The results are in {} and results.h5 beside it.\n",
               reports::summarize(results), results.provenance.at("seconds"),
               reused == "0" ? "" : ", with " + reused + " rows from earlier runs",
               (folder / "results.csv").string());
  }
  return report_failures(results);
}

int plan_command(const RunOptions& options) {
  const SweepRunner runner(options);
  const Study study = runner.study_of(read_sweep(options.sweep));
  const Resources& resources = runner.resources();
  fmt::print("{}", describe(study, make_plan(study, resources), resources));
  for (const std::string& warning : study.warnings()) warn(warning);
  return kDone;
}

int report_command(const std::filesystem::path& folder) {
  const reports::Results results = reports::read_results(folder);
  fmt::print("{}{}", reports::summarize(results), reports::describe_failures(results.table));
  return kDone;
}

}  // namespace eegsweep::host
