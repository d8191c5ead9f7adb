#pragma once

// A run replaces the results.h5 of the one before it. The rows that it does not have itself move to files of
// the same layout in `earlier_folder`, where they spare later runs work, and count in each verdict.

#include "reports/store/journal.hpp"

namespace eegsweep::reports {

/// The lines of a provenance's "evaluation" that decide the folds. More repeats only add to those.
std::string fold_settings_of(const std::map<std::string, std::string>& provenance);

/// Before the journal gets the outline `present`.
void keep_interrupted_work(const std::filesystem::path& folder, const Journal& journal,
                           const Outline& present);
/// Before the folder's results.h5 is replaced by that of `present`.
void keep_replaced_rows(const std::filesystem::path& folder, const Outline& present);
/// After that, so that each row's work is kept once.
void drop_rows_taken_over(const std::filesystem::path& folder, const Outline& present);

}  // namespace eegsweep::reports
