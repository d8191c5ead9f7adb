#include "datasets/formats/mat_value.hpp"

#include <H5Epublic.h>
#include <fmt/format.h>
#include <matio.h>

#include <utility>

#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

std::optional<NumberType> mat_type(const matvar_t& variable) {
  if (variable.isComplex != 0) return std::nullopt;
  if (variable.class_type == MAT_C_DOUBLE || variable.class_type == MAT_C_SINGLE)
    return NumberType{NumberKind::floating, variable.class_type == MAT_C_DOUBLE ? 8 : 4};
  if (variable.class_type < MAT_C_INT8 || variable.class_type > MAT_C_UINT64) return std::nullopt;
  const int place = variable.class_type - MAT_C_INT8;
  return NumberType{place % 2 == 0 ? NumberKind::signed_integer : NumberKind::unsigned_integer,
                    1 << (place / 2)};
}

std::vector<std::string> character_rows(const matvar_t& variable) {
  const std::string_view bytes(static_cast<const char*>(variable.data),
                               variable.data != nullptr ? variable.nbytes : 0);
  const std::size_t width = Mat_SizeOf(variable.data_type) == 2 ? 2 : 1;
  std::vector<std::string> rows(std::min(variable.dims[0], bytes.size()));
  for (std::size_t k = 0; !rows.empty() && k < bytes.size() / width; ++k)
    rows[k % rows.size()] += bytes.substr(k * width, width);
  for (std::string& row : rows)
    row = trimmed(width == 2 ? converted(row, "UTF-16LE").value_or("") : to_utf8(row));
  return rows;
}

}  // namespace

struct MatValue::Content {
  std::filesystem::path path;
  std::vector<std::shared_ptr<matvar_t>> variables;
};

MatValue MatValue::read(const std::filesystem::path& path) {
  const BinaryFile file(path);
  const bool is_hdf5 = file.bytes(124, 4) == std::string_view("\0\2IM", 4);
  if (!is_hdf5) check_mat_structure(file);
  const std::scoped_lock lock(hdf5_mutex());
  Mat_LogInitFunc("eegsweep", [](int, char*) {});
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  const std::unique_ptr<mat_t, decltype(&Mat_Close)> opened(Mat_Open(path.c_str(), MAT_ACC_RDONLY),
                                                            Mat_Close);
  auto content = std::make_shared<Content>(Content{path, {}});
  while (matvar_t* variable = opened ? Mat_VarReadNext(opened.get()) : nullptr) {
    content->variables.emplace_back(variable, Mat_VarFree);
    if (variable->name == nullptr) content->variables.pop_back();
  }
  if (content->variables.empty())
    throw FileError(path, "is a truncated, damaged or empty MAT file; copy or save it again");
  MatValue value;
  value.content_ = std::move(content);
  return value;
}

void MatValue::fail(const std::string& fault) const {
  throw FileError(content_->path,
                  fmt::format("its variable \"{}\" {}; docs/data.md gives the layouts", name_, fault));
}

Index MatValue::size() const {
  if (variable_ == nullptr) return 1;
  if (variable_->dims == nullptr || variable_->data == nullptr) return 0;
  return Array{{variable_->dims, variable_->dims + variable_->rank}}.size();
}

bool MatValue::is_text() const { return variable_ != nullptr && variable_->class_type == MAT_C_CHAR; }
bool MatValue::is_numeric() const { return variable_ != nullptr && mat_type(*variable_); }

std::vector<std::string> MatValue::fields() const {
  std::vector<std::string> names;
  if (variable_ == nullptr) {
    for (const auto& variable : content_->variables) names.emplace_back(variable->name);
  } else if (variable_->class_type == MAT_C_STRUCT && size() > 0) {
    char* const* stored = Mat_VarGetStructFieldnames(variable_);
    for (unsigned k = 0; stored != nullptr && k < Mat_VarGetNumberOfFields(variable_); ++k)
      names.emplace_back(stored[k] != nullptr ? stored[k] : "");
  }
  return names;
}

bool MatValue::has(const std::string& field) const { return std::ranges::count(fields(), field) > 0; }

MatValue MatValue::operator[](const std::string& field) const {
  const std::vector<std::string> names = fields();
  const std::size_t place = std::ranges::find(names, field) - names.begin();
  if (place == names.size()) throw missing_variable(content_->path, field, names);
  MatValue value = *this;
  value.variable_ = variable_ == nullptr ? content_->variables[place].get()
                                         : Mat_VarGetStructFieldByIndex(variable_, place, element_);
  value.element_ = 0;
  value.name_ += (name_.empty() ? "" : ".") + field;
  if (value.variable_ == nullptr) value.fail("cannot be read");
  return value;
}

MatValue MatValue::find(const std::string& name) const {
  if (name.empty() && fields().size() == 1) return (*this)[fields().front()];
  MatValue value = *this;
  for (const std::string_view field : split(name, '.')) value = value[std::string(field)];
  return value;
}

MatValue MatValue::at(Index element) const {
  if (variable_ == nullptr || element >= size()) fail("has too few entries");
  MatValue value = *this;
  if (variable_->class_type == MAT_C_CELL) {
    value.variable_ = Mat_VarGetCell(variable_, static_cast<int>(element));
    if (value.variable_ == nullptr) fail("cannot be read");
  } else {
    value.element_ = element;
  }
  return value;
}

Array MatValue::array() const {
  if (size() == 0) return {{0, 0}};
  Array array{{variable_->dims, variable_->dims + variable_->rank}, true};
  if (variable_->class_type == MAT_C_CELL) {
    for (Index k = 0; k < check_size(content_->path, "cells", size(), 0, kMaxEvents); ++k)
      array.texts.push_back(at(k).word());
  } else if (is_text()) {
    array.texts = character_rows(*variable_);
    array.shape = {std::ssize(array.texts)};
  } else {
    if (!is_numeric()) fail("is no array of real numbers or texts");
    array.type = *mat_type(*variable_);
    if (std::cmp_less(variable_->nbytes, size() * array.type.bytes)) fail("is incomplete");
    array.data = {content_, static_cast<const char*>(variable_->data)};
  }
  return array;
}

std::vector<double> MatValue::numbers() const {
  if (check_size(content_->path, "values in " + name_, size(), 0, kMaxEvents) > 0 && !is_numeric())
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
  const std::vector<std::string> rows = character_rows(*variable_);
  return rows.empty() ? "" : rows.front();
}

}  // namespace eegsweep::datasets
