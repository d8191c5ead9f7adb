#pragma once

#include "host/record/nested_choice.hpp"
#include "host/record/scoring.hpp"

namespace eegsweep::host {

/// Lays outcomes out as rows of the results table.
class RowMaker {
 public:
  RowMaker(const Sweep& sweep, const kernels::Backend& backend);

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
  /// The row of a nested choice. It gives the parameters that all the search's configurations share.
  Row make(const Evaluation& evaluation, const NestedSearch& search, const NestedChoice& choice,
           Place place) const;

 private:
  Row complete(Cells cells, const Evaluation& evaluation, const std::vector<Outcome>& outcomes,
               Place place) const;

  const Sweep& sweep_;
  const Learner& learner_;
  bool is_float32_;
  std::vector<std::string> columns_, parameter_columns_;
};

}  // namespace eegsweep::host
