#include "reports/store/table.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <stdexcept>

namespace eegsweep::reports {
namespace {

std::size_t width_of(const std::string& text) {
  return std::ranges::count_if(text, [](unsigned char byte) { return (byte & 0xC0) != 0x80; });
}

}  // namespace

bool Table::has(std::string_view column) const { return std::ranges::find(columns, column) != columns.end(); }

std::size_t Table::position(std::string_view column) const {
  if (!has(column)) throw std::out_of_range(fmt::format("the table has no column \"{}\"", column));
  return std::ranges::find(columns, column) - columns.begin();
}

bool Table::holds_quantities(std::size_t column) const {
  return std::ranges::all_of(rows, [&](const auto& row) {
    return row[column].empty() || row[column].find_first_of("0123456789-+") == 0;
  });
}

std::string whole_text(const TextSource& source) {
  std::string text;
  source([&](std::string_view piece) { text += piece; });
  return text;
}

std::string cell(double value) {
  std::string text;
  append_cell(value, text);
  return text;
}

void append_cell(double value, std::string& text) {
  if (std::isnan(value)) return;
  char digits[32];
  text.append(digits, fmt::format_to(digits, FMT_COMPILE("{}"), value));
}

double number_in(const std::string& text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? value : std::nan("");
}

std::string csv_field(std::string text) {
  if (text.find_first_of("=+-@\t\r") == 0 && std::isnan(number_in(text))) text.insert(text.begin(), '\'');
  if (text.find_first_of(",\"\r\n") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char letter : text) quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

std::string csv_line(const std::vector<std::string>& fields) {
  std::string line;
  for (std::size_t c = 0; c < fields.size(); ++c)
    line += csv_field(fields[c]) + (c + 1 < fields.size() ? ',' : '\n');
  return line;
}

std::string to_csv(const Table& table) {
  std::string csv = csv_line(table.columns);
  for (const auto& row : table.rows) csv += csv_line(row);
  return csv;
}

std::string to_text(const Table& table) {
  std::vector<std::string> lines(table.rows.size() + 1);
  for (std::size_t c = 0; c < table.columns.size(); ++c) {
    std::size_t width = width_of(table.columns[c]);
    const bool quantities = table.holds_quantities(c);
    for (const auto& row : table.rows) width = std::max(width, width_of(row[c]));
    for (std::size_t r = 0; r < lines.size(); ++r) {
      const std::string& text = r == 0 ? table.columns[c] : table.rows[r - 1][c];
      const std::string padding(width - width_of(text), ' ');
      lines[r] += "  " + (quantities ? padding + text : text + padding);
    }
  }
  std::string text;
  for (const std::string& line : lines) text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  return text;
}

}  // namespace eegsweep::reports
