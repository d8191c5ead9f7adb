#pragma once

#include "reports/store/nested_choice.hpp"
#include "reports/store/remark.hpp"
#include "reports/store/row_scores.hpp"

namespace eegsweep::reports {

/// The work of one of an evaluation's `slices_of`, with a string for each row.
using WorkOfSlice = std::function<WorkBlock(int evaluation, kernels::Range rows)>;

/// What the work of some consecutive rows of one evaluation gives.
struct AssembledSlice {
  /// What a later run needs of a row beside the arrays.
  struct Rest {
    /// Its row in the evaluation's arrays, or -1 if it lacks work and so has none.
    std::int32_t place = -1;
    std::string work;

    static void members(auto& self, auto& archive) { archive(self.place, self.work); }
  };

  int evaluation = 0;
  /// Places in the evaluation's configurations.
  kernels::Range rows;
  RowArrays arrays = {};
  /// One for each of `rows`.
  std::vector<Rest> rests = {};
  /// Whether the evaluation is whole with this.
  bool is_last = false;
};

/// Makes the rows of an outline, which must outlive it. A row that lacks work is left out.
class RowAssembler {
 public:
  using UseSlice = std::function<void(const AssembledSlice&)>;

  explicit RowAssembler(const Outline& outline) : outline_(outline), made_(outline.evaluations.size()) {}

  /// Makes the rows of one of `Outline::groups`. `use` gets one evaluation's slices after another's. Several
  /// threads may call this at once, for different groups, and none waits for another.
  void assemble(const std::vector<int>& group, const WorkOfSlice& work_of, const UseSlice& use);

  /// All rows by data set, subject and session, and then by configuration and evaluation.
  ResultTable take_table();

 private:
  /// The rows of one evaluation, whose remarks are numbered for it alone.
  struct MadeRows {
    std::vector<Row> rows;
    std::map<Remark, std::uint32_t> remarks;

    /// Returns a row without scores.
    Row& add(int evaluation, int configuration, Remark remark);
  };

  AssembledSlice assemble_slice(int evaluation, kernels::Range rows, const WorkBlock& block,
                                std::vector<NestedChoice>& choices);
  void add_nested_rows(const std::vector<NestedChoice>& choices, AssembledSlice& slice);
  const std::string& code_of(int configuration) const;

  const Outline& outline_;
  std::vector<MadeRows> made_;
};

}  // namespace eegsweep::reports
