#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace eegsweep::reports {

/// Named columns of text. An empty cell is a missing value.
struct Table {
  std::vector<std::string> columns;
  std::vector<std::vector<std::string>> rows;

  bool has(std::string_view column) const;
  /// Whether every cell of the column is empty or starts as a number does.
  bool holds_quantities(std::size_t column) const;
  /// The position of a column that exists.
  std::size_t position(std::string_view column) const;
};

/// The shortest text that reads back as `value`; empty for NaN.
std::string cell(double value);
/// The inverse of `cell`.
double number_in(const std::string& text);

/// RFC 4180. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string to_csv(const Table& table);
/// One line of that, with its end.
std::string csv_line(const std::vector<std::string>& fields);

/// Aligned for a terminal: columns of numbers to the right, the others to the left.
std::string to_text(const Table& table);

}  // namespace eegsweep::reports
