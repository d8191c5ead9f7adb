#include "host/cli/progress_bar.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "host/run/runner.hpp"

namespace eegsweep::host {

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
