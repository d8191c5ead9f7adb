#include "datasets/formats/delimited.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

bool is_missing(std::string_view cell) {
  if (cell.size() > 4) return false;
  const std::string lower = lower_case(cell);
  return lower.empty() || lower == "n/a" || lower == "na" || lower == "nan" || lower == "#n/a";
}

std::optional<double> parse_either_mark(std::string_view cell) {
  if (const auto value = parse_number(cell)) return value;
  std::string plain(cell);
  std::ranges::replace(plain, ',', '.');
  if (plain.starts_with("−")) plain.replace(0, std::string_view("−").size(), "-");
  return parse_number(plain);
}

std::vector<std::string> lowered(std::vector<std::string> cells) {
  for (std::string& cell : cells) cell = lower_case(cell);
  return cells;
}

}  // namespace

DelimitedFile::DelimitedFile(const std::filesystem::path& path,
                             const std::function<bool(const std::vector<std::string>&)>& is_heading,
                             std::string_view wanted)
    : path_(path), text_(read_text_file(path)) {
  constexpr Index kMostTitleLines = 100;
  while (position_ < text_.size() && line_ < kMostTitleLines) {
    const std::string_view line =
        std::string_view(text_).substr(position_, text_.find('\n', position_) - position_);
    separator_ = line.find('\t') != std::string_view::npos  ? '\t'
                 : line.find(';') != std::string_view::npos ? ';'
                                                            : ',';
    if (!read_row() || cells_.front().starts_with('#') || !is_heading(lowered(cells_))) continue;
    heading_ = cells_;
    return;
  }
  throw FileError(
      path,
      fmt::format("has no heading row with {}; add one, and separate columns with commas, semicolons or tabs",
                  wanted));
}

bool DelimitedFile::read_row() {
  cells_.assign(1, "");
  ++line_;
  for (bool quoted = false; position_ < text_.size() || quoted;) {
    if (position_ == text_.size()) fail("a quotation mark is never closed; close it");
    const char letter = text_[position_++];
    if (letter == '"' && (quoted || trimmed(cells_.back()).empty())) {
      if (quoted && text_[position_] == '"') {
        cells_.back() += text_[position_++];
      } else {
        quoted = !quoted;
      }
    } else if (quoted || (letter != separator_ && letter != '\n')) {
      cells_.back() += letter;
    } else if (letter == '\n') {
      break;
    } else {
      if (std::ssize(cells_) > 4 * kMaxChannels)
        fail(
            fmt::format("has more columns than the {} channels that are the limit; put channels in columns "
                        "and samples in rows",
                        kMaxChannels));
      cells_.emplace_back();
    }
  }
  for (std::string& cell : cells_) cell = std::string(trimmed(cell));
  while (cells_.size() > 1 && cells_.back().empty()) cells_.pop_back();
  return !cells_.back().empty();
}

std::optional<std::size_t> DelimitedFile::column(std::span<const std::string_view> names) const {
  const std::vector<std::string> lower = lowered(heading_);
  for (const std::string_view name : names) {
    if (std::ranges::count(lower, name) > 1)
      throw FileError(path_, fmt::format("has two columns \"{}\"; remove one", name));
    if (const auto found = std::ranges::find(lower, name); found != lower.end()) return found - lower.begin();
  }
  return std::nullopt;
}

bool DelimitedFile::next() {
  while (position_ < text_.size()) {
    const std::size_t start = position_;
    if (!read_row() || cells_.front().starts_with("# ") || cells_ == heading_) continue;
    if (cells_.size() > heading_.size()) {
      fail(fmt::format(
          "has {} cells under a heading of {}; with decimal commas, separate the columns with semicolons",
          cells_.size(), heading_.size()));
    }
    const auto separators =
        std::ranges::count(std::string_view(text_).substr(start, position_ - start), separator_);
    if (separators + 1 < std::ssize(heading_) && text_[position_ - 1] != '\n')
      fail("ends in the middle of a row; copy the file again, or complete the row");
    cells_.resize(heading_.size());
    return true;
  }
  check_decimal_commas();
  return false;
}

double DelimitedFile::number(std::size_t column) {
  const std::string& text = cells_[column];
  if (is_missing(text)) return NAN;
  const auto value = parse_either_mark(text);
  if (!value)
    fail(
        fmt::format("\"{}\" under \"{}\" is not a plain number; remove any unit or thousands separator, "
                    "or the column if it holds text",
                    text, heading_[column]));
  if (const std::size_t mark = text.find_first_of(".,"); mark != std::string::npos) {
    if (std::exchange(decimal_mark_, text[mark]) == (text[mark] == '.' ? ',' : '.'))
      fail(fmt::format(
          "\"{}\" has another decimal mark than earlier numbers; use one mark, and no thousands separators",
          text));
    surely_decimal_ =
        surely_decimal_ || text.size() - mark != 4 || std::abs(*value) < 1 || std::abs(*value) >= 1000;
  }
  return *value;
}

void DelimitedFile::check_decimal_commas() const {
  // Spreadsheets take semicolons exactly where the comma is the decimal mark.
  if (decimal_mark_ == ',' && separator_ != ';' && !surely_decimal_)
    throw FileError(path_,
                    "has numbers such as 1,250, whose comma may mark decimals or thousands; use decimal "
                    "points and no thousands separators");
}

std::string DelimitedFile::label(std::size_t column) const {
  const auto value = parse_either_mark(cells_[column]);
  return value ? fmt::format("{}", *value) : is_missing(cells_[column]) ? "" : cells_[column];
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
      const auto value = is_missing(word) ? NAN : parse_either_mark(word);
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
    const std::size_t column = *file.column(std::array{std::string_view(lower)});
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
