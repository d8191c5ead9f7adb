#include "reports/store/hdf5_arrays.hpp"

#include <algorithm>
#include <utility>

namespace eegsweep::reports::hdf5 {
namespace {

void write_list(const H5::Group& group, const std::string& name, const H5::DataType& type, const void* values,
                hsize_t count) {
  const H5::DataSet list = group.createDataSet(name, type, H5::DataSpace(1, &count));
  if (count > 0) list.write(values, type);
}

/// Up to `most` entries of the first dimension from `index` on, in the file and in memory.
std::pair<H5::DataSpace, H5::DataSpace> slice_spaces(const H5::DataSet& array, hsize_t index,
                                                     hsize_t most = 1) {
  const H5::DataSpace stored = array.getSpace();
  const int rank = stored.getSimpleExtentNdims();
  std::vector<hsize_t> start(rank), count(rank);
  stored.getSimpleExtentDims(count.data());
  start[0] = index;
  count[0] = std::clamp<hsize_t>(count[0] - index, 1, most);
  stored.selectHyperslab(H5S_SELECT_SET, count.data(), start.data());
  return {stored, H5::DataSpace(rank, count.data())};
}

/// Unless it is told the size, HDF5 clears a megabyte for each read that converts a type.
void read_converted(const H5::DataSet& array, const H5::DataType& type, std::size_t count, void* values,
                    const H5::DataSpace& in_memory = H5::DataSpace::ALL,
                    const H5::DataSpace& stored = H5::DataSpace::ALL) {
  if (count == 0) return;
  const H5::DSetMemXferPropList transfer;
  transfer.setBuffer(count * std::max(type.getSize(), array.getDataType().getSize()), nullptr, nullptr);
  array.read(values, type, in_memory, stored, transfer);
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
  read_converted(stored, H5::PredType::NATIVE_DOUBLE, values.size(), values.data());
  return values;
}

std::vector<std::string> read_texts(const H5::Group& group, const std::string& name) {
  const H5::DataSet stored = group.openDataSet(name);
  const std::size_t width = stored.getStrType().getSize() + 1;
  std::vector<std::string> values(stored.getSpace().getSimpleExtentNpoints());
  std::string bytes(values.size() * width, '\0');
  read_converted(stored, utf8(width), values.size(), bytes.data());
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
  const auto [stored, slice] = slice_spaces(array, index);
  array.write(values, type, slice, stored);
}

SliceReader::SliceReader(const H5::DataSet& array)
    : array_(array), size_(slice_spaces(array, 0).second.getSimpleExtentNpoints()) {}

std::vector<double> SliceReader::read(hsize_t index) {
  constexpr std::size_t kNumbersAtOnce = 16'384;
  if (size_ == 0) return {};
  if (index < first_ || index >= first_ + block_.size() / size_) {
    const hsize_t most = std::max<std::size_t>(1, kNumbersAtOnce / size_);
    // Should the reading fail, the block is left empty.
    std::vector<double> block = std::exchange(block_, {});
    first_ = index - index % most;
    const auto [stored, slices] = slice_spaces(array_, first_, most);
    block.resize(slices.getSimpleExtentNpoints());
    read_converted(array_, H5::PredType::NATIVE_DOUBLE, block.size(), block.data(), slices, stored);
    block_ = std::move(block);
  }
  if ((index - first_ + 1) * size_ > block_.size()) throw H5::Exception();
  const auto own = std::span(block_).subspan((index - first_) * size_, size_);
  return {own.begin(), own.end()};
}

void write_table(const H5::Group& group, const Table& table) {
  for (std::size_t c = 0; c < table.columns.size(); ++c) {
    std::vector<std::string> cells(table.rows.size());
    for (std::size_t r = 0; r < cells.size(); ++r) cells[r] = table.rows[r][c];
    write(group, table.columns[c], cells);
  }
}

Table read_table(const H5::Group& group, const std::vector<std::string>& columns) {
  Table table{columns, {}};
  for (std::size_t c = 0; c < columns.size(); ++c) {
    std::vector<std::string> cells = read_texts(group, columns[c]);
    if (c == 0) table.rows.assign(cells.size(), std::vector<std::string>(columns.size()));
    if (cells.size() != table.rows.size()) throw H5::Exception("", "columns differ in length");
    for (std::size_t r = 0; r < cells.size(); ++r) table.rows[r][c] = std::move(cells[r]);
  }
  return table;
}

H5::CompType selected_feature_type() {
  const H5::CompType type(sizeof(SelectedFeature));
  type.insertMember("config", offsetof(SelectedFeature, config), H5::PredType::NATIVE_INT);
  type.insertMember("fold", offsetof(SelectedFeature, fold), H5::PredType::NATIVE_INT);
  type.insertMember("band", offsetof(SelectedFeature, band), H5::PredType::NATIVE_INT);
  type.insertMember("feature", offsetof(SelectedFeature, feature), H5::PredType::NATIVE_INT);
  return type;
}

H5::CompType tuned_value_type() {
  const H5::CompType type(sizeof(TunedValue));
  type.insertMember("config", offsetof(TunedValue, config), H5::PredType::NATIVE_INT);
  type.insertMember("fold", offsetof(TunedValue, fold), H5::PredType::NATIVE_INT);
  type.insertMember("parameter", offsetof(TunedValue, parameter),
                    H5::StrType(H5::PredType::C_S1, sizeof(TunedValue::parameter)));
  type.insertMember("value", offsetof(TunedValue, value), H5::PredType::NATIVE_DOUBLE);
  return type;
}

H5::CompType chosen_config_type() {
  const H5::CompType type(sizeof(ChosenConfig));
  type.insertMember("config", offsetof(ChosenConfig, config), H5::PredType::NATIVE_INT);
  type.insertMember("fold", offsetof(ChosenConfig, fold), H5::PredType::NATIVE_INT);
  type.insertMember("winner", offsetof(ChosenConfig, winner),
                    H5::StrType(H5::PredType::C_S1, sizeof(ChosenConfig::winner)));
  return type;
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
