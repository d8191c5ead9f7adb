#pragma once

#include "reports/store/journal.hpp"
#include "reports/store/stored_work.hpp"

namespace eegsweep::reports {

/// What earlier runs left of an outline's work, in any file of a result folder. Any thread may call it.
class EarlierWork {
 public:
  /// The outline and the journals must outlive it.
  EarlierWork(const Outline& outline, const std::filesystem::path& folder,
              std::vector<const Journal*> journals);

  /// It has a string for each of the rows.
  WorkBlock of(int evaluation, kernels::Range rows) const;
  /// The same, less what the journals have.
  WorkBlock beyond_journals(int evaluation, kernels::Range rows) const;

  /// Tells `on_lack` of each of the rows, given `of` them. Returns whether none lacks anything.
  bool survey(int evaluation, kernels::Range rows, const WorkBlock& work, const OnLack& on_lack) const;

 private:
  WantedRows in_journals(int evaluation, kernels::Range rows) const;

  const Outline& outline_;
  std::vector<const Journal*> journals_;
  std::vector<StoredWork> files_;
};

}  // namespace eegsweep::reports
