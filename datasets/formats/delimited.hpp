#pragma once

#include "datasets/formats/array.hpp"

namespace eegsweep::datasets {

/// A CSV or TSV file as spreadsheets save them: in any encoding, with commas, semicolons or tabs, and with
/// titles above the heading and blank rows anywhere.
class DelimitedFile {
 public:
  /// The heading is the first row that `is_heading` accepts, given its cells in lower case. `wanted`
  /// describes it, for the message if there is none.
  DelimitedFile(const std::filesystem::path& path,
                const std::function<bool(const std::vector<std::string>&)>& is_heading,
                std::string_view wanted);

  const std::vector<std::string>& heading() const { return heading_; }
  /// The column with the first of these names that the file has, in any letter case.
  std::optional<std::size_t> column(std::span<const std::string_view> names) const;

  /// Moves to the next row that is not blank, if there is one.
  bool next();
  const std::string& cell(std::size_t column) const { return cells_[column]; }
  /// NaN if the cell is empty or says that the value is missing.
  double number(std::size_t column);
  /// A number is spelt in its shortest form, and a missing value is empty.
  std::string label(std::size_t column) const;

  /// Names the current line.
  [[noreturn]] void fail(const std::string& problem) const;

 private:
  bool read_row();
  void check_decimal_commas() const;

  std::filesystem::path path_;
  std::string text_;
  char separator_ = ',';
  std::size_t position_ = 0;
  Index line_ = 0;
  std::vector<std::string> heading_, cells_;
  /// The decimal mark met so far, and whether any number showed that a comma is one.
  char decimal_mark_ = 0;
  bool surely_decimal_ = false;
};

/// Lines of numbers that blanks separate, as rows × columns, less some first lines and columns.
Array read_number_grid(const std::filesystem::path& path, Index skipped_lines, Index skipped_columns);

/// The named column of a CSV or TSV file; without a name, its lines, as an array without a shape.
Array read_column(const std::filesystem::path& path, const std::string& name);

}  // namespace eegsweep::datasets
