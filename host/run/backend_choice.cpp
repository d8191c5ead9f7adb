#include "host/run/backend_choice.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/compute/selftest.hpp"
#include "host/compute/speed_probe.hpp"
#include "kernels/parallel.hpp"
#include "reports/store/journal.hpp"

namespace eegsweep::host {
namespace {

using Backends = std::vector<std::unique_ptr<kernels::Backend>>;

BackendChoice only(std::unique_ptr<kernels::Backend> backend, std::string reason) {
  BackendChoice choice{{}, std::move(reason)};
  choice.backends.push_back(std::move(backend));
  return choice;
}

/// Opens GPUs, and keeps those that work.
class GpuTrial {
 public:
  /// If it `insists`, a GPU that fails is an error.
  GpuTrial(const BackendRequest& request, const Purpose& purpose, std::vector<int> numbers, bool insists)
      : insists_(insists) {
    int sharers = purpose.local.size;
    if (purpose.local.size > 1) {
      const int count = static_cast<int>(numbers.size()), turn = purpose.local.rank % count;
      sharers = (purpose.local.size - turn + count - 1) / count;
      numbers = {numbers[turn]};
    }
    Backends opened;
    for (const int number : numbers) {
      try {
        opened.push_back(kernels::make_cuda_backend(
            {.device = number, .precision = request.precision, .sharers = sharers}));
      } catch (const std::runtime_error& error) {
        obstacles.push_back(fmt::format("device {} cannot be opened: {}", number, error.what()));
      }
    }
    if (insists && opened.empty()) throw std::runtime_error(obstacles.front());
    // Each GPU needs a thread.
    keep_sound(std::move(opened), purpose.study != nullptr ? purpose.threads : 1);
  }

  Backends sound;
  std::vector<std::string> obstacles;

 private:
  static Index room_of(const std::unique_ptr<kernels::Backend>& gpu) { return gpu->capacity().device_bytes; }

  void keep_sound(Backends opened, int most) {
    std::ranges::stable_sort(opened, std::greater(), room_of);
    for (auto& gpu : opened) {
      if (std::ssize(sound) == most) return;
      // Jobs are cut to fit the fullest GPU.
      if (!sound.empty() && 4 * room_of(gpu) < room_of(sound.front())) {
        obstacles.push_back(gpu->description() + " has too little memory free");
      } else if (passes(*gpu)) {
        sound.push_back(std::move(gpu));
      }
    }
  }

  /// A wrong driver, toolkit or board must not pass its numbers off as results.
  bool passes(kernels::Backend& gpu) {
    const std::optional<std::string> fault = first_fault_of(gpu);
    if (!fault) return true;
    obstacles.push_back(fmt::format("{} failed its self-test: {}", gpu.description(), *fault));
    if (!insists_) return false;
    throw std::runtime_error(
        obstacles.back() +
        ". Nothing was computed. Report the output of `eegsweep selftest`, and use --backend cpu meanwhile");
  }

  bool insists_;
};

/// "cpu" or "cuda" if a run on that back end did not finish in the folder, and else nothing.
std::string interrupted_kind(const std::filesystem::path& folder) {
  try {
    if (folder.empty()) return {};
    const std::string backend =
        reports::Journal::unfinished_results(folder).value_or(reports::Results()).provenance["backend"];
    return backend.starts_with("cpu") ? "cpu" : (backend.starts_with("cuda") ? "cuda" : "");
  } catch (const std::runtime_error&) {
    // The run itself explains a folder that is damaged or in use.
    return {};
  }
}

BackendChoice with_reason(GpuTrial gpus, const std::string& reason) {
  gpus.obstacles.insert(gpus.obstacles.begin(), reason);
  return {std::move(gpus.sound), fmt::format("{}", fmt::join(gpus.obstacles, "; "))};
}

BackendChoice choose_freely(const BackendRequest& request, const Purpose& purpose,
                            const std::vector<int>& numbers) {
  // An allowance for a GPU's start and its self-test.
  constexpr double kSecondsToStart = 3;
  const std::string earlier = interrupted_kind(purpose.folder),
                    as_earlier = "as the interrupted run, whose finished work it keeps";
  std::unique_ptr<kernels::Backend> cpu = cpu_backend(request.precision);
  if (earlier == "cpu") return only(std::move(cpu), as_earlier);
  const bool measures = purpose.study != nullptr && earlier.empty();
  double on_cpu = 0;
  if (measures)
    kernels::with_threads(purpose.threads, [&] { on_cpu = estimated_kernel_seconds(*purpose.study, *cpu); });
  if (measures && on_cpu < kSecondsToStart)
    return only(std::move(cpu), "the sweep is too short for a GPU to pay");
  GpuTrial gpus(request, purpose, numbers, false);
  if (gpus.sound.empty())
    return only(std::move(cpu), fmt::format("no usable GPU: {}", fmt::join(gpus.obstacles, "; ")));
  if (!measures)
    return with_reason(std::move(gpus),
                       earlier.empty() ? "the usable GPU with the most free memory" : as_earlier);
  double rate = 0;
  for (const auto& gpu : gpus.sound) rate += 1 / estimated_kernel_seconds(*purpose.study, *gpu);
  const double gain = on_cpu / (kSecondsToStart + 1 / rate);
  const std::string reason = fmt::format("a short measurement gives the {} {:.2g} times the speed of the CPU",
                                         gpus.sound.size() > 1 ? "GPUs" : "GPU", gain);
  return gain > 1 ? with_reason(std::move(gpus), reason) : only(std::move(cpu), reason);
}

}  // namespace

BackendChoice choose_backends(const BackendRequest& request, const Purpose& purpose) {
  if (auto backend = backend_without_gpu(request)) return only(std::move(backend), "");
  const kernels::GpuSurvey survey = kernels::survey_gpus();
  const std::vector<int> numbers = allowed_gpus(request, survey);
  if (numbers.empty()) return only(cpu_backend(request.precision), "no usable GPU: " + describe(survey));
  if (request.name == "auto" && !request.device && !purpose.has_other_ranks)
    return choose_freely(request, purpose, numbers);
  return with_reason(GpuTrial(request, purpose, numbers, true),
                     request.device
                         ? "as --device asks"
                         : (purpose.has_other_ranks ? "by this process's rank" : "as --backend asks"));
}

}  // namespace eegsweep::host
