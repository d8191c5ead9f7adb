#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace eegsweep::reports {

/// A row's texts by column.
using Cells = std::map<std::string, std::string>;

/// Columns of text in which each distinct text is kept once, and a cell is its number.
class CodedTable {
 public:
  struct Column {
    std::string name;
    /// The first is empty.
    std::vector<std::string> texts = {""};
    /// A place in `texts` for each row.
    std::vector<std::uint32_t> codes = {};

    const std::string& operator[](std::size_t row) const { return texts[codes[row]]; }
    bool operator==(const Column&) const = default;
    static void members(auto& self, auto& archive) { archive(self.name, self.texts, self.codes); }
  };

  std::uint32_t size() const { return size_; }
  const std::vector<Column>& columns() const { return columns_; }
  /// Null if there is none.
  const Column* find(std::string_view name) const;
  /// Empty if there is no such column.
  const std::string& cell(std::size_t row, std::string_view column) const;
  /// Those that are not empty.
  Cells cells(std::size_t row) const;

  /// Returns the new row's number. Cells that are not given are empty.
  std::uint32_t add_row(const Cells& cells = {});
  /// Adds the column if need be.
  void set(std::size_t row, std::string_view column, const std::string& text);
  /// Adds the rows of another table, and any of its columns that are new.
  void append(const CodedTable& more);
  /// Frees what only further changes need.
  void shrink() { codes_by_text_.clear(); }

  /// Throws `DamagedBytes` unless every cell has a text.
  void check() const;
  static void members(auto& self, auto& archive) { archive(self.size_, self.columns_); }

 private:
  std::size_t place_of(std::string_view column);
  std::uint32_t code_of(std::size_t column, const std::string& text);

  std::uint32_t size_ = 0;
  std::vector<Column> columns_;
  /// For each column. It is filled when it is first needed.
  std::vector<std::unordered_map<std::string, std::uint32_t>> codes_by_text_;
};

}  // namespace eegsweep::reports
