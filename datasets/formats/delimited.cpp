#include "datasets/formats/delimited.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <utility>

#include "datasets/formats/short_decimal.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

constexpr std::size_t kMostColumns = 4 * kMaxChannels;

std::string too_wide() {
  return fmt::format(
      "has more columns than the {} channels that are the limit; put channels in columns and samples in rows",
      kMaxChannels);
}

std::optional<Decimal> parse_any_decimal(std::string_view cell) {
  constexpr int kPlacesWithExponent = 20;
  Decimal decimal;
  // All 17 digits of a double, as pandas writes them, take this way.
  const auto [end, error] =
      std::from_chars(cell.data(), cell.data() + cell.size(), decimal.value, std::chars_format::fixed);
  const bool is_plain =
      error == std::errc() && end == cell.data() + cell.size() && std::isfinite(decimal.value);
  if (!is_plain) {
    const std::optional<double> value = parse_cell(cell);
    if (!value) return std::nullopt;
    decimal.value = *value;
  }
  const auto mark = std::ranges::find_if(cell, [](char letter) { return letter == '.' || letter == ','; });
  if (mark != cell.end()) decimal = {decimal.value, *mark, static_cast<int>(cell.end() - mark - 1)};
  if (!is_plain && cell.find_first_of("eE") != std::string_view::npos) decimal.places = kPlacesWithExponent;
  return decimal;
}

/// Quick where there is nothing to trim.
std::string_view trimmed_cell(std::string_view cell) {
  while (cell.starts_with(' ')) cell.remove_prefix(1);
  const auto is_plain = [](char letter) { return letter > ' ' && letter < 127; };
  return cell.empty() || (is_plain(cell.front()) && is_plain(cell.back())) ? cell : trimmed(cell);
}

/// Blanks separate only where nothing else does, and all between them are numbers.
char separator_of(std::string_view line) {
  for (const char separator : {'\t', ';', ','}) {
    if (line.find(separator) != std::string_view::npos) return separator;
  }
  const std::vector<std::string_view> words = words_of(line, " ");
  return words.size() > 1 &&
                 std::ranges::all_of(words, [](auto word) { return parse_number(word).has_value(); })
             ? ' '
             : ',';
}

std::vector<std::string> lowered(std::vector<std::string> cells) {
  for (std::string& cell : cells) cell = lower_case(cell);
  return cells;
}

}  // namespace

std::optional<double> parse_cell(std::string_view cell) {
  if (Decimal decimal; parse_short_decimal(cell, decimal)) return decimal.value;
  if (const auto value = parse_number(cell)) return value;
  std::string plain(cell);
  std::ranges::replace(plain, ',', '.');
  if (plain.starts_with("−")) plain.replace(0, std::string_view("−").size(), "-");
  return parse_number(plain);
}

DelimitedFile::DelimitedFile(const BinaryFile& file) : path_(file.path()), text_(read_text_file(file)) {}

DelimitedFile::DelimitedFile(const std::filesystem::path& path,
                             const std::function<bool(const std::vector<std::string>&)>& is_heading,
                             std::string_view wanted)
    : DelimitedFile(BinaryFile(path)) {
  constexpr std::size_t kMostTitles = 100;
  for (const Row& row : first_rows(kMostTitles)) {
    if (row.cells.front().starts_with('#') || !is_heading(lowered(row.cells))) continue;
    start_at(row, row.cells);
    read_row();
    return;
  }
  throw FileError(
      path,
      fmt::format("has no heading row with {}; add one, and separate columns with commas, semicolons or tabs",
                  wanted));
}

std::string_view DelimitedFile::line_at(std::size_t position) const {
  return std::string_view(text_).substr(position, text_.find('\n', position) - position);
}

std::vector<DelimitedFile::Row> DelimitedFile::first_rows(std::size_t count) {
  std::vector<Row> rows;
  for (position_ = 0, line_ = 0; position_ < text_.size() && rows.size() < count;) {
    Row row{std::string(line_at(position_)), {}, separator_of(line_at(position_)), position_, line_};
    separator_ = row.separator;
    if (!read_row()) continue;
    row.cells.assign(cells_.begin(), cells_.end());
    rows.push_back(std::move(row));
  }
  return rows;
}

