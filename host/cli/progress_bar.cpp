#include "host/cli/progress_bar.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cmath>

namespace eegsweep::host {
namespace {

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

ProgressBar::ProgressBar(bool wanted) : visible_(wanted && isatty(STDERR_FILENO) != 0) { update(0); }

void ProgressBar::update(double share) {
  const double elapsed = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  if (!visible_ || elapsed - last_drawn_ < 0.1) return;
  last_drawn_ = elapsed;
  fmt::print(stderr, "\r{}\033[K", progress_line(share, elapsed));
}

void ProgressBar::erase() const {
  if (visible_) std::fputs("\r\033[K", stderr);
}

}  // namespace eegsweep::host
