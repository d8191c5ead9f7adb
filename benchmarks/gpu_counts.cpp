// Runs the jobs of a sweep on the emulated GPU and on the CPU, and prints as JSON what the GPU was asked to
// do. gpu_counts.py makes tables of that.
//
//   gpu_counts SWEEP FOLDER BLOCKS
//
// Of each launch, about BLOCKS blocks run as nvcc's PTX and are counted, and the others as C++. Zero counts
// them all.

#include <nlohmann/json.hpp>
#include <random>
#include <typeindex>

#include "host/compute/job.hpp"
#include "host/compute/workspace.hpp"
#include "host/plan/memory.hpp"
#include "host/record/recorder.hpp"
#include "kernels/checked_backend.hpp"
#include "kernels/cuda/module.hpp"
#include "kernels/parallel.hpp"
#include "tests/emulator/ptx/compiled.hpp"
#include "tests/emulator/ptx/interpreter.hpp"

namespace eegsweep::host {
namespace {

namespace ptx = emulator::ptx;
using nlohmann::json;

/// The machine for which the jobs are cut.
constexpr std::size_t kGpuBytes = std::size_t{80} << 30;
constexpr double kMemoryBudget = 16.0 * (1 << 30);
constexpr int kThreads = 2;

/// Hears of every launch and every call to a vendor's library.
class Census {
 public:
  explicit Census(Index sampled_blocks) : sampled_blocks_(sampled_blocks) {
    ptx::compiled_kernels();
    emulator::settings() = {
        .order = emulator::Order::forward,
        .memory_bytes = kGpuBytes,
        .compiled = [this](const emulator::KernelLaunch& launch) { return add(launch); },
        .on_vendor_call = [this](const emulator::VendorCall& call) { calls_.push_back(call); }};
  }

  json launches() const {
    json all = json::array();
    for (const auto& [kernel, geometry, weight, tally] : launches_) {
      const ptx::Work& work = tally.work();
      all.push_back({{"kernel", kernel->first},
                     {"blocks", geometry.blocks},
                     {"threads", geometry.threads},
                     {"shared_bytes", geometry.shared_bytes},
                     {"thread_instructions", weight * work.of_threads},
                     {"warp_instructions", weight * work.of_warps},
                     {"float64", weight * work.float64},
                     {"slow_float64", weight * work.slow_float64},
                     {"slow_others", weight * work.slow_others},
                     {"bytes", weight * work.bytes}});
    }
    return all;
  }

  json vendor_calls() const {
    json all = json::array();
    for (const auto& [routine, matrices, operations, bytes] : calls_)
      all.push_back(
          {{"routine", routine}, {"matrices", matrices}, {"operations", operations}, {"bytes", bytes}});
    return all;
  }

 private:
  using NamedKernel = std::pair<const std::string, ptx::Kernel>;

  struct Launch {
    const NamedKernel* kernel;
    kernels::cuda::Geometry geometry;
    /// How many blocks each counted one stands for.
    double weight;
    ptx::Tally tally = {};
  };

  emulator::Body add(const emulator::KernelLaunch& launch) {
    const NamedKernel*& kernel = kernels_[launch.type];
    if (kernel == nullptr) kernel = &*ptx::compiled_kernels().find(ptx::name_of(launch.type));
    // Every block has the same chance, so the weighted sums are unbiased.
    const Index stride =
        sampled_blocks_ == 0 ? 1 : kernels::cuda::blocks_for(launch.geometry.blocks, sampled_blocks_);
    const auto offset = static_cast<Index>(generator_() % stride);
    Launch& own = launches_.emplace_back(Launch{kernel, launch.geometry, static_cast<double>(stride)});
    return
        [stride, offset, source = launch.source,
         counted = ptx::body_of(kernel->second, launch.arguments, launch.geometry.shared_bytes, &own.tally)](
            emulator::Block block) { block.index() % stride == offset ? counted(block) : source(block); };
  }

