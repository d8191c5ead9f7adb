#pragma once

#include <chrono>
#include <string>

namespace eegsweep::host {

/// A line on the standard error stream that redraws itself. It shows only on a terminal.
class ProgressBar {
 public:
  explicit ProgressBar(bool wanted);
  ~ProgressBar() { erase(); }
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  void update(double share);
  /// Makes way for other output until the next update.
  void erase() const;

 private:
  bool visible_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double last_drawn_ = -1;
};

}  // namespace eegsweep::host
