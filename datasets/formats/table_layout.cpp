#include "datasets/formats/table_layout.hpp"

#include <fmt/format.h>

#include <utility>

#include "datasets/channel_names.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

using TableRow = DelimitedFile::Row;

Index numbers_in(const TableRow& row) {
  return std::ranges::count_if(row.cells,
                               [](const std::string& cell) { return parse_cell(cell).has_value(); });
}

bool is_comment(const TableRow& row) {
  return row.cells.front().starts_with('%') || row.cells.front().starts_with("# ");
}

/// As pandas names columns that have no names: 0, 1, 2 and so on, perhaps beside some words.
bool numbers_the_columns(const TableRow& row) {
  int count = 0;
  for (const std::string& cell : row.cells) {
    if (parse_cell(cell) && cell != std::to_string(count++)) return false;
  }
  return count >= 2;
}

bool gives_units(const std::vector<std::string>& cells) {
  const auto is_unit = [](const std::string& cell) { return cell == "-" || microvolts_per(cell) > 0; };
  return 2 * std::ranges::count_if(cells, is_unit) >= std::ssize(cells);
}

std::vector<std::string> cells_of(const TableRow& row, char separator) {
  if (separator != ' ' || row.cells.size() > 1) return row.cells;
  const std::vector<std::string_view> words = words_of(row.text, " #");
  return {words.begin(), words.end()};
}

/// What the first cells of a column hold.
struct CellCounts {
  Index numbers = 0, clocks = 0, texts = 0;

  CellCounts(const TableHead& head, std::size_t column) {
    for (const TableRow& row : head.rows) {
      if (column >= row.cells.size() || is_missing(row.cells[column])) continue;
      ++(parse_cell(row.cells[column]) ? numbers : parse_clock(row.cells[column]) ? clocks : texts);
    }
  }
};

std::vector<std::string> column_names(const TableHead& head, const ReadOptions& options,
                                      const std::filesystem::path& path) {
  if (!head.heading.empty()) return head.heading;
  if (std::vector<std::string> names = device_heading(head); !names.empty()) return names;
  const std::size_t width = head.rows.front().cells.size();
  if (options.channel_names.size() == width) return options.channel_names;
  throw FileError(path, fmt::format("has no heading row; add one with the channel names, or name all {} "
                                    "columns with channel_names under [data]",
                                    width));
}

void choose_time(const ReadOptions& options, TableLayout& layout) {
  for (const std::string_view name : kSecondsColumns) {
    if (!layout.time) layout.time = layout.take(name);
  }
  for (const char* name :
       {"time (ms)", "time_ms", "timestamp (ms)", "timestamp_ms", "time_stamp", "time stamp", "datetime"}) {
    if (!layout.time && options.time_column.empty()) layout.time = layout.take(name);
  }
}

std::size_t take_named(const std::string& name, const char* key, const std::filesystem::path& path,
                       TableLayout& layout) {
  if (const auto column = layout.take(name)) return *column;
  std::vector<std::string> names;
  names.reserve(layout.columns.size());
  for (const TableLayout::Column& column : layout.columns) names.push_back(column.name);
  throw FileError(path, fmt::format("has no column \"{}\" for {}; the nearest are \"{}\"", name, key,
                                    fmt::join(nearest_names(name, names, 5), "\", \"")));
}

void follow_keys(const ReadOptions& options, const std::filesystem::path& path, TableLayout& layout) {
  if (options.time_column == "none") {
    layout.time = layout.counter = std::nullopt;
  } else if (!options.time_column.empty()) {
    layout.time = take_named(options.time_column, "time_column", path, layout);
  }
  if (options.marker_column.empty()) return;
  const std::vector<std::size_t> usual = std::exchange(layout.markers, {});
  if (options.marker_column != "none")
    layout.markers = {take_named(options.marker_column, "marker_column", path, layout)};
  layout.usual_markers = layout.markers.size();
  if (layout.markers.empty() || usual.empty() || layout.markers.front() != usual.front())
    layout.event_times = layout.event_durations = layout.marker_number = std::nullopt;
}

}  // namespace

