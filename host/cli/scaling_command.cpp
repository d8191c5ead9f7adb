#include <fmt/format.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "host/cli/commands.hpp"
#include "host/cli/progress_bar.hpp"
#include "host/cli/show_findings.hpp"
#include "host/record/provenance.hpp"
#include "host/run/scaling_point.hpp"
#include "reports/scaling_report.hpp"
#include "reports/store/output_folder.hpp"

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;

/// Runs `work` in a process of its own, so that neither its threads nor its memory outlast it. Nothing if
/// that process dies. The caller must not have started any thread.
std::optional<nlohmann::json> in_own_process(const std::function<nlohmann::json()>& work) {
  std::fflush(nullptr);
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> channel(std::tmpfile(), std::fclose);
  const pid_t child = channel ? fork() : -1;
  if (child < 0)
    throw std::runtime_error("cannot start a process; free some memory or space in the temporary folder");
  if (child == 0) {
    nlohmann::json answer;
    try {
      answer["value"] = work();
    } catch (const std::exception& error) {
      answer["error"] = error.what();
    }
    std::fputs(answer.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace).c_str(), channel.get());
    std::fflush(nullptr);
    _exit(0);
  }
  int status = 0;
  if (waitpid(child, &status, 0) < 0 || status != 0 || std::fseek(channel.get(), 0, SEEK_SET) != 0)
    return std::nullopt;
  const nlohmann::json answer = nlohmann::json::parse(channel.get());
  if (answer.contains("error")) throw InputError(answer["error"].get<std::string>());
  return answer["value"];
}

/// Writes a sweep of simulated subjects at the CSP-TSM paper's rate. Its window is longer than the paper's,
/// so that it has more samples than there are channels.
fs::path simulated_sweep(const ScalingOptions& options, const fs::path& out) {
  std::string text = "[data]\nfiles = \"simulated/*.h5\"\n\n[grid]\nwindow = [0.5, 3.5]\n";
  for (const std::string& name :
       options.methods.empty() ? std::vector<std::string>{"csp", "tsm", "csp-tsm"} : options.methods)
    text += fmt::format("\n[[method]]\nname = {}\n", nlohmann::json(name).dump());
  parse_sweep(text, "--methods");
  reports::OutputFolder(out).write("sweep.toml", text);
  const int channels = options.channels.empty() ? datasets::Simulation::kMaxChannels
                                                : std::clamp(std::ranges::max(options.channels),
                                                             datasets::Simulation::kMinChannels,
                                                             datasets::Simulation::kMaxChannels);
  in_own_process(
      [&] { return simulate_command({out / "simulated", {.channels = channels, .sfreq = 100}, 3}); });
  return out / "sweep.toml";
}

std::vector<int> counts_to_try(std::vector<int> counts, int available, const Sweep& sweep) {
  if (counts.empty()) {
    counts = {3, 6, 12, 22, 32, 48, 64, 96, 118, 160, 200, 256};
    std::erase_if(counts, [&](int count) { return count > available; });
    counts.push_back(available);
  }
  std::ranges::sort(counts);
  counts.erase(std::unique(counts.begin(), counts.end()), counts.end());
  if (counts.back() > available)
    throw InputError(
        fmt::format("{}: its recordings share {} channels, and --channels asks for {}; ask for fewer",
                    sweep.path.string(), available, counts.back()));
  return counts;
}

/// A name that tells a configuration from the others of its method.
std::string curve_name(const Sweep& sweep, const Configuration& configuration) {
  const bool alone =
      std::ranges::count(sweep.configurations, configuration.method, &Configuration::method) == 1;
  return alone ? configuration.method : configuration.method + " " + configuration.hash;
}

}  // namespace

