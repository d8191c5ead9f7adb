#include "reports/hdf5_arrays.hpp"

#include <algorithm>

namespace eegsweep::reports::hdf5 {
namespace {

void write_list(const H5::Group& group, const std::string& name, const H5::DataType& type, const void* values,
                hsize_t count) {
  const H5::DataSet list = group.createDataSet(name, type, H5::DataSpace(1, &count));
  if (count > 0) list.write(values, type);
}

H5::StrType utf8(std::size_t size) {
  const H5::StrType type(H5::PredType::C_S1, size);
  type.setCset(H5T_CSET_UTF8);
  return type;
}

}  // namespace

void write_text(const H5::H5Object& owner, const std::string& attribute, const std::string& text) {
  owner.createAttribute(attribute, utf8(H5T_VARIABLE), H5::DataSpace()).write(utf8(H5T_VARIABLE), text);
}

std::string read_text(const H5::H5Object& owner, const std::string& attribute) {
  const H5::Attribute stored = owner.openAttribute(attribute);
  std::string text;
  stored.read(stored.getStrType(), text);
  return text;
}

void write(const H5::Group& group, const std::string& name, std::span<const int> values) {
  write_list(group, name, H5::PredType::NATIVE_INT, values.data(), values.size());
}

void write(const H5::Group& group, const std::string& name, std::span<const double> values) {
  write_list(group, name, H5::PredType::NATIVE_DOUBLE, values.data(), values.size());
}

// Strings of one width are written in one piece, where those of variable length take a heap entry each.
void write(const H5::Group& group, const std::string& name, std::span<const std::string> values) {
  std::size_t width = 1;
  for (const std::string& value : values) width = std::max(width, value.size() + 1);
  std::string bytes(values.size() * width, '\0');
  for (std::size_t k = 0; k < values.size(); ++k) values[k].copy(&bytes[k * width], width);
  write_list(group, name, utf8(width), bytes.data(), values.size());
}

std::vector<double> read_numbers(const H5::Group& group, const std::string& name) {
  const H5::DataSet stored = group.openDataSet(name);
  std::vector<double> values(stored.getSpace().getSimpleExtentNpoints());
  if (!values.empty()) stored.read(values.data(), H5::PredType::NATIVE_DOUBLE);
  return values;
}

std::vector<std::string> read_texts(const H5::Group& group, const std::string& name) {
  const H5::DataSet stored = group.openDataSet(name);
  const std::size_t width = stored.getStrType().getSize() + 1;
  std::vector<std::string> values(stored.getSpace().getSimpleExtentNpoints());
  std::string bytes(values.size() * width, '\0');
  if (!values.empty()) stored.read(bytes.data(), utf8(width));
  for (std::size_t k = 0; k < values.size(); ++k) values[k] = &bytes[k * width];
  return values;
}

void create_filled(const H5::Group& group, const std::string& name, const H5::PredType& type,
                   const std::vector<hsize_t>& extent, double fill) {
  const H5::DSetCreatPropList properties;
  properties.setFillValue(H5::PredType::NATIVE_DOUBLE, &fill);
  group.createDataSet(name, type, H5::DataSpace(static_cast<int>(extent.size()), extent.data()), properties);
}

void write_slice(const H5::DataSet& array, hsize_t index, const H5::DataType& type, const void* values) {
  const H5::DataSpace stored = array.getSpace();
  const int rank = stored.getSimpleExtentNdims();
  std::vector<hsize_t> start(rank), count(rank);
  stored.getSimpleExtentDims(count.data());
  start[0] = index;
  count[0] = 1;
  stored.selectHyperslab(H5S_SELECT_SET, count.data(), start.data());
  array.write(values, type, H5::DataSpace(rank, count.data()), stored);
}

void create_list(const H5::Group& group, const std::string& name, const H5::DataType& type) {
  const hsize_t empty = 0, unlimited = H5S_UNLIMITED, chunk = 1024;
  const H5::DSetCreatPropList properties;
  properties.setChunk(1, &chunk);
  group.createDataSet(name, type, H5::DataSpace(1, &empty, &unlimited), properties);
}

void append(const H5::DataSet& list, const H5::DataType& type, const void* values, hsize_t count) {
  if (count == 0) return;
  const hsize_t start = list.getSpace().getSimpleExtentNpoints(), size = start + count;
  list.extend(&size);
  const H5::DataSpace stored = list.getSpace();
  stored.selectHyperslab(H5S_SELECT_SET, &count, &start);
  list.write(values, type, H5::DataSpace(1, &count), stored);
}

}  // namespace eegsweep::reports::hdf5
