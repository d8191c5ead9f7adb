#include "reports/store/coded_table.hpp"

#include <algorithm>

#include "reports/store/bytes.hpp"

namespace eegsweep::reports {

const CodedTable::Column* CodedTable::find(std::string_view name) const {
  const auto found = std::ranges::find(columns_, name, &Column::name);
  return found != columns_.end() ? &*found : nullptr;
}

const std::string& CodedTable::cell(std::size_t row, std::string_view column) const {
  static const std::string empty;
  const Column* found = find(column);
  return found != nullptr ? (*found)[row] : empty;
}

Cells CodedTable::cells(std::size_t row) const {
  Cells cells;
  for (const Column& column : columns_) {
    if (column.codes[row] != 0) cells[column.name] = column[row];
  }
  return cells;
}

std::uint32_t CodedTable::add_row(const Cells& cells) {
  const std::uint32_t row = size_++;
  for (Column& column : columns_) column.codes.push_back(0);
  for (const auto& [column, text] : cells) set(row, column, text);
  return row;
}

void CodedTable::set(std::size_t row, std::string_view column, const std::string& text) {
  const std::size_t place = place_of(column);
  Column& own = columns_[place];

  // Most cells repeat the one above.
  const bool repeats = row > 0 && own[row - 1] == text;
  own.codes[row] = repeats ? own.codes[row - 1] : code_of(place, text);
}

void CodedTable::append(const CodedTable& more) {
  const std::uint32_t first = size_;
  size_ += more.size_;
  for (Column& column : columns_) column.codes.resize(size_);

  for (const Column& column : more.columns_) {
    const std::size_t place = place_of(column.name);
    std::vector<std::uint32_t> own_codes;
    own_codes.reserve(column.texts.size());
    for (const std::string& text : column.texts) own_codes.push_back(code_of(place, text));
    for (std::uint32_t row = 0; row < more.size_; ++row)
      columns_[place].codes[first + row] = own_codes[column.codes[row]];
  }
}

void CodedTable::check() const {
  for (const Column& column : columns_) {
    const auto has_text = [&](std::uint32_t code) { return code < column.texts.size(); };
    check_stored(!column.texts.empty() && column.codes.size() == size_ &&
                 std::ranges::all_of(column.codes, has_text));
  }
}

std::size_t CodedTable::place_of(std::string_view column) {
  if (const Column* found = find(column)) return found - columns_.data();
  columns_.push_back({.name = std::string(column), .codes = std::vector<std::uint32_t>(size_)});
  return columns_.size() - 1;
}

std::uint32_t CodedTable::code_of(std::size_t column, const std::string& text) {
  codes_by_text_.resize(columns_.size());
  std::vector<std::string>& texts = columns_[column].texts;
  std::unordered_map<std::string, std::uint32_t>& codes = codes_by_text_[column];
  if (codes.empty()) {
    for (std::uint32_t code = 0; code < texts.size(); ++code) codes.emplace(texts[code], code);
  }

  const auto [entry, is_new] = codes.try_emplace(text, texts.size());
  if (is_new) texts.push_back(text);
  return entry->second;
}

}  // namespace eegsweep::reports
