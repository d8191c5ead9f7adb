#include "host/run/runner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/compute/job.hpp"
#include "host/compute/workspace.hpp"
#include "host/plan/device_work.hpp"
#include "host/plan/shares.hpp"
#include "host/record/methods_text.hpp"
#include "host/record/provenance.hpp"
#include "host/record/recorder.hpp"
#include "host/run/job_queue.hpp"
#include "host/run/leader_tables.hpp"
#include "host/run/motor_rhythms.hpp"
#include "kernels/host_memory.hpp"
#include "kernels/parallel.hpp"
#include "reports/store/journal.hpp"

namespace eegsweep::host {
namespace {

/// What this rank is to compute of the backlog that the first has found.
Backlog backlog_of_rank(const Study& study, const Recorder* recorder, Team& team) {
  Backlog backlog = recorder != nullptr ? recorder->backlog() : Backlog(study);
  if (team.place().size == 1) return backlog;

  std::string bytes = backlog.to_bytes();
  team.broadcast(bytes);
  team.together([&] { backlog.read(bytes); });
  Share(study, backlog, {.number = team.place().rank + 1, .count = team.place().size}, false)
      .restrict(backlog);
  return backlog;
}

void compute_for_first_rank(JobQueue& queue, const WorkEncoder& encoder,
                            const std::filesystem::path& folder) {
  reports::Journal journal(folder);
  queue.run([&](std::span<const Bundle> batch, const FinishedBatch& finished) {
    reports::during_work([&] { journal.work().add(encoder.encode(batch, finished)); });
  });
  reports::during_work([&] { journal.work().close_files(); });
}

std::string work_on_gpu(const Study& study, const std::deque<Workspace>& workspaces) {
  Index fits = 0;
  Index on_device = 0;
  Index partly = 0;
  for (const Workspace& workspace : workspaces) {
    fits += workspace.context.fits;
    on_device += workspace.context.fits_on_device;
    partly += workspace.context.fits_partly_on_device;
  }
  if (workspaces.front().context.backend.table_maker() == nullptr || fits == 0) return {};
  if (on_device == fits) return fmt::format("The GPU took all {} fits from samples to predictions.", fits);
  const std::vector<std::string> methods = methods_that_need_the_host(study);
  return fmt::format(
      "The GPU took {} of {} fits from samples to predictions{}; the host had a part in the rest{}.",
      on_device, fits, partly == 0 ? "" : fmt::format(", and a selector or classifier of {} more", partly),
      methods.empty() ? "" : fmt::format(", as for {}", fmt::join(methods, ", ")));
}

std::string clock_time(double seconds) {
  const long whole = std::lround(seconds);
  if (whole < 3600) return fmt::format("{}:{:02}", whole / 60, whole % 60);
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

}  // namespace

std::string progress_line(double share, double elapsed) {
  constexpr int kWidth = 30;
  const std::string left = share > 0 ? clock_time(elapsed * (1 - share) / share) : "?";
  return fmt::format("[{:<{}}] {:3}%  {} elapsed, {} left",
                     std::string(static_cast<std::size_t>(share * kWidth), '#'), kWidth,
                     static_cast<int>(100 * share), clock_time(elapsed), left);
}

RunSummary run_study(const Study& study, const Plan& plan, const Resources& resources,
                     std::span<kernels::Backend* const> backends, const Destination& destination,
                     const Listener& listener, Team& team) {
  const auto start = std::chrono::steady_clock::now();
  const auto elapsed = [&] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  };
  std::deque<Workspace> workspaces;
  for (kernels::Backend* own : backends) workspaces.emplace_back(study, plan, *own);
  Context& context = workspaces.front().context;
  const kernels::Backend& backend = context.backend;
  std::optional<Recorder> recorder;
  team.together([&] {
    if (!team.leads()) return;
    kernels::with_threads(resources.threads, [&] {
      recorder.emplace(study, backend, destination, provenance_of(study, backend, resources.threads),
                       context.clock);
    });
    listener.on_findings(study.findings());
  });

  const Backlog backlog = backlog_of_rank(study, recorder ? &*recorder : nullptr, team);
  team.together([&] {
    // Blocks that wait to be reused get only memory that the plan leaves free.
    constexpr double kMostIdleBytesOfWorker = 128 << 20;
    const kernels::ReuseOfLargeBlocks reuse(static_cast<std::size_t>(
        std::clamp(resources.memory - plan.peak_bytes, 0.0, kMostIdleBytesOfWorker * plan.workers)));
    JobQueue queue(study, plan, workspaces, backlog, listener.on_progress);
    kernels::with_threads(resources.threads, [&] {
      if (recorder) return queue.run(std::bind_front(&Recorder::record, &*recorder));
      compute_for_first_rank(queue, WorkEncoder(study, backend),
                             reports::Journal::rank_folder(destination.folder, team.place().rank));
    });
  });
  for (std::size_t k = 1; k < workspaces.size(); ++k) context.clock.add(workspaces[k].context.clock);
  context.clock.revise([&](std::span<double> seconds) { team.sum(seconds); });
  team.leave();
  if (!recorder) return {};

  RunSummary summary{
      .texts = {}, .reused = recorder->rows_reused(), .work_on_gpu = work_on_gpu(study, workspaces)};
  kernels::with_threads(resources.threads, [&] {
    listener.on_step("Gathering the results");
    reports::Results results = recorder->take_results();

    listener.on_step("Timing the leaders, and finding their patterns");
    results.extras = leader_tables(study, results, context, plan);
    // Of a sweep's shards, the first draws the rhythms.
    if (study.shard().number == 1) results.extras.merge(motor_rhythms(study));
    results.extras["fidelity"] = fidelity_table(study.sweep());

    results.provenance["finished"] = present_time();
    results.provenance["seconds"] = fmt::format("{:.3f}", elapsed());
    results.provenance["rows_reused"] = std::to_string(summary.reused);
    results.provenance["fits"] = fmt::format("{:.0f}", recorder->backlog().fits());
    results.provenance["ranks"] = std::to_string(team.place().size);
    if (!summary.work_on_gpu.empty()) results.provenance["work_on_gpu"] = summary.work_on_gpu;

    listener.on_step("Writing the results and the report");
    kernels::release_free_memory();
    summary.texts = recorder->finish(std::move(results));
  });
  summary.seconds = elapsed();
  listener.on_findings(summary.texts.later_findings);
  return summary;
}

}  // namespace eegsweep::host
