#pragma once

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace eegsweep::host {

/// Some seconds that began at its construction.
class TimeAllowance {
 public:
  explicit TimeAllowance(double seconds = 0) : seconds_(seconds) {}

  double spent() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }
  double left() const { return seconds_ - spent(); }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double seconds_;
};

/// From the best to the worst.
enum class StepOutcome : std::uint8_t { passed, out_of_time, failed };

inline StepOutcome passed_if(bool is_well) { return is_well ? StepOutcome::passed : StepOutcome::failed; }

/// One part of the GPU report.
struct ReportStep {
  std::string title;
  /// Prints what it finds.
  std::function<StepOutcome()> work;
  double most_seconds = 0;
  /// Whether reaching that limit shows a hang, as opposed to work that was too large for the time.
  bool must_finish = true;
};

/// Says what the running step is about to do. The report names the last such thing if the step crashes or
/// hangs.
void note_activity(const std::string& activity);

/// Runs each step in a process of its own, whose output goes straight into the report's file. A crash or a
/// hang therefore loses nothing that was found before it, and leaves the next step a fresh context on the
/// GPU.
/// After SIGINT or SIGTERM it stops the step and runs no more, so that the report still ends in order.
class StepRunner {
 public:
  /// Refuses to replace a file that is no earlier report.
  static void check_replaceable(const std::filesystem::path& file);

  StepRunner(const std::filesystem::path& file, const std::string& opening, TimeAllowance whole);

  /// The seconds that steps may still take.
  double seconds_left() const;
  int hangs() const { return hangs_; }
  /// Also tells the terminal how it ended.
  void run(const ReportStep& step);
  /// Writes the summary, and returns the worst outcome.
  StepOutcome finish();

 private:
  /// The outcome, and the words for it.
  std::pair<StepOutcome, std::string> attempt(const ReportStep& step);
  void write(const std::string& text);

  std::filesystem::path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  TimeAllowance whole_;
  int hangs_ = 0;
  std::map<StepOutcome, std::vector<std::string>> titles_;
};

}  // namespace eegsweep::host
