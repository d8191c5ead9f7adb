#pragma once

#include <deque>

#include "datasets/formats/array.hpp"

namespace eegsweep::datasets {

/// A CSV or TSV file as spreadsheets save them: in any encoding, with commas, semicolons or tabs, and with
/// titles above the heading and blank rows anywhere.
class DelimitedFile {
 public:
  /// One of the first rows, split at the separator that it seems to have itself.
  struct Row {
    std::string text;
    std::vector<std::string> cells;
    char separator = ',';
    /// Where it starts, and the lines before it.
    std::size_t position = 0;
    Index line = 0;
  };

  /// Reads the file, for a caller that will find the heading itself.
  explicit DelimitedFile(const BinaryFile& file);
  /// The heading is the first row that `is_heading` accepts, given its cells in lower case. `wanted`
  /// describes it, for the message if there is none.
  DelimitedFile(const std::filesystem::path& path,
                const std::function<bool(const std::vector<std::string>&)>& is_heading,
                std::string_view wanted);

  /// Up to `count` rows from the top that are not blank.
  std::vector<Row> first_rows(std::size_t count);
  /// Makes `row` the next one, in a table with this heading.
  void start_at(const Row& row, std::vector<std::string> heading);
  /// A last row that breaks off, as when a recorder is stopped, is then passed over and not refused.
  void forgive_broken_end() { forgives_broken_end_ = true; }

  const std::filesystem::path& path() const { return path_; }
  std::size_t bytes() const { return text_.size(); }
  const std::vector<std::string>& heading() const { return heading_; }
  /// The column with the first of these names that the file has, in any letter case.
  std::optional<std::size_t> column(std::span<const std::string_view> names) const;
  std::optional<std::size_t> column(std::string_view name) const { return column({&name, 1}); }

  /// Moves to the next row that is not blank, if there is one.
  bool next();
  /// Valid until the next row.
  std::string_view cell(std::size_t column) const { return cells_[column]; }
  /// NaN if the cell is empty or says that the value is missing. Refuses any other text.
  double number(std::size_t column);
  /// The most decimal places of any `number` so far.
  int decimals() const { return decimals_; }
  /// A number is spelt in its shortest form, and a missing value is empty.
  std::string label(std::size_t column) const;

  /// Names the current line.
  [[noreturn]] void fail(const std::string& problem) const;

 private:
  std::string_view line_at(std::size_t position) const;
  bool read_row();
  void split_plain(std::string_view line);
  void split_quoted();
  double missing_number(std::size_t column) const;
  void check_decimal_commas() const;

  std::filesystem::path path_;
  std::string text_;
  char separator_ = ',';
  std::size_t position_ = 0;
  Index line_ = 0;
  std::vector<std::string> heading_;
  /// They point into `text_`, or for a row with quotation marks into `unquoted_`.
  std::vector<std::string_view> cells_;
  std::deque<std::string> unquoted_;
  bool row_is_quoted_ = false;
  /// Working memory of `split_plain`.
  std::vector<std::uint32_t> cell_ends_;
  /// With the empty ones at the end.
  std::size_t written_cells_ = 0;
  /// The decimal mark met so far, and whether any number showed that a comma is one.
  char decimal_mark_ = 0;
  bool surely_decimal_ = false, forgives_broken_end_ = false;
  int decimals_ = 0;
};

/// A number with a decimal point or comma.
std::optional<double> parse_cell(std::string_view cell);

/// Lines of numbers that blanks separate, as rows × columns, less some first lines and columns.
Array read_number_grid(const std::filesystem::path& path, Index skipped_lines, Index skipped_columns);

/// The named column of a CSV or TSV file; without a name, its lines, as an array without a shape.
Array read_column(const std::filesystem::path& path, const std::string& name);

}  // namespace eegsweep::datasets