int scaling_command(const ScalingOptions& options, const RunOptions& run) {
  if (!run.sweep.empty() && !options.methods.empty())
    throw InputError(run.sweep.string() + ": a sweep file names its own methods; leave --methods out");
  const fs::path out = run.out.empty() ? "scaling-results" : run.out;
  reports::OutputFolder(out).claim({"scaling.csv", "report.html"});
  const Sweep sweep = read_sweep(run.sweep.empty() ? simulated_sweep(options, out) : run.sweep);
  const std::optional<nlohmann::json> survey = in_own_process([&]() -> nlohmann::json {
    const Hardware hardware(run);
    const bool on_gpu = hardware.resources().backend.device_bytes > 0;
    const auto backends = run.backend.name != "auto" ? std::vector{run.backend.name}
                          : on_gpu                   ? std::vector<std::string>{"cpu", "cuda"}
                                                     : std::vector<std::string>{"cpu"};
    const Study study = hardware.study_of(sweep);
    show_findings(study.findings(), !run.quiet);
    return {{"order", channels_by_priority(study)},
            {"backends", backends},
            {"threads", hardware.resources().threads}};
  });
  if (!survey)
    throw std::runtime_error(sweep.path.string() +
                             ": reading its recordings ended the process; check the free memory");
  const std::vector<std::string> order = survey->at("order"), backends = survey->at("backends");
  const std::vector<int> counts = counts_to_try(options.channels, static_cast<int>(order.size()), sweep);

  reports::Table points{
      {"method", "config", "backend", "n_channels", "training_s", "latency_median_s", "latency_p99_s",
       "peak_bytes", "accuracy", "training_order", "latency_order", "simulated", "status", "channel_names"},
      {}};
  ProgressBar bar(!run.quiet);
  for (const std::string& backend : backends) {
    RunOptions own = run;
    own.backend.name = backend;
    if (backend != "cuda") own.backend.device.reset();
    for (const Configuration& configuration : sweep.configurations) {
      for (const int count : counts) {
        Sweep single = sweep;
        single.configurations = {configuration};
        // A method that selects channels does so from all of them, in each training fold.
        const bool selects = configuration.settings.has("kept_channels");
        if (selects) single.configurations.front().settings.set("kept_channels", static_cast<double>(count));
        single.configurations.front().channels = {
            "scaling",
            {order.begin(), selects ? order.end() : order.begin() + count},
            configuration.origins.table};
        Cells cells =
            in_own_process([&] {
              const Hardware hardware(own);
              return measure_point(std::move(single), hardware.checked_backend(), hardware.resources());
            }).value_or(nlohmann::json{{"status", "killed"}});
        cells.insert(
            {{"method", curve_name(sweep, configuration)},
             {"config", configuration.hash},
             {"backend", backend},
             {"n_channels", std::to_string(count)},
             {"channel_names", selects ? "selected in each fold"
                                       : fmt::format("{}", fmt::join(std::span(order).first(count), " "))}});
        std::vector<std::string>& row = points.rows.emplace_back();
        for (const std::string& column : points.columns) row.push_back(cells[column]);
        reports::OutputFolder(out).write("scaling.csv", reports::to_csv(points));
        bar.update(static_cast<double>(points.rows.size()) /
                   (backends.size() * sweep.configurations.size() * counts.size()));
      }
    }
  }
  bar.erase();
  const std::string setting =
      fmt::format("{} on {}, {}, {} threads, eegsweep {}.", sweep.path.filename().string(), processor_name(),
                  name_of(run.backend.precision), survey->at("threads").get<int>(), version());
  const std::string text = reports::write_scaling_report(points, setting, out);
  const bool simulated = points.rows.front()[points.position("simulated")] == "true";
  if (!run.quiet)
    fmt::print("{}{}\n{}\nThe report is {}.\n", simulated ? "SIMULATED DATA\n" : "", setting, text,
               (out / "report.html").string());
  return std::ranges::all_of(points.rows,
                             [&](const auto& row) { return row[points.position("status")] == "ok"; })
             ? kDone
             : kSomeFailed;
}

}  // namespace eegsweep::host