  Index sampled_blocks_;
  std::mt19937_64 generator_{1};
  std::map<std::type_index, const NamedKernel*> kernels_;
  std::deque<Launch> launches_;
  std::vector<emulator::VendorCall> calls_;
};

/// All of a study's jobs on one thread.
struct Run {
  Run(const Study& study, kernels::Backend& backend, const std::filesystem::path& folder) {
    const Plan plan = make_plan(study, {kThreads, kMemoryBudget, backend.capacity()});
    Workspace workspace(study, plan, backend);
    StageClock& clock = workspace.context.clock;
    Recorder recorder(study, backend, {folder}, {}, clock);
    kernels::with_threads(1, [&] {
      for (const Job& job : plan.jobs) {
        const std::vector<Bundle> bundles = recorder.backlog().bundles_of(job);
        const Index waits_before = emulator::counters().waits;
        const auto start = std::chrono::steady_clock::now();
        const FinishedBatch work =
            JobRunner(study, bundles, job.chunk_bytes, workspace.context, workspace.loader).compute(bundles);
        seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
        waits.push_back(emulator::counters().waits - waits_before);
        recorder.record(bundles, work);
        for (std::size_t b = 0; b < bundles.size(); ++b) keep_predictions(bundles[b], work[b]);
      }
    });
    reading = clock.seconds(Stage::reading);
    recording = clock.seconds(Stage::scoring) + clock.seconds(Stage::writing);
    seconds -= reading + backend.seconds_waited();
    fits = workspace.context.fits;
    fits_on_device = workspace.context.fits_on_device;
  }

  void keep_predictions(const Bundle& bundle, const std::vector<FinishedWork>& work) {
    for (std::size_t k = 0; k < work.size(); ++k) {
      std::vector<int>& own = predictions[{bundle.assignment->number, bundle.configurations[k]}];
      for (const Outcome& outcome : work[k].outcomes)
        std::ranges::copy(outcome.prediction.labels, std::back_inserter(own));
    }
  }

  /// Of the host in the jobs, less its reading and its waits.
  double seconds = 0;
  double reading = 0, recording = 0;
  Index fits = 0, fits_on_device = 0;
  /// Of each job.
  std::vector<Index> waits;
  /// By assignment and configuration.
  std::map<std::pair<int, int>, std::vector<int>> predictions;
};

double share_of_equal_predictions(const Run& run, const Run& other) {
  double equal = 0, total = 0;
  for (const auto& [item, labels] : run.predictions) {
    const std::vector<int>& others = other.predictions.at(item);
    total += static_cast<double>(std::max(labels.size(), others.size()));
    for (std::size_t k = 0; k < std::min(labels.size(), others.size()); ++k)
      equal += labels[k] == others[k] ? 1 : 0;
  }
  return equal / total;
}

/// Of the channels in use, in float64.
Index sample_bytes(const Study& study) {
  Index samples = 0;
  for (const Population& population : study.populations()) {
    for (const Session& session : population.cohort.sessions()) {
      for (const datasets::Recording& recording : session.recordings)
        samples += population.cohort.loaded_channels() * recording.samples();
    }
  }
  return 8 * samples;
}

json counts_of(const std::filesystem::path& sweep, const std::filesystem::path& folder,
               Index sampled_blocks) {
  keep_freed_memory();
  const Study study(read_sweep(sweep), kThreads);
  const Run cpu(study, *kernels::make_cpu_backend(kernels::Precision::float64), folder / "cpu");
  Census census(sampled_blocks);
  const Run gpu(study, *kernels::with_dimension_checks(eegsweep_cuda_module()->make_backend({})),
                folder / "gpu");
  return {{"cpu_seconds", cpu.seconds},
          {"host_seconds", gpu.seconds},
          {"reading_seconds", cpu.reading},
          {"recording_seconds", cpu.recording},
          {"equal_predictions", share_of_equal_predictions(cpu, gpu)},
          {"fits", gpu.fits},
          {"fits_on_device", gpu.fits_on_device},
          {"waits", gpu.waits},
          {"sample_bytes", sample_bytes(study)},
          {"bytes_uploaded", emulator::counters().bytes_uploaded.load()},
          {"bytes_downloaded", emulator::counters().bytes_downloaded.load()},
          {"launches", census.launches()},
          {"vendor_calls", census.vendor_calls()}};
}

}  // namespace
}  // namespace eegsweep::host

int main(int count, char** arguments) {
  try {
    if (count != 4) throw std::invalid_argument("usage: gpu_counts SWEEP FOLDER BLOCKS");
    std::puts(eegsweep::host::counts_of(arguments[1], arguments[2], std::stol(arguments[3])).dump().c_str());
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
  }
}
