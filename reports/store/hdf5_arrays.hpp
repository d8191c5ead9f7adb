#pragma once

// Whole arrays and attributes in and out of HDF5.

#include <H5Cpp.h>

#include <span>
#include <string>
#include <vector>

#include "reports/store/results.hpp"

namespace eegsweep::reports::hdf5 {

void write_text(const H5::H5Object& owner, const std::string& attribute, const std::string& text);
std::string read_text(const H5::H5Object& owner, const std::string& attribute);

void write(const H5::Group& group, const std::string& name, std::span<const int> values);
void write(const H5::Group& group, const std::string& name, std::span<const double> values);
void write(const H5::Group& group, const std::string& name, std::span<const std::string> values);

std::vector<double> read_numbers(const H5::Group& group, const std::string& name);
std::vector<std::string> read_texts(const H5::Group& group, const std::string& name);

/// An array whose entries read as `fill` until they are written.
void create_filled(const H5::Group& group, const std::string& name, const H5::PredType& type,
                   const std::vector<hsize_t>& extent, double fill);
/// Writes entry `index` of the first dimension.
void write_slice(const H5::DataSet& array, hsize_t index, const H5::DataType& type, const void* values);

/// Reads entries of an array's first dimension as numbers. It takes many at once, since each call to HDF5
/// costs more than a short entry does.
class SliceReader {
 public:
  explicit SliceReader(const H5::DataSet& array);
  std::vector<double> read(hsize_t index);

 private:
  H5::DataSet array_;
  /// The numbers in an entry.
  std::size_t size_;
  hsize_t first_ = 0;
  std::vector<double> block_;
};

/// One array of texts for each column.
void write_table(const H5::Group& group, const Table& table);
Table read_table(const H5::Group& group, const std::vector<std::string>& columns);

H5::CompType selected_feature_type();
H5::CompType tuned_value_type();
H5::CompType chosen_config_type();

/// A one-dimensional array that starts empty.
void create_list(const H5::Group& group, const std::string& name, const H5::DataType& type);
void append(const H5::DataSet& list, const H5::DataType& type, const void* values, hsize_t count);

}  // namespace eegsweep::reports::hdf5
