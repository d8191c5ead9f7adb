#include "host/run/backend_choice.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/compute/selftest.hpp"
#include "host/compute/speed_probe.hpp"
#include "kernels/parallel.hpp"
#include "reports/store/notices.hpp"
#include "reports/store/result_store.hpp"

namespace eegsweep::host {
namespace {

using Backends = std::vector<std::unique_ptr<kernels::Backend>>;

BackendChoice only(std::unique_ptr<kernels::Backend> backend, std::string reason) {
  BackendChoice choice{{}, std::move(reason)};
  choice.backends.push_back(std::move(backend));
  return choice;
}

/// Opens GPUs, and keeps those that work. When it ends, it gives up every GPU that no one has taken from it.
class GpuTrial {
 public:
  /// If it `insists`, a GPU that fails is an error.
  GpuTrial(const BackendRequest& request, const Purpose& purpose, bool insists)
      : survey_(kernels::survey_gpus()), insists_(insists) {
    const std::vector<int> numbers =
        purpose.turn ? std::vector{purpose.turn->device} : allowed_gpus(request, survey_);
    if (numbers.empty()) obstacles_.push_back(describe(survey_));

    Backends opened;
    for (const int number : numbers) {
      tried_.push_back(survey_.gpus.at(number));
      try {
        opened.push_back(kernels::make_cuda_backend({.device = number,
                                                     .precision = request.precision,
                                                     .sharers = purpose.turn.value_or(GpuTurn()).sharers}));
      } catch (const std::runtime_error& error) {
        obstacles_.push_back(fmt::format("device {} cannot be opened: {}", number, error.what()));
      }
    }
    if (insists && opened.empty()) throw std::runtime_error(obstacles_.front());
    kernels::with_threads(purpose.threads, [&] { keep_sound(std::move(opened), purpose.most_gpus); });
  }

  ~GpuTrial() {
    sound_.clear();
    for (const kernels::Gpu& gpu : tried_) kernels::release_gpu(gpu);
  }
  GpuTrial(const GpuTrial&) = delete;
  GpuTrial& operator=(const GpuTrial&) = delete;

  const Backends& sound() const { return sound_; }
  std::string obstacles() const { return fmt::format("{}", fmt::join(obstacles_, "; ")); }

  BackendChoice take(const std::string& reason) {
    return {std::exchange(sound_, {}), obstacles_.empty() ? reason : reason + "; " + obstacles()};
  }

 private:
  static Index room_of(const std::unique_ptr<kernels::Backend>& gpu) { return gpu->capacity().device_bytes; }

  void keep_sound(Backends opened, int most) {
    std::ranges::stable_sort(opened, std::greater(), room_of);
    for (auto& gpu : opened) {
      if (std::ssize(sound_) == most) return;
      // Jobs are cut to fit the fullest GPU.
      if (!sound_.empty() && 4 * room_of(gpu) < room_of(sound_.front())) {
        obstacles_.push_back(gpu->description() + " has too little memory free");
      } else if (passes(*gpu)) {
        sound_.push_back(std::move(gpu));
      }
    }
  }

  /// A wrong driver, toolkit or board must not pass its numbers off as results.
  bool passes(kernels::Backend& gpu) {
    const std::optional<std::string> fault = first_fault_of(gpu);
    if (!fault) return true;
    obstacles_.push_back(fmt::format("{} failed its self-test: {}", gpu.description(), *fault));
    if (!insists_) return false;
    throw std::runtime_error(
        obstacles_.back() +
        ". Nothing was computed. Report the output of `eegsweep selftest`, and use --backend cpu meanwhile");
  }