TableHead read_table_head(DelimitedFile& file) {
  constexpr std::size_t kRowsLookedAt = 300;
  const std::vector<TableRow> rows = file.first_rows(kRowsLookedAt);
  // A row of samples has about as many numbers as the later rows do, and a title has few.
  std::vector<Index> counts;
  for (const TableRow& row : std::span(rows).subspan(rows.size() / 2)) counts.push_back(numbers_in(row));
  std::ranges::sort(counts);
  const Index enough = counts.empty() ? 1 : counts[counts.size() / 2] / 2 + 1;
  auto first = std::ranges::find_if(
      rows, [&](const TableRow& row) { return !is_comment(row) && numbers_in(row) >= enough; });
  if (first == rows.end())
    throw FileError(file.path(),
                    "has no heading row with channel names above rows of numbers; give each channel a "
                    "column, and separate them with commas, semicolons or tabs");
  const auto is_heading = [&](const TableRow& row) {
    const std::vector<std::string> cells = cells_of(row, first->separator);
    return !row.text.starts_with('%') && std::ssize(cells) - std::ranges::count(cells, "") >= enough &&
           numbers_in(row) < enough;
  };
  TableHead head;
  auto titles_end = first, start = first;
  if (numbers_the_columns(*first) && first + 1 != rows.end() &&
      (first == rows.begin() || !is_heading(first[-1]))) {
    head.heading = (start++)->cells;
  } else {
    for (auto row = first; row != rows.begin() && head.heading.empty();) {
      if (!is_heading(*--row)) continue;
      if (head.units.empty()) start = row + 1;
      (gives_units(row->cells) && head.units.empty() ? head.units : head.heading) =
          cells_of(*row, first->separator);
      titles_end = row;
    }
    // A last column may have no name.
    if (!head.heading.empty() && titles_end->text.ends_with(first->separator) &&
        first->cells.size() == head.heading.size() + 1)
      head.heading.emplace_back();
  }
  for (const TableRow& title : std::span(rows.begin(), titles_end))
    head.titles += lower_case(title.text) + '\n';
  // The first Emotiv programs list the columns inside a title that is as wide as a heading.
  if (titles_end != first && lower_case(titles_end->text).find("labels:") != std::string::npos) {
    head.titles += titles_end->text + '\n';
    head.heading.clear();
  }
  if (!head.heading.empty() && head.heading.front().starts_with('#'))
    head.heading.front() = trimmed(head.heading.front().substr(1));
  head.rows.assign(start, rows.end());
  // A row with one cell does not show its separator.
  head.rows.front().separator = first->separator;
  return head;
}

std::optional<std::size_t> TableLayout::find(std::string_view name) const {
  const auto found = std::ranges::find(columns, label_key(name),
                                       [](const Column& column) { return label_key(column.name); });
  return found == columns.end() ? std::nullopt : std::optional(found - columns.begin());
}

std::optional<std::size_t> TableLayout::take(std::string_view name) {
  const std::optional<std::size_t> column = find(name);
  if (column) columns[*column].role = Role::other;
  return column;
}

TableLayout layout_of(const TableHead& head, const ReadOptions& options, const std::filesystem::path& path) {
  using Role = TableLayout::Role;
  TableLayout layout;
  std::vector<std::size_t> unusual_markers;
  for (const std::string& name : column_names(head, options, path)) {
    const std::size_t c = layout.columns.size();
    const CellCounts cells(head, c);
    const bool is_signal = !name.empty() && (cells.numbers > cells.texts + cells.clocks ||
                                             (is_electrode_name(name) && cells.clocks == 0));
    layout.columns.push_back({name,
                              !is_signal          ? Role::other
                              : is_eeg_name(name) ? Role::eeg
                                                  : Role::auxiliary,
                              microvolts_per(c < head.units.size() ? head.units[c] : unit_in_name(name))});
    if (!is_signal && !name.empty() && cells.clocks == 0) unusual_markers.push_back(c);
  }
  choose_time(options, layout);
  for (const std::string_view name : kSampleColumns) layout.take(name);
  for (const std::string_view name : kLabelColumns) {
    if (const auto column = layout.take(name)) layout.markers.push_back(*column);
  }
  for (const char* name : {"trial", "trial_id", "trial_number", "epoch"}) {
    if (!layout.trial) layout.trial = layout.find(name);
  }
  recognise_device(head, path, layout);
  layout.usual_markers = layout.markers.size();
  for (const std::size_t c : layout.format.empty() ? unusual_markers : std::vector<std::size_t>()) {
    if (std::ranges::count(layout.markers, c) > 0 || c == layout.time) continue;
    layout.markers.push_back(c);
    layout.text_columns.push_back(layout.columns[c].name);
  }
  follow_keys(options, path, layout);
  return layout;
}

}  // namespace eegsweep::datasets
