#pragma once

#include <stdexcept>
#include <string>

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// What a stage has learnt, as named matrices. A model file stores them under these names, so a name that has
/// been released keeps its meaning.
class FittedArrays {
 public:
  using Entry = std::pair<std::string, Matrix>;

  void add(std::string name, Matrix values) {
    constexpr std::size_t kUsualCount = 4;
    entries_.reserve(kUsualCount);
    entries_.emplace_back(std::move(name), std::move(values));
  }
  void add_number(std::string name, double value) { add(std::move(name), Matrix::Constant(1, 1, value)); }

  /// Null if there is none.
  const Matrix* find(std::string_view name) const {
    for (const Entry& entry : entries_) {
      if (entry.first == name) return &entry.second;
    }
    return nullptr;
  }
  const Matrix& operator[](std::string_view name) const {
    if (const Matrix* found = find(name)) return *found;
    throw std::logic_error("a fit lacks its array " + std::string(name));
  }
  double number(std::string_view name) const { return (*this)[name](0, 0); }

  const std::vector<Entry>& entries() const { return entries_; }

 private:
  std::vector<Entry> entries_;
};

/// Indices and labels are stored as numbers too.
inline Matrix as_column(std::span<const int> values) {
  Matrix column(std::ssize(values), 1);
  std::copy(values.begin(), values.end(), column.data());
  return column;
}
inline std::vector<int> as_integers(const Matrix& column) {
  return {column.data(), column.data() + column.size()};
}

}  // namespace eegsweep::host
