#pragma once

#include "datasets/formats/mat_node.hpp"

namespace eegsweep::datasets {

/// A variable of a MAT file, a part of one, or the whole file as a structure of its variables.
class MatValue {
 public:
  static MatValue read(const std::filesystem::path& path);

  /// The number of cells, structures, characters or numbers.
  Index size() const;
  bool is_text() const { return node_->kind == MatNode::Kind::text; }
  bool is_numeric() const { return node_->kind == MatNode::Kind::numbers; }
  std::vector<std::string> fields() const;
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
  double number_or(double otherwise) const { return is_numeric() && size() == 1 ? number() : otherwise; }
  /// Its text or number, or nothing if it is empty.
  std::string word() const;

 private:
  MatValue part(std::size_t field, Index element) const;
  Array content() const;
  std::vector<std::string> character_rows() const;
  [[noreturn]] void fail(const std::string& fault) const;

  std::shared_ptr<const std::filesystem::path> path_;
  MatNode::Pointer node_;
  /// Which of an array's structures it is.
  Index element_ = 0;
  std::string name_;
};

}  // namespace eegsweep::datasets
