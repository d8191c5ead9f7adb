#include <fmt/format.h>

#include <algorithm>

#include "host/cli/commands.hpp"
#include "host/cli/progress_bar.hpp"
#include "host/engine/memory.hpp"
#include "host/engine/plan_text.hpp"
#include "host/engine/runner.hpp"
#include "host/selftest.hpp"
#include "kernels/parallel.hpp"
#include "reports/result_store.hpp"
#include "reports/summary.hpp"

namespace eegsweep::host {
namespace {

Resources resources_for(const RunOptions& options, const kernels::Backend& backend) {
  const auto memory = options.memory.empty() ? default_memory_budget() : parse_bytes(options.memory);
  if (!memory)
    throw InputError(fmt::format("--memory {} is not a size; write it as in 512MiB or 8GiB", options.memory));
  return {options.threads > 0 ? options.threads : kernels::available_threads(), *memory, backend.capacity()};
}

/// A wrong driver, toolkit or board must not pass its numbers off as results.
void check_gpu(kernels::Backend& backend) {
  const std::vector<std::string> failures = self_test(backend, true).failures;
  if (failures.empty()) return;
  throw std::runtime_error(
      fmt::format("{} failed its self-test, so nothing was computed: {}. Report the output of `eegsweep "
                  "selftest`, and use --backend cpu meanwhile",
                  backend.description(), failures.front()));
}

void warn(const std::string& warning) { fmt::print(stderr, "warning: {}\n", warning); }

}  // namespace

int run_command(const RunOptions& options) {
  const Study study(read_sweep(options.sweep));
  const auto [backend, reason] = choose_backend(options.backend);
  const Resources resources = resources_for(options, *backend);
  const Plan plan = make_plan(study, resources);
  const std::filesystem::path folder =
      options.out.empty() ? options.sweep.stem().concat("-results") : options.out;
  if (!options.quiet) {
    fmt::print("{}\nBack end: {}, {}, {} thread{}{}\n\n", headline(study), backend->description(),
               name_of(backend->precision()), resources.threads, resources.threads == 1 ? "" : "s",
               reason.empty() ? "" : " (" + reason + ")");
    std::fflush(stdout);
  }

  if (resources.backend.device_bytes > 0) check_gpu(*backend);

  ProgressBar bar(!options.quiet);
  const Listener listener{[&](double share) { bar.update(share); },
                          [&](const std::string& warning) {
                            bar.erase();
                            warn(warning);
                          }};
  const reports::Results results = run_study(study, plan, resources, *backend, folder, listener);
  bar.erase();
  if (!options.quiet) {
    fmt::print("{}\nFinished in {} s. The results are in {} and results.h5 beside it.\n",
               reports::summarize(results), results.provenance.at("seconds"),
               (folder / "results.csv").string());
    std::fflush(stdout);
  }
  const std::string failures = reports::describe_failures(results.table);
  fmt::print(stderr, "{}", failures);
  return failures.empty() ? kDone : kSomeFailed;
}

int plan_command(const RunOptions& options) {
  const Study study(read_sweep(options.sweep));
  const Resources resources = resources_for(options, *choose_backend(options.backend).backend);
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
