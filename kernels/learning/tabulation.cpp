#include "kernels/tabulation.hpp"

#include <algorithm>

#include "kernels/learning/matrix.hpp"
#include "kernels/logarithms.hpp"

namespace eegsweep::kernels {
namespace {

using ColumnKind = FeatureColumns::Kind;

/// One more than the largest of the fold's trials.
Index checked_reach(const FoldTrials& fold, int classes) {
  if (fold.train.empty() || fold.test.empty() || fold.labels.size() != fold.train.size())
    throw std::invalid_argument("tabulate: a fold needs training trials with labels, and test trials");

  const auto labels = std::ranges::minmax(fold.labels);
  const auto train = std::ranges::minmax(fold.train);
  const auto test = std::ranges::minmax(fold.test);
  if (labels.min < 0 || labels.max >= classes || train.min < 0 || test.min < 0)
    throw std::invalid_argument("tabulate: a label or trial is out of range");
  return std::max(train.max, test.max) + 1;
}

/// How many of a part's matrices one problem reads.
Index extent_of(ColumnKind kind, const FoldTrials& fold, Index reach, int classes) {
  if (kind == ColumnKind::log_variances) return reach;
  if (kind == ColumnKind::vectors) return fold.rows();
  return classes * (kind == ColumnKind::distances ? fold.rows() : std::ssize(fold.test));
}

void write_log_variances(Backend& backend, const Folds& folds, const FeatureColumns& part,
                         std::span<const WritableTable> out, std::vector<double>& floors) {
  const Index n = part.source.rows();
  std::vector<int> diagonal(n);
  for (Index i = 0; i < n; ++i) diagonal[i] = static_cast<int>(i * (n + 1));

  Groups trials;
  const std::vector<int> alike = folds.first_alike();
  Index listed = 0;
  for (Index p = 0; p < folds.size(); ++p) listed += alike[p] < p ? 0 : folds.list[p].rows();
  trials.reserve(folds.size(), listed);
  for (Index p = 0; p < folds.size(); ++p) {
    if (alike[p] < p) {
      trials.repeat(alike[p], part.firsts[p]);
    } else {
      trials.add(folds.list[p].train, part.firsts[p]);
      trials.extend(folds.list[p].test);
    }
  }
  backend.tabulate(part.source, trials, diagonal, out);

  const bool are_given = !floors.empty();
  floors.resize(out.size());
  for (Index p = 0; p < folds.size(); ++p) {
    if (!are_given) {
      const Index trained = folds.list[p].trained();
      const double sum =
          learning::Matrix::Map(out[p].values, out[p].rows, n).topRows(trained).colwise().sum().sum();
      floors[p] = kVarianceFloor * sum / static_cast<double>(trained * n);
    }
    take_logarithms({out[p].values, static_cast<std::size_t>(out[p].rows * n)}, floors[p]);
  }
}

void write_vectors(Backend& backend, const FeatureColumns& part, std::span<const WritableTable> out) {
  Groups rows;
  for (std::size_t p = 0; p < out.size(); ++p) rows.add_range({part.firsts[p], out[p].rows});
  backend.tabulate(part.source, rows, sequence(part.source.cols()), out);
}

void write_squares(Backend& backend, const Folds& folds, const FeatureColumns& part,
                   std::span<const WritableTable> out) {
  const std::vector<double> distances = backend.downloaded(part.source);
  for (Index p = 0; p < folds.size(); ++p) {
    const Index skipped = part.kind == ColumnKind::test_distances ? folds.list[p].trained() : 0;
    const Index given = out[p].rows - skipped;
    if (part.firsts[p] < 0 || part.firsts[p] + given * out[p].cols > std::ssize(distances))
      throw std::invalid_argument("tabulate: a problem reaches past its source");

    auto table = learning::Matrix::Map(out[p].values, out[p].rows, out[p].cols);
    table.topRows(skipped).setZero();
    table.bottomRows(given) =
        learning::Matrix::Map(distances.data() + part.firsts[p], given, out[p].cols).cwiseAbs2();
  }
}

}  // namespace

void check_parts(const Folds& folds, std::span<const FeatureColumns> parts) {
  const std::vector<int> alike = folds.first_alike();
  std::vector<Index> reaches(folds.size());
  for (Index p = 0; p < folds.size(); ++p)
    reaches[p] = alike[p] < p ? reaches[alike[p]] : checked_reach(folds.list[p], folds.classes);

  for (const FeatureColumns& part : parts) {
    for (Index p = 0; p < folds.size(); ++p) {
      const Index end = part.firsts[p] + extent_of(part.kind, folds.list[p], reaches[p], folds.classes);
      if (part.firsts[p] < 0 || end > part.source.count())
        throw std::invalid_argument("tabulate: a problem reaches past its source");
    }
  }
}

Tables tabulate_on_host(Backend& backend, const Folds& folds, std::span<const FeatureColumns> parts,
                        std::vector<double>& floors) {
  Index columns = 0;
  for (const FeatureColumns& part : parts) columns += part.count(folds.classes);
  Tables tables(folds.size(), [&](Index p) { return TableShape{folds.list[p].rows(), columns}; });

  std::vector<WritableTable> out(folds.size());
  Index done = 0;
  for (const FeatureColumns& part : parts) {
    const Index count = part.count(folds.classes);
    for (Index p = 0; p < folds.size(); ++p) out[p] = {tables.writable(p).col(done), tables[p].rows, count};
    done += count;

    if (part.kind == ColumnKind::log_variances) {
      write_log_variances(backend, folds, part, out, floors);
    } else if (part.kind == ColumnKind::vectors) {
      write_vectors(backend, part, out);
    } else {
      write_squares(backend, folds, part, out);
    }
  }
  return tables;
}

}  // namespace eegsweep::kernels
