#include "reports/store/result_table.hpp"

#include <algorithm>

#include "kernels/parallel.hpp"
#include "reports/store/bytes.hpp"

namespace eegsweep::reports {
namespace {

constexpr std::array<std::string_view, kMeasures> kMeasureNames{
    "accuracy", "balanced_accuracy", "auc", "kappa", "accuracy_sd", "max_kappa", "max_kappa_time"};

bool describes_evaluation(std::string_view column) {
  constexpr std::string_view kColumns[] = {"dataset",    "subject",    "session",         "n_trials",
                                           "n_dropped",  "dropped",    "simulated",       "scheme",
                                           "evaluation", "train_size", "calibration_size"};
  return std::ranges::count(kColumns, column) > 0;
}

bool is_remark(std::string_view column) {
  constexpr std::string_view kColumns[] = {"status", "message", "rank", "n_channels"};
  return std::ranges::count(kColumns, column) > 0 || column.starts_with("usual_") ||
         column.ends_with("_used");
}

/// Adds each distinct row to a table once.
class DistinctRows {
 public:
  explicit DistinctRows(CodedTable& table) : table_(table) {}

  std::uint32_t number_of(const Cells& cells) {
    const auto [entry, is_new] = numbers_.try_emplace(cells);
    if (is_new) entry->second = table_.add_row(cells);
    return entry->second;
  }

 private:
  CodedTable& table_;
  std::map<Cells, std::uint32_t> numbers_;
};

/// Makes the fields of one column of a CSV file.
class CsvColumn {
 public:
  CsvColumn(const ResultTable& table, const std::string& name)
      : measure_(measure_named(name)), column_(table.column(name)) {
    for (const std::string& text : column_.texts()) fields_.push_back(csv_field(text));
  }

  void append(const Row& row, std::string& line) const {
    if (measure_) {
      append_cell(row[*measure_], line);
    } else {
      line += fields_[column_.code(row)];
    }
  }

