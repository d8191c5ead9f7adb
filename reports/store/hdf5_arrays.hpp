#pragma once

// Whole arrays and attributes in and out of HDF5. The caller holds `datasets::hdf5_mutex`.

#include <H5Cpp.h>

#include <span>
#include <string>
#include <vector>

#include "reports/store/results.hpp"

namespace eegsweep::reports::hdf5 {

H5::StrType utf8(std::size_t size);

void write_text(const H5::H5Object& owner, const std::string& attribute, const std::string& text);
std::string read_text(const H5::H5Object& owner, const std::string& attribute);

void write(const H5::Group& group, const std::string& name, std::span<const double> values);
void write(const H5::Group& group, const std::string& name, std::span<const std::string> values);
void write_bytes(const H5::Group& group, const std::string& name, std::string_view bytes);

std::string read_bytes(const H5::Group& group, const std::string& name);
std::vector<int> read_integers(const H5::Group& group, const std::string& name);
std::vector<double> read_numbers(const H5::Group& group, const std::string& name);
std::vector<std::string> read_texts(const H5::Group& group, const std::string& name);

/// One array of texts for each column.
void write_table(const H5::Group& group, const Table& table);
Table read_table(const H5::Group& group, const std::vector<std::string>& columns);

H5::CompType selected_feature_type();
H5::CompType tuned_value_type();
H5::CompType chosen_config_type();

/// An array of bytes that starts empty.
void create_byte_list(const H5::Group& group, const std::string& name);
/// Returns the place of the first of them.
hsize_t append_bytes(const H5::DataSet& list, std::string_view bytes);
std::string read_bytes(const H5::DataSet& list, hsize_t first, hsize_t count);

}  // namespace eegsweep::reports::hdf5
