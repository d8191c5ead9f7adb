#include "host/cli/cost_meter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "datasets/digest.hpp"
#include "host/cli/progress_bar.hpp"
#include "host/cli/show_findings.hpp"
#include "host/record/processor.hpp"
#include "host/record/provenance.hpp"
#include "host/record/work_keys.hpp"
#include "host/run/channel_order.hpp"
#include "host/run/child_process.hpp"
#include "host/run/cost_point.hpp"
#include "reports/store/notices.hpp"
#include "reports/store/output_folder.hpp"

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;

/// What `work` returns in a process of its own, so that neither its threads nor its memory outlast it.
/// Nothing if that process dies.
std::optional<nlohmann::json> in_own_process(const std::function<nlohmann::json()>& work) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> channel(std::tmpfile(), std::fclose);
  if (!channel) throw std::runtime_error("cannot start a process; free some space in the temporary folder");
  const ChildEnd end = run_in_child([&] {
    nlohmann::json answer;
    try {
      answer["value"] = work();
    } catch (const std::exception& error) {
      answer["error"] = error.what();
    }
    std::fputs(answer.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace).c_str(), channel.get());
    return 0;
  });
  if (!end.succeeded() || std::fseek(channel.get(), 0, SEEK_SET) != 0) return std::nullopt;
  const nlohmann::json answer = nlohmann::json::parse(channel.get());
  if (answer.contains("error")) throw InputError(answer["error"].get<std::string>());
  return answer["value"];
}

/// Writes a sweep of simulated subjects at the CSP-TSM paper's rate. Its window is longer than the paper's,
/// so that it has more samples than there are channels.
fs::path simulated_sweep(const CostOptions& options, const fs::path& out) {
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

/// What a sweep's data and the machine offer, and a key of both.
nlohmann::json survey(const Sweep& sweep, const RunOptions& run) {
  Hardware hardware(run);
  hardware.prefer_gpu();
  const bool on_gpu = hardware.resources().backend.device_bytes > 0;
  const auto backends = run.backend.name != "auto" ? std::vector{run.backend.name}
                        : on_gpu                   ? std::vector<std::string>{"cpu", "cuda"}
                                                   : std::vector<std::string>{"cpu"};
  const Study study = hardware.study_of(sweep);
  show_findings(study.findings(), !run.quiet);
  const int threads = hardware.resources().threads;
  std::map<std::string, std::string> facts = provenance_of(study, hardware.checked_backend(), threads);
  datasets::Digest key;
  for (const char* fact :
       {"build", "data_hash", "files", "evaluation", "backend", "precision", "threads", "processor"})
    key.add(facts[fact]);
  key.add(hardware.checked_backend().build_id()).add(data_keys_of(sweep.text));
  return {{"channels", channels_by_priority(study)},
          {"backends", backends},
          {"threads", threads},
          {"key", key.hex()},
          {"score", facts["score"]}};
}

}  // namespace

fs::path claim_cost_report(const fs::path& out, const std::string& name) {
  fs::path folder = reports::is_folder_of_sweep(out) ? out / (name + "-report") : out;
  reports::OutputFolder(out).claim({name + ".csv"});
  reports::OutputFolder(folder).claim({"report.html"});
  return folder;
}

CostMeter::CostMeter(const CostOptions& options, RunOptions run, fs::path out)
    : run_(std::move(run)), out_(std::move(out)) {
  sweep_ = run_.sweep.empty() ? read_sweep(simulated_sweep(options, out_))
                              : parse_sweep(read_sweep_text(run_.sweep), run_.sweep, options.methods);
  sweep_.evaluation.settings.set("nested", false);
  sweep_.evaluation.settings.set("permutations", 0.0);
  // The survey refuses a size that the data cannot give.
  sweep_.evaluation.sizes_calibration = false;
  sweep_.evaluation.train_sizes = {options.trials.empty() ? kAllTrials : std::ranges::max(options.trials)};
  const std::optional<nlohmann::json> found = in_own_process([&] { return survey(sweep_, run_); });
  if (!found)
    throw std::runtime_error(sweep_.path.string() +
                             ": reading its recordings ended the process; check the free memory");
  found->at("channels").get_to(shared_channels_);
  found->at("backends").get_to(backends_);
  found->at("key").get_to(key_);
  // Every point must have the same score, whichever trials its window keeps.
  if (found->at("score") == "balanced_accuracy") sweep_.evaluation.settings.set("score", "balanced_accuracy");
  setting_ =
      fmt::format("{} on {}, {}, {} threads, eegsweep {}.", sweep_.path.filename().string(), processor_name(),
                  kernels::name_of(run_.backend.precision), found->at("threads").get<int>(), version());
}

