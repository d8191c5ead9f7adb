#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace eegsweep::reports {

using TextRow = std::vector<std::string>;

/// Named columns of text. An empty cell is a missing value.
struct Table {
  std::vector<std::string> columns;
  std::vector<TextRow> rows;

  bool has(std::string_view column) const;
  /// Whether every cell of the column is empty or starts as a number does.
  bool holds_quantities(std::size_t column) const;
  /// The position of a column that exists.
  std::size_t position(std::string_view column) const;
};

/// Takes a text piece by piece.
using TextSink = std::function<void(std::string_view)>;
/// Gives a text that may be too long to hold.
using TextSource = std::function<void(const TextSink&)>;

std::string whole_text(const TextSource& source);

/// The shortest text that reads back as `value`; empty for NaN.
std::string cell(double value);
void append_cell(double value, std::string& text);
/// The inverse of `cell`.
double number_in(const std::string& text);

/// RFC 4180. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string to_csv(const Table& table);
/// One line of that, with its end.
std::string csv_line(const std::vector<std::string>& fields);
std::string csv_field(std::string text);

/// Aligned for a terminal: columns of numbers to the right, the others to the left.
std::string to_text(const Table& table);

}  // namespace eegsweep::reports
