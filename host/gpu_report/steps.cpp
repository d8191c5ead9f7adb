#include "host/gpu_report/steps.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstring>
#include <fstream>

#include "host/config/input_error.hpp"
#include "host/run/child_process.hpp"

namespace eegsweep::host {
namespace {

constexpr std::string_view kFirstLine = "eegsweep GPU report";
/// That of the reports of version 0.2.0.
constexpr std::string_view kOlderFirstLine = "== Driver ==";

}  // namespace

void StepRunner::check_replaceable(const std::filesystem::path& file) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(file, ignored) || std::filesystem::file_size(file, ignored) == 0)
    return;
  std::string line;
  std::getline(std::ifstream(file), line);
  if (line != kFirstLine && line != kOlderFirstLine)
    throw InputError(file.string() +
                     ": is no GPU report, and would be replaced; move it away, or choose another --out");
}

StepRunner::StepRunner(const std::filesystem::path& file, const std::string& opening, TimeAllowance whole)
    : path_(file), file_(std::fopen(file.c_str(), "w"), std::fclose), whole_(whole) {
  if (!file_)
    throw InputError(
        fmt::format("{}: cannot be written ({}); choose another --out", file.string(), std::strerror(errno)));
  write(fmt::format("{}\n{}", kFirstLine, opening));
}

void StepRunner::write(const std::string& text) {
  if (std::fputs(text.c_str(), file_.get()) < 0 || std::fflush(file_.get()) != 0)
    throw std::runtime_error(path_.string() +
                             ": cannot be written; free some space, or choose another --out");
}

double StepRunner::seconds_left() const {
  // A step that is killed needs some time to go.
  constexpr double kSecondsToEnd = 3;
  return whole_.left() - kSecondsToEnd;
}

std::pair<StepOutcome, std::string> StepRunner::attempt(const ReportStep& step) {
  const double limit = std::min(step.most_seconds, seconds_left());
  if (seconds_left() < 1) return {StepOutcome::out_of_time, "NOT RUN, as the time was spent"};

  const TimeAllowance taken;
  const ChildEnd end = run_in_child(
      [&] {
        dup2(fileno(file_.get()), STDOUT_FILENO);
        dup2(fileno(file_.get()), STDERR_FILENO);
        std::setvbuf(stdout, nullptr, _IONBF, 0);
        // The core of a process that has used a GPU takes gigabytes, and minutes to write.
        const rlimit no_core{0, 0};
        setrlimit(RLIMIT_CORE, &no_core);
        return step.work() ? 0 : 1;
      },
      limit);

  if (end.succeeded()) return {StepOutcome::passed, fmt::format("passed in {:.1f} s", taken.spent())};
  if (end.cause == ChildEnd::Cause::exit)
    return {StepOutcome::failed, fmt::format("FAILED after {:.1f} s", taken.spent())};
  if (end.cause == ChildEnd::Cause::signal)
    return {StepOutcome::failed,
            fmt::format("CRASHED after {:.1f} s: {}", taken.spent(), strsignal(end.code))};
  if (step.must_finish && limit == step.most_seconds)
    return {StepOutcome::failed,
            fmt::format("HUNG, or was too slow: stopped at its limit of {:.0f} s", limit)};
  return {StepOutcome::out_of_time, fmt::format("STOPPED after {:.0f} s, as its time was spent", limit)};
}

void StepRunner::run(const ReportStep& step) {
  write(fmt::format("\n== {} ==\n", step.title));
  fmt::print("{}: ", step.title);
  const auto [outcome, words] = attempt(step);
  titles_[outcome].push_back(step.title);
  write(fmt::format("-> {}\n", words));
  fmt::print("{}\n", words);
}

StepOutcome StepRunner::finish() {
  const std::vector<std::string>& failed = titles_[StepOutcome::failed];
  const std::vector<std::string>& unfinished = titles_[StepOutcome::out_of_time];
  std::string summary =
      fmt::format("In {:.0f} s, {} steps passed, {} failed and {} ran out of time.\n", whole_.spent(),
                  titles_[StepOutcome::passed].size(), failed.size(), unfinished.size());
  if (!failed.empty()) summary += fmt::format("Failed: {}.\n", fmt::join(failed, "; "));
  if (!unfinished.empty())
    summary += fmt::format("For want of more --minutes: {}.\n", fmt::join(unfinished, "; "));
  write("\n== Summary ==\n" + summary);
  fmt::print("\n{}", summary);

  if (!failed.empty()) return StepOutcome::failed;
  return unfinished.empty() ? StepOutcome::passed : StepOutcome::out_of_time;
}

}  // namespace eegsweep::host
