#include <fmt/format.h>

#include "host/cli/commands.hpp"
#include "host/compute/selftest.hpp"
#include "host/record/processor.hpp"
#include "host/record/provenance.hpp"
#include "kernels/cpu/cpu_backend.hpp"

namespace eegsweep::host {

int selftest_command(const BackendRequest& request) {
  const bool everything = request.name == "auto" && !request.device;
  const kernels::GpuSurvey survey = kernels::survey_gpus();
  std::vector<std::function<std::unique_ptr<kernels::Backend>()>> makers;
  for (const kernels::Precision precision : {kernels::Precision::float64, kernels::Precision::float32}) {
    for (const std::string& set : kernels::supported_instruction_sets()) {
      if (everything) makers.emplace_back([=] { return kernels::make_cpu_backend(precision, set); });
    }
    if (request.name == "cpu") {
      makers.emplace_back([=] { return backend_without_gpu({request.name, precision, request.device}); });
      continue;
    }
    for (const int number : allowed_gpus(request, survey))
      makers.emplace_back([=] { return kernels::make_cuda_backend({number, precision}); });
  }

  fmt::print("eegsweep {}, compiler {}\nProcessor: {}\nGPUs: {}{}\n", version(), __VERSION__,
             processor_name(), (survey.gpus.empty() ? "none tested, as " : "") + describe(survey),
             survey.software.empty() ? "" : " (" + survey.software + ")");
  std::size_t checked = 0, failed = 0;
  for (const auto& make : makers) {
    const auto backend = make();
    const SelfTest result = self_test(*backend);
    fmt::print("\n{}, {}: relative errors against the reference back end\n{}", backend->description(),
               name_of(backend->precision()), reports::to_text(result.table));
    for (const std::string& failure : result.failures) fmt::print("  {}\n", failure);
    std::fflush(stdout);
    checked += result.table.rows.size();
    for (const auto& row : result.table.rows) failed += row.back() == "ok" ? 0 : 1;

    // The table's sizes do not reach all of a GPU's eigensolvers.
    if (!result.failures.empty() || backend->capacity().device_bytes == 0) continue;
    if (const std::optional<std::string> fault = first_fault_of(*backend)) {
      fmt::print("  {}\n", *fault);
      ++failed;
    }
  }
  fmt::print("\n{} kernels agree with the reference, and {} do not.\n", checked - failed, failed);
  return failed == 0 ? kDone : kOtherFailure;
}

}  // namespace eegsweep::host
