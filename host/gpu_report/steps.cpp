#include "host/gpu_report/steps.hpp"

#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <fstream>
#include <mutex>

#include "host/config/input_error.hpp"
#include "host/run/child_process.hpp"

namespace eegsweep::host {
namespace {

constexpr std::string_view kFirstLine = "eegsweep GPU report";
/// That of the reports of version 0.2.0.
constexpr std::string_view kOlderFirstLine = "== Driver ==";

volatile std::sig_atomic_t is_interrupted = 0;

constexpr std::size_t kActivityBytes = 256;

/// A text in memory that a step's process shares with its parent, who must therefore ask for it first.
char* shared_activity() {
  static void* const memory =
      mmap(nullptr, kActivityBytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  return static_cast<char*>(memory);
}

}  // namespace

void note_activity(const std::string& activity) {
  static std::mutex writing;
  const std::scoped_lock lock(writing);
  std::snprintf(shared_activity(), kActivityBytes, "%s", activity.c_str());
}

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
  for (const int signal : {SIGINT, SIGTERM}) {
    if (std::signal(signal, [](int) { is_interrupted = 1; }) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
}

void StepRunner::write(const std::string& text) {
  if (std::fputs(text.c_str(), file_.get()) < 0 || std::fflush(file_.get()) != 0)
    throw std::runtime_error(path_.string() +
                             ": cannot be written; free some space, or choose another --out");
}

double StepRunner::seconds_left() const {
  // A step that is killed needs some time to go.
  constexpr double kSecondsToEnd = 3;
  return is_interrupted != 0 ? 0 : whole_.left() - kSecondsToEnd;
}

std::pair<StepOutcome, std::string> StepRunner::attempt(const ReportStep& step) {
  const double limit = std::min(step.most_seconds, seconds_left());
  if (seconds_left() < 1) return {StepOutcome::out_of_time, "NOT RUN, as the time was spent"};

  // The statuses from this one are the outcomes, and any other is an error.
  constexpr int kFirstStatus = 10;
  note_activity("");
  const TimeAllowance taken(limit);
  const ChildEnd end = run_in_child(
      [&] {
        dup2(fileno(file_.get()), STDOUT_FILENO);
        dup2(fileno(file_.get()), STDERR_FILENO);
        std::setvbuf(stdout, nullptr, _IONBF, 0);
        // The core of a process that has used a GPU takes gigabytes, and minutes to write.
        const rlimit no_core{0, 0};
        setrlimit(RLIMIT_CORE, &no_core);
        return kFirstStatus + static_cast<int>(step.work());
      },
      [&] { return taken.left() < 0 || is_interrupted != 0; });

  const auto ended_as = [&](StepOutcome outcome) {
    return end.cause == ChildEnd::Cause::exit && end.code == kFirstStatus + static_cast<int>(outcome);
  };
  const std::string after = fmt::format("after {:.1f} s", taken.spent());
  if (ended_as(StepOutcome::passed)) return {StepOutcome::passed, "passed " + after};
  if (ended_as(StepOutcome::out_of_time))
    return {StepOutcome::out_of_time, "INCOMPLETE, but without a fault, " + after};
  if (ended_as(StepOutcome::failed)) return {StepOutcome::failed, "FAILED " + after};
  if (is_interrupted != 0) return {StepOutcome::out_of_time, "INTERRUPTED " + after};

  const std::string where =
      *shared_activity() == '\0' ? after : fmt::format("{}, in {}", after, shared_activity());
  if (end.cause == ChildEnd::Cause::exit) return {StepOutcome::failed, "FAILED " + where};
  if (end.cause == ChildEnd::Cause::signal)
    return {StepOutcome::failed, fmt::format("CRASHED {}: {}", where, strsignal(end.code))};
  if (!step.must_finish || limit < step.most_seconds)
    return {StepOutcome::out_of_time, "STOPPED for want of time " + where};
  ++hangs_;
  return {StepOutcome::failed, "HUNG, or was too slow: stopped " + where};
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
