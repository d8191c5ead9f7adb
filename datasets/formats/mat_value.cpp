#include "datasets/formats/mat_value.hpp"

#include <fmt/format.h>

#include "datasets/text.hpp"

namespace eegsweep::datasets {

MatValue MatValue::read(const std::filesystem::path& path) {
  const BinaryFile file(path);
  MatValue value;
  value.path_ = std::make_shared<const std::filesystem::path>(path);
  value.node_ =
      file.bytes(124, 4) == std::string_view("\0\2IM", 4) ? open_mat_hdf5(file) : open_mat_level5(file);
  if (!value.node_ || value.node_->fields.empty())
    throw FileError(path, "is a truncated, damaged or empty MAT file; copy or save it again");
  return value;
}

void MatValue::fail(const std::string& fault) const {
  throw FileError(*path_,
                  fmt::format("its variable \"{}\" {}; docs/data.md gives the layouts", name_, fault));
}

Index MatValue::size() const { return Array{node_->shape}.size(); }

std::vector<std::string> MatValue::fields() const {
  return size() > 0 ? node_->fields : std::vector<std::string>();
}

bool MatValue::has(const std::string& field) const {
  return std::ranges::count(node_->fields, field) > 0 && size() > 0;
}

MatValue MatValue::part(std::size_t field, Index element) const {
  MatValue value = *this;
  value.node_ = node_->child(field, element);
  value.element_ = 0;
  if (node_->kind == MatNode::Kind::structures)
    value.name_ += (name_.empty() ? "" : ".") + node_->fields[field];
  if (!value.node_) value.fail("cannot be read");
  return value;
}

MatValue MatValue::operator[](const std::string& field) const {
  if (!has(field)) throw missing_variable(*path_, field, fields());
  return part(std::ranges::find(node_->fields, field) - node_->fields.begin(), element_);
}

MatValue MatValue::find(const std::string& name) const {
  if (name.empty() && fields().size() == 1) return (*this)[fields().front()];
  MatValue value = *this;
  for (const std::string_view field : split(name, '.')) value = value[std::string(field)];
  return value;
}

MatValue MatValue::at(Index element) const {
  if (element >= size()) fail("has too few entries");
  if (node_->kind == MatNode::Kind::cells) return part(0, element);
  MatValue value = *this;
  value.element_ = element;
  return value;
}

Array MatValue::content() const {
  if (!is_numeric() && !is_text()) fail("is no array of real numbers or texts");
  Array array = node_->content();
  if (!array.data) fail("is incomplete");
  return array;
}

std::vector<std::string> MatValue::character_rows() const {
  const Array letters = content();
  const Index width = letters.type.bytes;
  std::vector<std::string> rows(letters.shape.front());
  for (Index k = 0, count = letters.size(); k < count; ++k)
    rows[k % rows.size()].append(letters.data.get() + k * width, width);
  for (std::string& row : rows)
    row = trimmed(width == 1 ? to_utf8(row)
                             : converted(row, width == 2 ? "UTF-16LE" : "UTF-32LE").value_or(""));
  return rows;
}

Array MatValue::array() const {
  if (size() == 0) return {{0, 0}};
  if (node_->kind != MatNode::Kind::cells && !is_text()) return content();
  Array array{node_->shape, true};
  if (is_text()) {
    array.texts = character_rows();
    array.shape = {std::ssize(array.texts)};
    return array;
  }
  for (Index k = 0; k < check_size(*path_, "cells", size(), 0, kMaxEvents); ++k)
    array.texts.push_back(at(k).word());
  return array;
}

std::vector<double> MatValue::numbers() const {
  if (check_size(*path_, "values in " + name_, size(), 0, kMaxEvents) > 0 && !is_numeric())
    fail("holds no numbers");
  return array().numbers();
}

double MatValue::number() const {
  if (size() != 1) fail("is not a single number");
  return numbers().front();
}

std::string MatValue::word() const {
  if (size() == 0) return "";
  if (!is_text()) return fmt::format("{}", number());
  return character_rows().front();
}

}  // namespace eegsweep::datasets