void DelimitedFile::start_at(const Row& row, std::vector<std::string> heading) {
  std::tie(separator_, position_, line_) = std::tie(row.separator, row.position, row.line);
  heading_ = std::move(heading);
}

bool DelimitedFile::read_row() {
  constexpr std::size_t kLongestLine = 1 << 24;
  ++line_;
  const std::string_view line = line_at(position_);
  if (line.size() > kLongestLine) fail(too_wide());
  row_is_quoted_ = line.find('"') != std::string_view::npos;
  if (row_is_quoted_) {
    split_quoted();
  } else {
    split_plain(line);
    position_ = std::min(position_ + line.size() + 1, text_.size());
  }
  written_cells_ = cells_.size();
  if (separator_ == ' ') std::erase(cells_, "");
  while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
  return !cells_.empty();
}

void DelimitedFile::split_plain(std::string_view line) {
  // No branch depends on the length of a cell, which the processor could not predict.
  if (cell_ends_.size() <= line.size()) cell_ends_.resize(line.size() + 1);
  std::uint32_t* const ends = cell_ends_.data();
  const char separator = separator_;
  std::size_t count = 0;
  for (std::uint32_t k = 0; k < line.size(); ++k) {
    ends[count] = k;
    count += line[k] == separator ? 1 : 0;
  }
  ends[count++] = static_cast<std::uint32_t>(line.size());
  if (count > kMostColumns) fail(too_wide());
  cells_.resize(count);
  for (std::size_t c = 0, start = 0; c < count; start = ends[c++] + 1)
    cells_[c] = trimmed_cell({line.data() + start, ends[c] - start});
}

void DelimitedFile::split_quoted() {
  cells_.clear();
  unquoted_.assign(1, "");
  for (bool quoted = false; position_ < text_.size() || quoted;) {
    if (position_ == text_.size()) fail("a quotation mark is never closed; close it");
    const char letter = text_[position_++];
    if (letter == '"' && (quoted || trimmed(unquoted_.back()).empty())) {
      if (quoted && text_[position_] == '"') {
        unquoted_.back() += text_[position_++];
      } else {
        quoted = !quoted;
      }
    } else if (quoted || (letter != separator_ && letter != '\n')) {
      unquoted_.back() += letter;
    } else if (letter == '\n') {
      break;
    } else {
      unquoted_.emplace_back();
      if (unquoted_.size() > kMostColumns) fail(too_wide());
    }
  }
  for (const std::string& cell : unquoted_) cells_.push_back(trimmed(cell));
}

std::optional<std::size_t> DelimitedFile::column(std::span<const std::string_view> names) const {
  const std::vector<std::string> lower = lowered(heading_);
  for (const std::string_view name : names) {
    if (std::ranges::count(lower, lower_case(name)) > 1)
      throw FileError(path_, fmt::format("has two columns \"{}\"; remove one", name));
    if (const auto found = std::ranges::find(lower, lower_case(name)); found != lower.end())
      return found - lower.begin();
  }
  return std::nullopt;
}

bool DelimitedFile::next() {
  while (position_ < text_.size()) {
    if (!read_row() || cells_.front().starts_with("# ") || std::ranges::equal(cells_, heading_)) continue;
    if (cells_.size() > heading_.size()) {
      fail(fmt::format(
          "has {} cells under a heading of {}; with decimal commas, separate the columns with semicolons",
          cells_.size(), heading_.size()));
    }
    if (written_cells_ < heading_.size() && text_[position_ - 1] != '\n') {
      if (forgives_broken_end_) break;
      fail("ends in the middle of a row; copy the file again, or complete the row");
    }
    cells_.resize(heading_.size());
    return true;
  }
  check_decimal_commas();
  return false;
}

