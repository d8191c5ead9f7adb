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
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// What this rank is to compute, and what the first will find in the journal.
struct Division {
  std::vector<Item> own, others;
  std::size_t reused = 0;

  Division(const Study& study, Recorder* recorder, Team& team) {
    const std::vector<Item> items = items_of(study);
    std::string is_stored;
    team.together([&] {
      for (std::size_t k = 0; recorder != nullptr && k < items.size(); ++k)
        is_stored += recorder->has(items[k]) ? 'y' : 'n';
    });
    team.broadcast(is_stored);
    std::vector<Item> missing;
    for (std::size_t k = 0; k < items.size(); ++k)
      (is_stored.at(k) == 'y' ? others : missing).push_back(items[k]);
    reused = others.size();
    const std::vector<int> ranks = share_out(study, missing, team.place().size, false);
    for (std::size_t k = 0; k < missing.size(); ++k)
      (ranks[k] == team.place().rank ? own : others).push_back(missing[k]);
  }
};

void compute_for_first_rank(JobQueue& queue, const WorkKeys& keys, const std::filesystem::path& folder) {
  reports::Journal journal(folder);
  std::mutex writing;
  queue.run([&](const std::vector<Item>& items, const std::vector<FinishedWork>& work) {
    const auto entries = journal_entries(keys, items, work);
    const std::scoped_lock lock(writing);
    journal.add(entries, {});
  });
}

void record_stored(const std::vector<Item>& items, Recorder& recorder) {
  constexpr Index kItemsAtOnce = 64;
  for (Index first = 0; first < std::ssize(items); first += kItemsAtOnce) {
    const std::vector<Item> some(items.begin() + first,
                                 items.begin() + std::min(first + kItemsAtOnce, std::ssize(items)));
    recorder.record(some, recorder.stored(some), false);
  }
}

std::string work_on_gpu(const Study& study, const std::deque<Workspace>& workspaces) {
  Index fits = 0, on_device = 0;
  for (const Workspace& workspace : workspaces) {
    fits += workspace.context.fits;
    on_device += workspace.context.fits_on_device;
  }
  if (workspaces.front().context.backend.device_learner() == nullptr || fits == 0) return {};
  if (on_device == fits) return fmt::format("The GPU took all {} fits from samples to predictions.", fits);
  const std::vector<std::string> methods = methods_that_need_the_host(study);
  return fmt::format(
      "The GPU took {} of {} fits from samples to predictions; the host ran the others' classifiers{}.",
      on_device, fits, methods.empty() ? "" : fmt::format(", as for {}", fmt::join(methods, ", ")));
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
                     std::span<kernels::Backend* const> backends, const std::filesystem::path& folder,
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
    recorder.emplace(study, backend, folder, provenance_of(study, backend, resources.threads, 0),
                     context.clock);
    listener.on_findings(study.findings());
  });
  Division division(study, recorder ? &*recorder : nullptr, team);
  team.together([&] {
    JobQueue queue(study, plan, workspaces, listener.on_progress, std::move(division.own));
    kernels::with_threads(resources.threads, [&] {
      if (!recorder)
        return compute_for_first_rank(queue, WorkKeys(study, backend),
                                      reports::Journal::rank_folder(folder, team.place().rank));
      queue.run([&](const std::vector<Item>& items, const std::vector<FinishedWork>& work) {
        recorder->record(items, work, true);
      });
    });
  });
  for (std::size_t k = 1; k < workspaces.size(); ++k) context.clock.add(workspaces[k].context.clock);
  context.clock.revise([&](std::span<double> seconds) { team.sum(seconds); });
  team.leave();
  if (!recorder) return {};

  const std::string on_gpu = work_on_gpu(study, workspaces);
  listener.on_step("Gathering the results");
  recorder->absorb_ranks();
  record_stored(division.others, *recorder);
  reports::Results results = recorder->take_results();
  listener.on_step("Timing the leaders, and finding their patterns");
  kernels::with_threads(resources.threads, [&] {
    results.extras = leader_tables(study, results, context, plan);
    results.extras.merge(motor_rhythms(study));
  });
  results.extras["fidelity"] = fidelity_table(study.sweep());
  results.provenance = provenance_of(study, backend, resources.threads, elapsed());
  results.provenance.insert(
      {{"rows_reused", std::to_string(division.reused)}, {"ranks", std::to_string(team.place().size)}});
  if (!on_gpu.empty()) results.provenance["work_on_gpu"] = on_gpu;
  listener.on_step("Writing the results and the report");
  RunSummary summary{recorder->finish(std::move(results)), elapsed(), division.reused, on_gpu};
  listener.on_findings(summary.texts.later_findings);
  return summary;
}

}  // namespace eegsweep::host