 private:
  std::optional<Measure> measure_;
  ResultTable::TextColumn column_;
  std::vector<std::string> fields_;
};

}  // namespace

std::optional<Measure> measure_named(std::string_view column) {
  const auto* found = std::ranges::find(kMeasureNames, column);
  if (found == kMeasureNames.end()) return std::nullopt;
  return static_cast<Measure>(found - kMeasureNames.begin());
}

ResultTable::TextColumn::TextColumn(const ResultTable& table, std::string_view name) {
  for (const auto& [part, owner] :
       {std::pair(&table.evaluations, &Row::evaluation),
        std::pair(&table.configurations, &Row::configuration), std::pair(&table.remarks, &Row::remark)}) {
    column_ = part->find(name);
    owner_ = owner;
    if (column_ != nullptr) return;
  }
}

const std::vector<std::string>& ResultTable::TextColumn::texts() const {
  static const std::vector<std::string> only_empty(1);
  return column_ != nullptr ? column_->texts : only_empty;
}

bool ResultTable::has(std::string_view column) const { return std::ranges::count(columns, column) > 0; }

std::string ResultTable::cell(const Row& row, std::string_view name) const {
  const std::optional<Measure> measure = measure_named(name);
  return measure ? reports::cell(row[*measure]) : text(row, name);
}

std::vector<Row> ResultTable::adopt(ResultTable more) {
  // The shards of a sweep each have all its configurations.
  const bool has_same_configurations = configurations.columns() == more.configurations.columns();
  if (has_same_configurations) more.configurations = {};

  for (Row& row : more.rows) {
    if (!has_same_configurations) row.configuration += configurations.size();
    row.evaluation += evaluations.size();
    row.remark += remarks.size();
  }

  for (const auto part : {&ResultTable::configurations, &ResultTable::evaluations, &ResultTable::remarks}) {
    if ((this->*part).size() == 0) {
      this->*part = std::move(more.*part);
    } else {
      (this->*part).append(more.*part);
    }
  }
  return std::move(more.rows);
}

void ResultTable::check() const {
  for (const CodedTable* part : {&configurations, &evaluations, &remarks}) part->check();
  check_stored(std::ranges::all_of(rows, [&](const Row& row) {
    return row.configuration < configurations.size() && row.evaluation < evaluations.size() &&
           row.remark < remarks.size();
  }));
}

ResultTable from_text(const Table& text) {
  ResultTable table{.columns = text.columns};
  DistinctRows configurations(table.configurations);
  DistinctRows evaluations(table.evaluations);
  DistinctRows remarks(table.remarks);
  std::map<std::uint32_t, std::uint32_t> rows_by_evaluation;

  for (const std::vector<std::string>& cells : text.rows) {
    Row& row = table.rows.emplace_back();
    Cells configuration;
    Cells evaluation;
    Cells remark;
    for (std::size_t c = 0; c < cells.size(); ++c) {
      const std::string& name = text.columns[c];
      if (const std::optional<Measure> measure = measure_named(name)) {
        row[*measure] = number_in(cells[c]);
      } else {
        Cells& part = describes_evaluation(name) ? evaluation : (is_remark(name) ? remark : configuration);
        part.emplace(name, cells[c]);
      }
    }

    row.configuration = configurations.number_of(configuration);
    row.evaluation = evaluations.number_of(evaluation);
    row.remark = remarks.number_of(remark);
    // The rows of an evaluation stand in the table as they do in its arrays.
    row.place = rows_by_evaluation[row.evaluation]++;
  }
  return table;
}

Table as_text(const ResultTable& table) {
  Table text{table.columns, std::vector<std::vector<std::string>>(table.rows.size())};
  for (const std::string& name : table.columns) {
    const std::optional<Measure> measure = measure_named(name);
    const ResultTable::TextColumn column = table.column(name);
    for (std::size_t r = 0; r < table.rows.size(); ++r)
      text.rows[r].push_back(measure ? cell(table.rows[r][*measure]) : column(table.rows[r]));
  }
  return text;
}

void write_lines(TextItems items, const std::function<void(std::size_t, std::string&)>& append,
                 const TextSink& sink) {
  constexpr std::size_t kLinesInPiece = 512, kPiecesAtOnce = 16;
  const std::size_t in_piece = 1 + kLinesInPiece / (1 + items.lines_of_each);
  const auto make = [&](std::size_t start, std::vector<std::string>& pieces) {
    kernels::parallel_for_each(pieces.size(), [&](std::size_t piece) {
      const std::size_t first = start + piece * in_piece;
      pieces[piece].clear();
      for (std::size_t item = first; item < std::min(items.count, first + in_piece); ++item)
        append(item, pieces[piece]);
    });
  };
  const auto write = [&](const std::vector<std::string>& pieces) {
    for (const std::string& piece : pieces) {
      if (!piece.empty()) sink(piece);
    }
  };

  // One round of pieces is written while the next is made.
  std::vector<std::string> made(kPiecesAtOnce);
  std::vector<std::string> next(kPiecesAtOnce);
  for (std::size_t start = 0; start < items.count; start += in_piece * kPiecesAtOnce) {
    kernels::run_together({[&] { write(made); }, [&] { make(start, next); }});
    made.swap(next);
  }
  write(made);
}

void write_csv(const ResultTable& table, const std::vector<std::string>& columns,
               std::span<const Row* const> order, const TextSink& sink) {
  std::vector<CsvColumn> makers;
  makers.reserve(columns.size());
  for (const std::string& name : columns) makers.emplace_back(table, name);

  const auto append_line = [&](std::size_t line, std::string& text) {
    const Row& row = order.empty() ? table.rows[line] : *order[line];
    for (const CsvColumn& maker : makers) {
      maker.append(row, text);
      text += ',';
    }
    text.back() = '\n';
  };
  sink(csv_line(columns));
  write_lines({.count = table.rows.size()}, append_line, sink);
}

}  // namespace eegsweep::reports
