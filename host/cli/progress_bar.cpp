#include "host/cli/progress_bar.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "host/cli/print_aside.hpp"
#include "host/run/runner.hpp"

namespace eegsweep::host {
namespace {

constexpr double kSecondsToRedraw = 0.1;
constexpr double kSecondsToFirstLine = 10;
constexpr double kMostSecondsBetweenLines = 300;

}  // namespace

ProgressBar::ProgressBar(bool wanted, std::string step)
    : wanted_(wanted),
      on_terminal_(isatty(STDERR_FILENO) != 0),
      step_(std::move(step)),
      next_line_at_(on_terminal_ ? 0 : kSecondsToFirstLine) {
  update(0);
}

void ProgressBar::update(double share) {
  if (wanted_ && elapsed() >= next_line_at_)
    show(fmt::format("{} {}", step_, progress_line(share, elapsed())));
}

void ProgressBar::begin(std::string step) {
  step_ = std::move(step);
  if (wanted_ && (on_terminal_ || elapsed() >= kSecondsToFirstLine)) show(step_ + "…");
}

void ProgressBar::erase() const {
  if (wanted_ && on_terminal_) std::fputs("\r\033[K", stderr);
}

double ProgressBar::elapsed() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

void ProgressBar::show(const std::string& line) {
  print_aside(on_terminal_ ? "\r" + line + "\033[K" : line + '\n');

  const double now = elapsed();
  next_line_at_ = now + (on_terminal_ ? kSecondsToRedraw : std::min(now, kMostSecondsBetweenLines));
}

}  // namespace eegsweep::host
