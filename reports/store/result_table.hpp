#pragma once

#include <array>
#include <cmath>
#include <functional>
#include <optional>

#include "reports/store/coded_table.hpp"
#include "reports/store/scores.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::reports {

/// The columns that hold a row's own numbers. The first four are those of `ScoreKind`.
enum class Measure : std::uint8_t {
  accuracy,
  balanced_accuracy,
  auc,
  kappa,
  accuracy_sd,
  max_kappa,
  max_kappa_time
};
constexpr std::size_t kMeasures = 7;

constexpr Measure measure_of(ScoreKind kind) { return static_cast<Measure>(kind); }
/// Nothing for a column of text.
std::optional<Measure> measure_named(std::string_view column);

/// One configuration on one evaluation.
struct Row {
  /// Rows of the three tables of a `ResultTable`.
  std::uint32_t configuration = 0, evaluation = 0, remark = 0;
  /// Its row in the arrays of its evaluation.
  std::uint32_t place = 0;
  std::array<double, kMeasures> measures = {NAN, NAN, NAN, NAN, NAN, NAN, NAN};

  double operator[](Measure measure) const { return measures[static_cast<std::size_t>(measure)]; }
  double& operator[](Measure measure) { return measures[static_cast<std::size_t>(measure)]; }
  /// Whether its status is "ok".
  bool has_scores() const { return !std::isnan((*this)[Measure::accuracy]); }
};

/// The table of results.csv. A row has its numbers, and points to its texts, which it shares with many
/// others.
struct ResultTable {
  /// A column of text that has been looked up. One that the table lacks is empty.
  class TextColumn {
   public:
    TextColumn(const ResultTable& table, std::string_view name);

    const std::vector<std::string>& texts() const;
    /// A place in `texts`.
    std::uint32_t code(const Row& row) const { return column_ != nullptr ? column_->codes[row.*owner_] : 0; }
    const std::string& operator()(const Row& row) const { return texts()[code(row)]; }

   private:
    const CodedTable::Column* column_ = nullptr;
    std::uint32_t Row::* owner_ = nullptr;
  };

  /// Those of results.csv. The three tables may have more.
  std::vector<std::string> columns;
  CodedTable configurations = {};
  CodedTable evaluations = {};
  /// What else rows say, such as their status and rank.
  CodedTable remarks = {};
  std::vector<Row> rows = {};

  bool has(std::string_view column) const;
  TextColumn column(std::string_view name) const { return {*this, name}; }
  /// Of a column of text.
  const std::string& text(const Row& row, std::string_view name) const { return column(name)(row); }
  /// Of any column, as results.csv has it.
  std::string cell(const Row& row, std::string_view name) const;

  /// Takes over the texts of another table, and returns its rows as they now point to them.
  std::vector<Row> adopt(ResultTable more);

  /// Throws `DamagedBytes` unless every row has its texts.
  void check() const;
  /// All but the rows.
  static void members(auto& self, auto& archive) {
    archive(self.columns, self.configurations, self.evaluations, self.remarks);
  }
};

/// From the text that releases up to 0.2 stored.
ResultTable from_text(const Table& text);
Table as_text(const ResultTable& table);

/// A text that is made of items, each of about so many lines.
struct TextItems {
  std::size_t count;
  std::size_t lines_of_each = 1;
};

/// Writes the items in their order, though it makes them on all threads, and holds only a few at a time.
/// `sink` gets one call at a time, from any thread.
void write_lines(TextItems items, const std::function<void(std::size_t item, std::string& text)>& append,
                 const TextSink& sink);

/// As `to_csv` would. `order` lists all rows, or is empty for their own order.
void write_csv(const ResultTable& table, const std::vector<std::string>& columns,
               std::span<const Row* const> order, const TextSink& sink);

}  // namespace eegsweep::reports
