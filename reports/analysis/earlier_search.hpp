#pragma once

#include "reports/store/result_file.hpp"

namespace eegsweep::reports {

/// The data and folds of some runs. Whatever else was scored on them belongs to their search, since it may
/// have guided the choice of their grid.
class SearchedData {
 public:
  /// The column "folder" of `evaluations` has places in `runs`, of which only `own_runs` count.
  SearchedData(const CodedTable& evaluations, const std::vector<std::pair<std::string, Results>>& runs,
               const std::vector<std::size_t>& own_runs);

  /// The file's results with only the rows on these data and folds, or nothing if it has none. Each of their
  /// evaluations gets the column "run" of the one that it matches.
  std::optional<Results> rows_in(const ResultFile& file) const;

 private:
  /// The settings of the folds, and then the data set, the subject, the session and the training size.
  using Place = std::array<std::string, 5>;

  /// Releases up to 0.2 stored only a hash of all the sweep's data, and no key for each session's.
  struct Data {
    std::string key, hash_of_all, run;
  };

  static Place place_of(const CodedTable& evaluations, std::size_t evaluation, std::string fold_settings);

  std::multimap<Place, Data> sessions_;
};

}  // namespace eegsweep::reports
