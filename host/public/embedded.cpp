#include "host/public/embedded.hpp"

#include <fmt/format.h>

#include "datasets/file_error.hpp"
#include "host/run/runner.hpp"
#include "reports/store/output_folder.hpp"

namespace eegsweep::host {

HardwareOptions hardware_options_of(const Options& options) {
  if (options.backend != "auto" && options.backend != "cpu" && options.backend != "cuda" &&
      options.backend != "reference")
    throw BadInput(
        fmt::format("there is no back end \"{}\"; choose auto, cpu, cuda or reference", options.backend));
  if (options.precision != "float64" && options.precision != "float32")
    throw BadInput(fmt::format("there is no precision \"{}\"; choose float64 or float32", options.precision));
  if (options.threads < 0 || options.threads > kMostThreads)
    throw BadInput(
        fmt::format("threads is {}; choose 1 to {}, or 0 for every core", options.threads, kMostThreads));
  HardwareOptions run;
  run.backend = {options.backend,
                 options.precision == "float32" ? kernels::Precision::float32 : kernels::Precision::float64};
  if (options.device >= 0) run.backend.device = options.device;
  run.threads = options.threads;
  run.memory = options.memory;
  return run;
}

std::vector<std::string> warnings_among(const std::vector<datasets::Finding>& findings) {
  std::vector<std::string> messages;
  for (const datasets::Finding& finding : findings) {
    if (finding.severity == datasets::Severity::warning) messages.push_back(finding.message);
  }
  return messages;
}

void with_public_errors(const std::function<void()>& work) {
  try {
    work();
  } catch (const Refusal& refusal) {
    std::string text = fmt::format("{}\n{}", refusal.what(), findings_text(refusal.findings));
    text.pop_back();
    throw BadInput(text);
  } catch (const InputError& error) {
    throw BadInput(error.what());
  } catch (const datasets::FileError& error) {
    throw BadInput(error.what());
  } catch (const reports::UnusableFolder& error) {
    throw BadInput(error.what());
  }
}

Results run_embedded(const std::function<Sweep()>& read, const Options& options, bool strict) {
  Results results;
  with_public_errors([&] {
    Hardware hardware(hardware_options_of(options));
    const Study study = hardware.study_of(read());
    if (strict) study.refuse_warnings();
    results.folder = result_folder(study.sweep().path, options.out);
    hardware.choose_for_sweeps({&study}, results.folder);
    const Plan plan = make_plan(study, hardware.resources());
    results.backend = hardware.description();
    Listener listener;
    if (options.on_progress) listener.on_progress = options.on_progress;
    listener.on_findings = [&](const std::vector<datasets::Finding>& findings) {
      std::ranges::move(warnings_among(findings), std::back_inserter(results.warnings));
    };
    Team alone;
    RunSummary done = run_study(study, plan, hardware.resources(), hardware.checked_backends(),
                                {results.folder}, listener, alone);
    results.summary = std::move(done.texts.summary);
    results.failures = std::move(done.texts.failures);
  });
  return results;
}

}  // namespace eegsweep::host
