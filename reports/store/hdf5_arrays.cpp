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

/// Unless it is told the size, HDF5 clears a megabyte for each read that converts a type.
void read_converted(const H5::DataSet& array, const H5::DataType& type, std::size_t count, void* values) {
  if (count == 0) return;
  const H5::DSetMemXferPropList transfer;
  transfer.setBuffer(count * std::max(type.getSize(), array.getDataType().getSize()), nullptr, nullptr);
  array.read(values, type, H5::DataSpace::ALL, H5::DataSpace::ALL, transfer);
}

}  // namespace

H5::StrType utf8(std::size_t size) {
  const H5::StrType type(H5::PredType::C_S1, size);
  type.setCset(H5T_CSET_UTF8);
  return type;
}

void write_text(const H5::H5Object& owner, const std::string& attribute, const std::string& text) {
  owner.createAttribute(attribute, utf8(H5T_VARIABLE), H5::DataSpace()).write(utf8(H5T_VARIABLE), text);
}

std::string read_text(const H5::H5Object& owner, const std::string& attribute) {
  const H5::Attribute stored = owner.openAttribute(attribute);
  std::string text;
  stored.read(stored.getStrType(), text);
  return text;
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

void write_bytes(const H5::Group& group, const std::string& name, std::string_view bytes) {
  write_list(group, name, H5::PredType::NATIVE_UINT8, bytes.data(), bytes.size());
}

std::string read_bytes(const H5::Group& group, const std::string& name) {
  const H5::DataSet stored = group.openDataSet(name);
  return read_bytes(stored, 0, stored.getSpace().getSimpleExtentNpoints());
}

std::vector<int> read_integers(const H5::Group& group, const std::string& name) {
  const H5::DataSet stored = group.openDataSet(name);
  std::vector<int> values(stored.getSpace().getSimpleExtentNpoints());
  read_converted(stored, H5::PredType::NATIVE_INT, values.size(), values.data());
  return values;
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

void create_byte_list(const H5::Group& group, const std::string& name) {
  const hsize_t empty = 0, unlimited = H5S_UNLIMITED, chunk = 16 << 10;
  const H5::DSetCreatPropList properties;
  properties.setChunk(1, &chunk);
  group.createDataSet(name, H5::PredType::NATIVE_UINT8, H5::DataSpace(1, &empty, &unlimited), properties);
}

hsize_t append_bytes(const H5::DataSet& list, std::string_view bytes) {
  const hsize_t first = list.getSpace().getSimpleExtentNpoints(), count = bytes.size(), size = first + count;
  list.extend(&size);
  const H5::DataSpace stored = list.getSpace();
  stored.selectHyperslab(H5S_SELECT_SET, &count, &first);
  list.write(bytes.data(), H5::PredType::NATIVE_UINT8, H5::DataSpace(1, &count), stored);
  return first;
}

std::string read_bytes(const H5::DataSet& list, hsize_t first, hsize_t count) {
  const H5::DataSpace stored = list.getSpace();
  if (std::cmp_greater(first + count, stored.getSimpleExtentNpoints())) throw H5::Exception();
  stored.selectHyperslab(H5S_SELECT_SET, &count, &first);
  std::string bytes(count, '\0');
  list.read(bytes.data(), H5::PredType::NATIVE_UINT8, H5::DataSpace(1, &count), stored);
  return bytes;
}

}  // namespace eegsweep::reports::hdf5
