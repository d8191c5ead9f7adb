#pragma once

// A file in the layout of results.h5. Beside what docs/results.md describes, its group `internal` has the
// table as numbers, the outline, and what the arrays lack of the work. So the file keeps a run's work, once.

#include <filesystem>

#include "reports/store/compressed_arrays.hpp"
#include "reports/store/row_assembler.hpp"

namespace eegsweep::reports {

/// The layout of `internal/table`, `internal/rows` and `internal/pages`.
constexpr std::uint32_t kInternalVersion = 1;

/// Where the packed `AssembledSlice::rests` of one slice lie in `internal/work`.
struct WorkPage {
  std::int64_t evaluation, first_row, rows, first_byte, bytes;
};

/// Reads such a file. Any thread may call it. It throws `UnusableFolder` if the file is damaged.
class ResultFile {
 public:
  explicit ResultFile(std::filesystem::path path);

  const std::filesystem::path& path() const { return path_; }

  /// Whether it lacks the group `internal`, as the files of releases up to 0.2 do.
  bool is_of_early_release() const { return !has_internals_; }

  Results results() const;
  std::map<std::string, std::string> provenance() const;
  /// `evaluation` is the number of its group.
  EvaluationRecord record(int evaluation) const;
  std::vector<int> training_trials(int evaluation) const;
  std::vector<SelectedFeature> selected(int evaluation) const;
  hdf5::ArrayReader array(int evaluation, const char* name) const;

  /// Nothing in a file of an early release.
  std::optional<Outline> outline() const;
  /// Those of the outline's evaluations, which are quicker to read than it is.
  std::vector<std::string> work_keys() const;
  std::vector<WorkPage> pages() const;
  /// For each of the page's rows.
  std::vector<std::string> work_in(const WorkPage& page) const;

  /// Runs `read`, which uses what this has returned, and names the file if that shows damage.
  template <class Read>
  decltype(auto) checked(Read read) const {
    try {
      return read();
    } catch (const H5::Exception&) {
      refuse_as_damaged();
    } catch (const DamagedBytes&) {
      refuse_as_damaged();
    }
  }

 private:
  template <class Read>
  decltype(auto) locked(Read read) const;
  [[noreturn]] void refuse_as_damaged() const;
  ResultTable table() const;
  H5::Group group_of(int evaluation) const;

  std::filesystem::path path_;
  hdf5::Locked<H5::H5File> file_;
  bool has_internals_ = false;
};

}  // namespace eegsweep::reports