std::string CostMeter::name_of(const Configuration& configuration, std::string_view ignored_key) const {
  std::string name = configuration.method;
  for (const auto& [key, value] : configuration.settings) {
    const auto differs = [&, &own_key = key, &own = value](const Configuration& other) {
      return other.method == configuration.method && other.settings.has(own_key) &&
             other.settings.at(own_key) != own;
    };
    if (key != ignored_key && std::ranges::any_of(sweep_.configurations, differs))
      name += fmt::format(" {}={}", key, to_string(value));
  }
  return name;
}

Cells CostMeter::measure(const CostPoint& point, const std::string& backend) {
  RunOptions own = run_;
  own.backend.name = backend;
  if (backend != "cuda") own.backend.device.reset();
  Sweep single = sweep_;
  single.configurations = {point.configuration};
  single.evaluation.train_sizes = {point.train_size};
  const std::string stem =
                        fmt::format("{} {} {} {} {}", key_, to_string(single.evaluation.settings.at("score")),
                                    backend, key_of(point.configuration), point.train_size),
                    key = fmt::format("{} {}", stem, point.selected_channels);
  if (const std::optional<std::string> stored = journal_->find_note(key)) {
    ++reused_;
    return nlohmann::json::parse(*stored);
  }
  std::vector<std::vector<std::string>> chosen;
  if (point.selected_channels > 0) {
    if (!journal_->find_note(stem)) {
      const auto orders = in_own_process([&] {
        const Hardware hardware(own);
        return channels_by_selection(single, hardware.checked_backend(), hardware.resources());
      });
      if (!orders) return {{"status", "killed"}};
      journal_->add_note(stem, orders->dump());
    }
    nlohmann::json::parse(journal_->find_note(stem).value_or("[]")).get_to(chosen);
    for (std::vector<std::string>& order : chosen) order.resize(point.selected_channels);
  }
  const nlohmann::json cells = in_own_process([&] {
                                 return measure_point(single, chosen, own);
                               }).value_or(nlohmann::json{{"status", "killed"}});
  // More memory may cure a failure, so it is not kept.
  if (cells.at("status") == "ok") journal_->add_note(key, cells.dump());
  return cells;
}

reports::Table CostMeter::measure(const std::vector<CostPoint>& points, std::vector<std::string> columns,
                                  const std::string& file) {
  journal_.emplace(out_);
  reports::Table table{std::move(columns), {}};
  ProgressBar bar(!run_.quiet, "Measuring");
  for (const std::string& backend : backends_) {
    for (const CostPoint& point : points) {
      Cells cells = point.labels;
      cells.merge(measure(point, backend));
      cells.insert({{"config", point.configuration.hash}, {"backend", backend}});
      std::vector<std::string>& row = table.rows.emplace_back();
      for (const std::string& column : table.columns) row.push_back(cells[column]);
      reports::OutputFolder(out_).write(file, reports::to_csv(table));
      bar.update(static_cast<double>(table.rows.size()) /
                 static_cast<double>(backends_.size() * points.size()));
    }
  }
  bar.erase();
  return table;
}

int CostMeter::finish(const reports::Table& table, const std::string& text,
                      const fs::path& report_folder) const {
  const auto count = [&](const char* column, const char* value) {
    return std::ranges::count(table.rows, value,
                              [&](const auto& row) { return row[table.position(column)]; });
  };
  if (!run_.quiet)
    fmt::print("{}{}\n{}\n{}The report is {}.\n", count("simulated", "true") > 0 ? "SIMULATED DATA\n" : "",
               setting_, text,
               reused_ > 0 ? fmt::format("Taken from earlier runs: {}. ",
                                         datasets::counted(static_cast<Index>(reused_), "point"))
                           : "",
               (report_folder / "report.html").string());
  return count("status", "ok") == std::ssize(table.rows) ? kDone : kSomeFailed;
}

}  // namespace eegsweep::host
