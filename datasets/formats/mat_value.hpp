#pragma once

#include "datasets/formats/array.hpp"

struct matvar_t;  // NOLINT(readability-identifier-naming): matio's name

namespace eegsweep::datasets {

/// A variable of a MAT file, a part of one, or the whole file as a structure of its variables.
class MatValue {
 public:
  static MatValue read(const std::filesystem::path& path);

  /// The number of cells, structures, characters or numbers.
  Index size() const;
  bool is_text() const;
  bool is_numeric() const;
  bool has(const std::string& field) const;
  /// A field of a structure, which must have it.
  MatValue operator[](const std::string& field) const;
  /// Follows the dots of `name`. Without a name it is the file's only variable.
  MatValue find(const std::string& name) const;
  /// One cell, or one structure of several.
  MatValue at(Index element) const;

  /// A cell array of texts, or the rows of a character matrix, give texts.
  Array array() const;
  /// Refuses more than there may be events.
  std::vector<double> numbers() const;
  double number() const;
  /// Its text or number, or nothing if it is empty.
  std::string word() const;

 private:
  struct Content;

  std::vector<std::string> fields() const;
  [[noreturn]] void fail(const std::string& fault) const;

  std::shared_ptr<const Content> content_;
  /// Null for the whole file.
  matvar_t* variable_ = nullptr;
  Index element_ = 0;
  std::string name_;
};

/// Checks a level 5 file's sizes and nesting against its length, since matio trusts them.
void check_mat_structure(const BinaryFile& file);

}  // namespace eegsweep::datasets