  kernels::GpuSurvey survey_;
  bool insists_;
  std::vector<kernels::Gpu> tried_;
  Backends sound_;
  std::vector<std::string> obstacles_;
};

/// "cpu" or "cuda" if a run on that back end did not finish in the folder, and else nothing.
std::string interrupted_kind(const std::filesystem::path& folder) {
  try {
    if (folder.empty() || !reports::is_unfinished(folder)) return {};
    const std::string backend = reports::read_provenance(folder)["backend"];
    return backend.starts_with("cpu") ? "cpu" : (backend.starts_with("cuda") ? "cuda" : "");
  } catch (const std::runtime_error&) {
    // The run itself explains a folder that is damaged or in use.
    return {};
  }
}

/// The CPU's time for the kernels of one study, and the share of it that a GPU would not take to the end.
struct CpuEstimate {
  double seconds;
  double share_with_host;
};

double estimated_seconds(const Study& study, kernels::Backend& backend, int threads) {
  double seconds = 0;
  kernels::with_threads(threads, [&] { seconds = estimated_kernel_seconds(study, backend); });
  return seconds;
}

/// The GPUs' time for the configurations that they take from samples to predictions.
double seconds_on_gpus(const Purpose& purpose, std::span<const CpuEstimate> estimates, const Backends& gpus) {
  double seconds = 0;
  for (std::size_t s = 0; s < estimates.size(); ++s) {
    double rate = 0;
    for (const auto& gpu : gpus) rate += 1 / estimated_seconds(*purpose.studies[s], *gpu, purpose.threads);
    seconds += (1 - estimates[s].share_with_host) / rate;
  }
  return seconds;
}

/// Times the studies on the CPU, and then on the GPUs if they can still win.
BackendChoice choose_by_measurement(const BackendRequest& request, const Purpose& purpose,
                                    std::unique_ptr<kernels::Backend> cpu) {
  // An H100 takes about 0.7 s for its start, its self-test and its release.
  constexpr double kSecondsToStart = 1;
  // The probe says nothing of methods that go back and forth between the host and the device. On an H100 they
  // took from half to over twice as long as on its 16 cores alone, and the choice should do no harm.
  constexpr double kSlowdownWithHost = 2;

  std::vector<CpuEstimate> estimates;
  double on_cpu = 0;
  double beside_kernels = kSecondsToStart;
  for (const Study* study : purpose.studies) {
    estimates.push_back({.seconds = estimated_seconds(*study, *cpu, purpose.threads),
                         .share_with_host = share_that_needs_the_host(*study)});
    on_cpu += estimates.back().seconds;
    beside_kernels += kSlowdownWithHost * estimates.back().share_with_host * estimates.back().seconds;
  }
  if (on_cpu < kSecondsToStart) return only(std::move(cpu), "the work is too short for a GPU to pay");
  if (on_cpu < beside_kernels) {
    return only(std::move(cpu),
                "much of the work is in methods that need the host; --backend cuda takes a GPU all the same");
  }

  GpuTrial gpus(request, purpose, false);
  if (gpus.sound().empty()) return only(std::move(cpu), "no usable GPU: " + gpus.obstacles());
  const double gain = on_cpu / (beside_kernels + seconds_on_gpus(purpose, estimates, gpus.sound()));
  const std::string reason = fmt::format("a short measurement gives the {} {:.2g} times the speed of the CPU",
                                         gpus.sound().size() > 1 ? "GPUs" : "GPU", gain);
  return gain > 1 ? gpus.take(reason) : only(std::move(cpu), reason);
}

/// The CUDA module is loaded only once it is known that a GPU may pay.
BackendChoice choose_freely(const BackendRequest& request, const Purpose& purpose) {
  const std::string as_earlier = "as the interrupted run, whose finished work it keeps";
  std::unique_ptr<kernels::Backend> cpu = cpu_backend(request.precision);
  if (const std::string obstacle = kernels::obstacle_before_loading(); !obstacle.empty())
    return only(std::move(cpu), "no usable GPU: " + obstacle);

  const std::string earlier = interrupted_kind(purpose.folder);
  if (earlier == "cpu") return only(std::move(cpu), as_earlier);
  const bool measures = earlier.empty() && !purpose.prefers_gpu;
  if (measures && purpose.studies.empty())
    return only(std::move(cpu),
                "such work is too short for a GPU to pay; --backend cuda takes one all the same");
  if (measures) return choose_by_measurement(request, purpose, std::move(cpu));

  GpuTrial gpus(request, purpose, false);
  if (gpus.sound().empty()) return only(std::move(cpu), "no usable GPU: " + gpus.obstacles());
  return gpus.take(earlier.empty() ? "the usable GPU with the most free memory" : as_earlier);
}

std::string reason_of_turn(const GpuTurn& turn) {
  return turn.sharers > 1 ? fmt::format("by this process's rank; {} ranks divide its memory", turn.sharers)
                          : "by this process's rank";
}

}  // namespace

std::optional<GpuTurn> agree_on_gpus(const BackendRequest& request, Team& team) {
  if (team.place().size == 1) return std::nullopt;

  // Under Slurm each task may see a GPU of its own as device 0, so only a UUID tells who shares one. The
  // ranks exchange numbers, and a double holds this many bits of its hash exactly.
  constexpr std::size_t kHashes = std::size_t{1} << 48;
  std::optional<GpuTurn> turn;
  std::vector<double> taken(team.place().size);
  team.together([&] {
    if (backend_without_gpu(request)) return;
    const kernels::GpuSurvey survey = kernels::survey_gpus();
    const std::vector<int> numbers = allowed_gpus(request, survey);
    if (numbers.empty()) return;
    turn = GpuTurn{.device = numbers[team.local_place().rank % numbers.size()]};
    taken[team.place().rank] =
        static_cast<double>(1 + std::hash<std::string>()(survey.gpus.at(turn->device).uuid) % kHashes);
  });
  team.sum(taken);
  if (turn) turn->sharers = static_cast<int>(std::ranges::count(taken, taken[team.place().rank]));
  return turn;
}

BackendChoice choose_backends(const BackendRequest& request, const Purpose& purpose) {
  if (auto backend = backend_without_gpu(request)) return only(std::move(backend), "");
  if (purpose.turn) return GpuTrial(request, purpose, true).take(reason_of_turn(*purpose.turn));
  if (!request.demands_gpu()) return choose_freely(request, purpose);
  return GpuTrial(request, purpose, true).take(request.device ? "as --device asks" : "as --backend asks");
}

}  // namespace eegsweep::host
