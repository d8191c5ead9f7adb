#pragma once

#include <chrono>
#include <string>

namespace eegsweep::host {

/// Progress on the standard error stream. On a terminal it is one line that redraws itself. A pipe or a log
/// gets whole lines, of which the first comes after 10 s, and the later ones ever more rarely.
class ProgressBar {
 public:
  ProgressBar(bool wanted, std::string step);
  ~ProgressBar() { erase(); }
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  /// `share` is what is done of the first step.
  void update(double share);
  /// Goes on to a step whose length is unknown.
  void begin(std::string step);
  /// Makes way for other output until the next update.
  void erase() const;

 private:
  double elapsed() const;
  void show(const std::string& line);

  bool wanted_;
  bool on_terminal_;
  std::string step_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  /// In seconds from the start.
  double next_line_at_;
};

}  // namespace eegsweep::host