double DelimitedFile::number(std::size_t column) {
  const std::string_view text = cells_[column];
  Decimal decimal;
  const bool is_padded = !row_is_quoted_ && !text.empty() && text.data() - text_.data() >= kDecimalPadding;
  if (!(is_padded ? parse_padded_decimal(text, decimal) : parse_short_decimal(text, decimal))) {
    const std::optional<Decimal> unusual = parse_any_decimal(text);
    if (!unusual) return missing_number(column);
    decimal = *unusual;
  }
  const auto [value, mark, places] = decimal;
  decimals_ = std::max(decimals_, places);
  if (mark == 0 || (mark == decimal_mark_ && surely_decimal_)) return value;
  if (std::exchange(decimal_mark_, mark) == (mark == '.' ? ',' : '.'))
    fail(fmt::format(
        "\"{}\" has another decimal mark than earlier numbers; use one mark, and no thousands separators",
        text));
  surely_decimal_ = surely_decimal_ || places != 3 || std::abs(value) < 1 || std::abs(value) >= 1000;
  return value;
}

double DelimitedFile::missing_number(std::size_t column) const {
  const std::string_view text = cells_[column];
  if (is_missing(text) || lower_case(text) == "inf" || lower_case(text) == "-inf") return NAN;
  fail(fmt::format("\"{}\" under \"{}\" is not a plain number; remove any unit or thousands separator", text,
                   heading_[column]));
}

void DelimitedFile::check_decimal_commas() const {
  // Spreadsheets take semicolons exactly where the comma is the decimal mark.
  if (decimal_mark_ == ',' && separator_ != ';' && !surely_decimal_)
    throw FileError(path_,
                    "has numbers such as 1,250, whose comma may mark decimals or thousands; use decimal "
                    "points and no thousands separators");
}

std::string DelimitedFile::label(std::size_t column) const {
  const auto value = parse_cell(cells_[column]);
  return value ? fmt::format("{}", *value) : is_missing(cells_[column]) ? "" : std::string(cells_[column]);
}

void DelimitedFile::fail(const std::string& problem) const {
  throw FileError(fmt::format("{}:{}", path_.string(), line_), problem);
}

Array read_number_grid(const std::filesystem::path& path, Index skipped_lines, Index skipped_columns) {
  const std::string text = read_text_file(path);
  std::vector<double> values;
  Index line = 0, columns = 0;
  for (const std::string_view row : split(text, '\n')) {
    if (++line <= skipped_lines || trimmed(row).empty()) continue;
    const std::vector<std::string_view> words = words_of(row, " \t");
    const auto fail = [&](const char* fault) {
      throw FileError(fmt::format("{}:{}", path.string(), line),
                      fmt::format("{}; export or copy it again", fault));
    };
    if (columns == 0) columns = std::ssize(words) - skipped_columns;
    if (columns < 1 || std::ssize(words) != columns + skipped_columns)
      fail("has more or fewer numbers than the lines before");
    for (const std::string_view word : std::span(words).subspan(skipped_columns)) {
      const auto value = is_missing(word) ? NAN : parse_cell(word);
      if (!value) fail("holds something other than numbers");
      values.push_back(*value);
    }
  }
  if (values.empty()) throw FileError(path, "holds no numbers; export or copy it again");
  const Index rows = std::ssize(values) / columns;
  return Array::of(std::move(values), {rows, columns});
}

Array read_column(const std::filesystem::path& path, const std::string& name) {
  Array array;
  if (!name.empty()) {
    const std::string lower = lower_case(name);
    DelimitedFile file(
        path, [&](const auto& cells) { return std::ranges::count(cells, lower) > 0; }, "the column " + name);
    const std::size_t column = *file.column(lower);
    while (file.next()) array.texts.push_back(file.label(column));
    array.shape = {std::ssize(array.texts)};
    return array;
  }
  const std::string text = read_text_file(path);
  for (const std::string_view line : split(text, '\n')) {
    const auto value = parse_number(line);
    if (line.find_first_of(",;\t") != std::string_view::npos)
      throw FileError(path, "has several columns; name one with labels under [data]");
    if (!trimmed(line).empty())
      array.texts.push_back(value ? fmt::format("{}", *value) : std::string(trimmed(line)));
  }
  return array;
}

}  // namespace eegsweep::datasets
