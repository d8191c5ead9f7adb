#pragma once

#include "datasets/new_file.hpp"
#include "reports/store/result_file.hpp"

namespace eegsweep::reports {

/// Writes a `ResultFile` as the work of its evaluations comes in, so that no array is held whole. An earlier
/// file of that name stays until `commit`.
class ResultFileWriter {
 public:
  /// `outline` must outlive it.
  ResultFileWriter(const std::filesystem::path& path, const Outline& outline, TrainingTrials training);
  ~ResultFileWriter();
  ResultFileWriter(const ResultFileWriter&) = delete;
  ResultFileWriter& operator=(const ResultFileWriter&) = delete;

  /// Makes and writes the rows of one of `Outline::groups`. Several threads may call it at once. HDF5 serves
  /// one at a time, so the others leave their compressed arrays to that one, and go on. They wait only while
  /// some megabytes are queued.
  void add(const std::vector<int>& group, const WorkOfSlice& work_of);
  /// After each group was added once.
  ResultTable take_table() { return assembler_.take_table(); }

  /// That table, on all threads.
  void write_table(const ResultTable& table);
  /// After that, on one thread. `results` has the table, and `packed_outline` is `to_bytes` of the outline.
  void close(const Results& results, std::string_view packed_outline);
  void commit();

 private:
  class EvaluationArrays;
  struct PackedSlice;
  struct SliceQueue;

  void write(const std::function<void(const H5::H5File&)>& work);
  void hand_over(PackedSlice slice);
  void write_queued_slices();
  void write_slice(const PackedSlice& slice, const H5::H5File& file);
  void write_or_link(const hdf5::ArrayPiece& array, const H5::H5File& file, const std::string& group_path,
                     const H5::Group& group);

  const Outline& outline_;
  TrainingTrials training_;
  RowAssembler assembler_;
  std::unique_ptr<SliceQueue> queue_;
  hdf5::Locked<datasets::NewHdf5File> file_;
  /// `datasets::hdf5_mutex` guards these two.
  std::vector<WorkPage> pages_;
  std::map<std::string, std::string> paths_by_digest_;
};

/// Writes and commits the whole file of an outline whose work is all at hand, on all threads.
void write_result_file(const std::filesystem::path& path, const Outline& outline, TrainingTrials training,
                       const WorkOfSlice& work_of);

}  // namespace eegsweep::reports
