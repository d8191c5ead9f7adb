#pragma once

#include "reports/analysis/score_format.hpp"
#include "reports/document/charts.hpp"
#include "reports/document/document.hpp"

namespace eegsweep::reports {

/// A column of a table of costs, as it is shown.
struct Quantity {
  /// Of its figure.
  const char* name;
  const char* column;
  std::string_view label;
  double factor;
  /// The columns of its interval, if it has one.
  const char *low = nullptr, *high = nullptr;
};

inline constexpr Quantity kTraining{"training", "training_s",     "training time (ms)",
                                    1e3,        "training_low_s", "training_high_s"},
    kLatency{"latency", "latency_median_s", "median latency (ms)", 1e3, "latency_low_s", "latency_high_s"},
    kSlowLatency{"latency-p99", "latency_p99_s", "99th percentile of latency (ms)", 1e3},
    kMemory{"memory", "peak_bytes", "peak memory (MiB)", 1.0 / (1 << 20)},
    kModelSize{"size", "model_bytes", "model size (KiB)", 1.0 / (1 << 10)};

/// The rows of scaling.csv or complexity.csv, which must outlive this.
class CostTable {
 public:
  using Row = std::vector<std::string>;

  explicit CostTable(const Table& table);

  const std::vector<Row>& rows() const { return table_.rows; }
  const std::string& text(const Row& row, std::string_view column) const {
    return row[table_.position(column)];
  }
  /// The method, and its back end if there are several.
  std::string name(const Row& row) const;
  /// The quantity as y, with its interval.
  Point point(const Row& row, const Quantity& quantity, double x = 0) const;
  /// To three significant digits.
  std::string shown(const Row& row, const Quantity& quantity) const;
  Quantity score() const {
    return {"accuracy", "score", score_label_, format.factor(), "score_low", "score_high"};
  }
  /// A report's title, and what to know before reading it.
  Document begin_report(std::string title, const std::string& setting) const;

  ScoreFormat format{ScoreKind::accuracy};

 private:
  const Table& table_;
  std::string score_label_;
  bool has_several_backends_ = false;
};

}  // namespace eegsweep::reports
