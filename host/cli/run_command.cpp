#include <fmt/format.h>

#include <cmath>

#include "datasets/text.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/print_aside.hpp"
#include "host/cli/progress_bar.hpp"
#include "host/cli/show_findings.hpp"
#include "host/plan/bookkeeping.hpp"
#include "host/plan/memory.hpp"
#include "host/plan/plan_text.hpp"
#include "host/run/forecast.hpp"
#include "kernels/parallel.hpp"
#include "reports/store/notices.hpp"
#include "reports/store/shards.hpp"

namespace eegsweep::host {

namespace {

/// From "K/N".
Shard parse_shard(const std::string& text) {
  const std::vector<std::string_view> parts = datasets::split(text, '/');
  const double number = datasets::parse_number(parts.front()).value_or(0),
               count = datasets::parse_number(parts.back()).value_or(0);
  if (parts.size() != 2 || number < 1 || number > count || count > reports::kMostShards ||
      std::fmod(number, 1) != 0 || std::fmod(count, 1) != 0)
    throw InputError(fmt::format("--shard {} is not K/N with K from 1 to N; write it as in 3/8", text));
  return {static_cast<int>(number), static_cast<int>(count)};
}

/// With two figures at most, since it may be off by a factor of two.
std::string rough_time(double seconds) {
  constexpr double kMinute = 60, kHour = 3600, kDay = 86'400;
  if (seconds < 1.5 * kMinute) return fmt::format("{:.2g} s", std::max(seconds, 0.1));
  if (seconds < 1.5 * kHour) return fmt::format("{:.2g} min", seconds / kMinute);
  if (seconds < 2 * kDay) return fmt::format("{:.2g} h", seconds / kHour);
  return fmt::format("{:.0f} days", seconds / kDay);
}

std::string work_left(const Study& study, const Backlog& backlog, const std::filesystem::path& folder) {
  const auto rows_of = [](const Backlog& own) {
    std::size_t rows = 0;
    own.for_each_row([&](const Assignment&, int, double) { ++rows; });
    return rows;
  };
  const Backlog all(study);
  return fmt::format("\nLeft to do in {}\n  {:.0f} of {:.0f} fits, in {} of {} rows\n", folder.string(),
                     backlog.fits(), all.fits(), rows_of(backlog), rows_of(all));
}

std::string time_and_disk(const Study& study, const Forecast& expected) {
  return fmt::format(
      "\nTime\n  about {}{}\n\nDisk\n  about {}, and up to {} while it runs\n", rough_time(expected.seconds),
      expected.is_complete ? ", by a short probe" : ", though the probe was too short to try every method",
      format_bytes(folder_bytes(study)), format_bytes(folder_bytes(study) + journal_bytes(study)));
}

}  // namespace

RunSummary run_in_view(const Hardware& hardware, const Study& study, const Plan& plan,
                       const Destination& destination, Team& team, bool quiet) {
  // The headline must appear before the work, and not after it.
  print_aside("");
  ProgressBar bar(!quiet && team.leads(), "Scoring");
  const Listener listener{.on_progress = [&](double share) { bar.update(share); },
                          .on_step = [&](const char* step) { bar.begin(step); },
                          .on_findings =
                              [&](const std::vector<datasets::Finding>& findings) {
                                if (!findings.empty()) bar.erase();
                                show_findings(findings, !quiet);
                              }};
  return run_study(study, plan, hardware.resources(), hardware.checked_backends(), destination, listener,
                   team);
}

ExitStatus report_failures(const std::string& failures) {
  std::fflush(stdout);
  fmt::print(stderr, "{}", failures);
  return failures.empty() ? kDone : kSomeFailed;
}

int run_command(const RunOptions& options) {
  Team& team = join_team(options.shard);
  const std::filesystem::path out = result_folder(options.sweep, options.out);
  std::filesystem::path folder = out;
  std::optional<Hardware> hardware;
  std::optional<Study> study;
  Plan plan;
  team.together([&] { hardware.emplace(options, team); });
  hardware->divide_gpus(team);
  team.together([&] {
    const Shard shard = parse_shard(options.shard.empty() ? "1/1" : options.shard);
    study.emplace(read_sweep(options.sweep), hardware->threads());
    if (options.strict) study->refuse_warnings();
    if (!options.shard.empty()) {
      study->set_shard(shard);
      folder = reports::shard_folder(out, shard.number, shard.count);
    }
    hardware->choose_for_sweeps({&*study}, folder);
    plan = make_plan(*study, hardware->resources());
    if (!options.shard.empty() && team.leads()) reports::begin_shard(out, shard.number, shard.count);
    if (!options.quiet) {
      fmt::print("{}{}{}\n{}",
                 team.leads()
                     ? headline(*study) + (options.shard.empty() ? "" : ", shard " + options.shard) + "\n"
                     : "",
                 team.place().size > 1 ? fmt::format("Rank {}. ", team.place().rank) : "",
                 hardware->description(), team.leads() ? "\n" : "");
    }
  });
  const RunSummary done =
      run_in_view(*hardware, *study, plan, {.folder = folder, .root = out}, team, options.quiet);
  if (!team.leads()) return kDone;
  if (!options.quiet) {
    fmt::print("{}\n{}Finished in {:.2f} s{}. The report is {}, with results.csv and results.h5 beside it.\n",
               done.texts.summary, done.work_on_gpu.empty() ? "" : done.work_on_gpu + "\n", done.seconds,
               done.reused == 0 ? "" : fmt::format(", with {} rows from earlier runs", done.reused),
               (folder / "report.html").string());
  }
  return report_failures(done.texts.failures);
}

int plan_command(const RunOptions& options) {
  const auto start = std::chrono::steady_clock::now();
  Hardware hardware(options);
  const Study study = hardware.study_of(read_sweep(options.sweep));
  hardware.choose_for_sweeps({&study}, options.out);
  const Resources resources = hardware.resources();
  const Plan plan = make_plan(study, resources);
  const std::chrono::duration<double> preparing = std::chrono::steady_clock::now() - start;
  fmt::print("{}", describe(study, plan, resources));

  kernels::Backend& backend = hardware.checked_backend();
  Backlog backlog(study);
  if (!options.out.empty()) {
    kernels::with_threads(resources.threads, [&] { backlog = backlog_in(options.out, study, backend); });
    fmt::print("{}", work_left(study, backlog, options.out));
  }

  std::fflush(stdout);
  Forecast expected = forecast(study, plan, resources, backlog, backend);
  expected.seconds += preparing.count();
  fmt::print("{}\n{}\n", time_and_disk(study, expected), hardware.description());
  show_findings(study.findings());
  return kDone;
}

int report_command(const std::vector<std::filesystem::path>& folders, std::filesystem::path out) {
  if (out.empty()) out = folders.size() == 1 ? folders.front() : "comparison";
  const reports::ReportTexts texts = reports::write_report(folders, out);
  show_findings(texts.findings);
  fmt::print("{}{}\nThe report is {}.\n", texts.summary, texts.failures, (out / "report.html").string());
  return texts.lacks_shards ? kSomeFailed : kDone;
}

}  // namespace eegsweep::host
