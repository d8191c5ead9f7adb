#pragma once

#include "datasets/binary_file.hpp"

namespace eegsweep::datasets {

/// Numbers or texts in memory, as a MAT, NumPy or text file stored them.
struct Array {
  std::vector<Index> shape;
  /// Whether the first dimension runs fastest.
  bool column_major = false;
  NumberType type = {};
  /// Null if it holds texts.
  std::shared_ptr<const char> data = {};
  std::vector<std::string> texts = {};

  static Array of(std::vector<double> values, std::vector<Index> shape);

  Index size() const;
  /// In bytes.
  Index stride(int dimension) const;
  /// In the stored order; none if it holds texts.
  std::vector<double> numbers() const;
  /// Its texts, or its numbers as text.
  std::vector<std::string> words() const;
};

/// The dimension that has each meaning; `trials` is -1 in a continuous recording.
struct Axes {
  int channels = 0, samples = 1, trials = -1;
};

/// With one calibration for each channel. The trials follow each other on the sample axis.
SampleReader array_reader(const Array& array, Axes axes, std::vector<Calibration> calibrations);

/// Reads across stretches that follow each other, each of which has a reader that counts from its start.
SampleReader joined_reader(std::vector<Segment> stretches, std::vector<SampleReader> readers);

/// A .npy file, or the named member of a .npz file; its only member if there is no name.
Array read_numpy(const std::filesystem::path& path, const std::string& name);

/// The same for a NumPy or MAT file, or the one column of a text file.
Array read_array(const std::filesystem::path& path, const std::string& name);

}  // namespace eegsweep::datasets
