#pragma once

#include <span>
#include <vector>

#include "kernels/backend.hpp"

namespace eegsweep::kernels {

/// The cuts of several lists of windows, put together where they have the same signal and cue.
class WindowsByTrial {
 public:
  struct Entry {
    int signal;
    /// The sample at which the trial's cue lies, which may be outside the signal.
    int cue;
    /// Its place among the lists, and `Cut::output`.
    int list, output;

    auto operator<=>(const Entry&) const = default;
  };

  explicit WindowsByTrial(std::span<const CuedWindows> lists);

  Index size() const { return std::ssize(starts_) - 1; }
  std::span<const Entry> operator[](Index trial) const {
    return std::span(entries_).subspan(starts_[trial], starts_[trial + 1] - starts_[trial]);
  }
  /// Of one trial.
  Index most_windows() const { return most_windows_; }

 private:
  std::vector<Entry> entries_;
  std::vector<Index> starts_;
  Index most_windows_ = 0;
};

}  // namespace eegsweep::kernels
