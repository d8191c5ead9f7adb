#pragma once

#include "host/engine/models.hpp"
#include "reports/results.hpp"

namespace eegsweep::host {

reports::EvaluationRecord record_of(const Evaluation& evaluation);

/// Scores outcomes, and lays them out as rows of the results table.
class RowMaker {
 public:
  explicit RowMaker(const Sweep& sweep);

  const std::vector<std::string>& columns() const { return columns_; }
  const std::vector<std::string>& parameter_columns() const { return parameter_columns_; }

  struct Row {
    std::vector<std::string> cells;
    reports::RowDetails details;
  };

  /// Where a row's details lie in results.h5.
  struct Place {
    int evaluation, config;
  };

  /// `outcomes` has one entry for each fold.
  Row make(const Evaluation& evaluation, const Configuration& configuration, Index rank,
           const std::vector<Outcome>& outcomes, Place place) const;

 private:
  std::vector<std::string> columns_, parameter_columns_;
};

}  // namespace eegsweep::host
