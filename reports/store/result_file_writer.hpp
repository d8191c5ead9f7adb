#pragma once

#include "datasets/new_file.hpp"
#include "reports/store/result_file.hpp"

namespace eegsweep::reports {

/// A disk that fills during the work is no fault of the input, so this gives its error another type.
void during_work(const std::function<void()>& write);

/// Writes a `ResultFile` as the work of its evaluations comes in, so that no array is held whole. An earlier
/// file of that name stays until `commit`.
class ResultFileWriter {
 public:
  /// `outline` must outlive it.
  ResultFileWriter(const std::filesystem::path& path, const Outline& outline, TrainingTrials training);

  /// Makes and writes the rows of one of `Outline::groups`. Several threads may call it at once. They wait
  /// for each other only to hand HDF5 what is already compressed.
  void add(const std::vector<int>& group, const WorkOfSlice& work_of);
  /// After each group was added once.
  ResultTable take_table() { return assembler_.take_table(); }

  /// `results` has that table. `packed_outline` is `to_bytes` of the outline.
  void close(const Results& results, std::string_view packed_outline);
  void commit();

 private:
  class EvaluationArrays;

  void write(const std::function<void(const H5::H5File&)>& work);
  void write_slice(const AssembledSlice& slice, EvaluationArrays& arrays);
  void write_or_link(hdf5::ArrayWriter& array, const H5::H5File& file, const std::string& group_path,
                     const H5::Group& group);
  void write_table(const ResultTable& table);

  const Outline& outline_;
  TrainingTrials training_;
  RowAssembler assembler_;
  hdf5::Locked<datasets::NewHdf5File> file_;
  /// `datasets::hdf5_mutex` guards these two.
  std::vector<WorkPage> pages_;
  std::map<std::string, std::string> paths_by_digest_;
};

/// Writes and commits the whole file of an outline whose work is all at hand, on all threads.
void write_result_file(const std::filesystem::path& path, const Outline& outline, TrainingTrials training,
                       const WorkOfSlice& work_of);

}  // namespace eegsweep::reports
