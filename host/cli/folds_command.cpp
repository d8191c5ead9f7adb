#include <fmt/format.h>

#include "host/cli/commands.hpp"
#include "host/cli/show_findings.hpp"
#include "host/run/fold_files.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {

int folds_command(const RunOptions& options) {
  const Hardware hardware(options);
  Sweep sweep = read_sweep(options.sweep);
  sweep.awaits_predictions = true;
  const Study study = hardware.study_of(std::move(sweep));
  show_findings(study.findings(), !options.quiet);
  Workspace workspace(study, make_plan(study, hardware.resources()), *hardware.checked_backends().front());
  const int c = configuration_to_export(study);
  Index folds = 0;
  kernels::with_threads(hardware.threads(), [&] { folds = write_folds(study, c, workspace, options.out); });
  if (options.quiet) return kDone;
  const Configuration& configuration = study.sweep().configurations[c];
  fmt::print("{} lists {}. The trials beside it are those of {}: {}, window {} s, channels {}.\n",
             (options.out / "folds.csv").string(), datasets::counted(folds, "fold"), configuration.method,
             configuration.bands.empty() ? "no band-pass"
                                         : fmt::format("band {} Hz", to_string(span_of(configuration.bands))),
             to_string(configuration.settings.interval("window")), configuration.channels.name);
  return kDone;
}

}  // namespace eegsweep::host
