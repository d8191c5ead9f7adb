#include "kernels/windows_by_trial.hpp"

#include <algorithm>

namespace eegsweep::kernels {

WindowsByTrial::WindowsByTrial(std::span<const CuedWindows> lists) {
  for (int list = 0; list < std::ssize(lists); ++list) {
    for (const Cut cut : lists[list].windows.cuts) {
      entries_.push_back({.signal = cut.signal,
                          .cue = static_cast<int>(cut.first_sample - lists[list].start),
                          .list = list,
                          .output = cut.output});
    }
  }
  // The lists come sorted as a rule, which a merge sort makes use of.
  std::ranges::stable_sort(entries_);

  for (Index k = 0; k < std::ssize(entries_); ++k) {
    if (k == 0 || entries_[k].signal != entries_[k - 1].signal || entries_[k].cue != entries_[k - 1].cue)
      starts_.push_back(k);
    most_windows_ = std::max(most_windows_, k + 1 - starts_.back());
  }
  starts_.push_back(std::ssize(entries_));
}

}  // namespace eegsweep::kernels
