#include <fmt/format.h>

#include "host/cli/commands.hpp"

namespace eegsweep::host {

int gpu_report_command(const GpuReportOptions& options) {
  const StepOutcome worst = write_gpu_report(options);
  fmt::print("Please send {} to the project. It holds no recordings.\n", options.out.string());
  if (worst == StepOutcome::failed) return kOtherFailure;
  return worst == StepOutcome::passed ? kDone : kSomeFailed;
}

}  // namespace eegsweep::host
