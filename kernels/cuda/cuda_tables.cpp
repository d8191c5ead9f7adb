#include "kernels/cuda/cuda_tables.hpp"

#include <algorithm>
#include <deque>

#include "kernels/cuda/bodies/learning/elastic_net.hpp"
#include "kernels/cuda/bodies/learning/lasso.hpp"
#include "kernels/cuda/bodies/learning/lda.hpp"
#include "kernels/cuda/bodies/learning/logistic.hpp"
#include "kernels/cuda/bodies/learning/selection.hpp"
#include "kernels/cuda/bodies/learning/shrunk_lda.hpp"
#include "kernels/cuda/bodies/learning/svm.hpp"
#include "kernels/cuda/bodies/learning/tables.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// The folds of a batch on the device, each distinct one once.
struct DeviceFolds {
  DeviceArray<FoldPlace> places;
  DeviceArray<int> lists;
  DeviceArray<int> fold_of;
  Index count;
  int classes;
  int most_rows;
  int most_tests;
};

std::shared_ptr<const DeviceFolds> upload_folds(Stream& stream, const Folds& folds) {
  std::vector<FoldPlace> places;
  std::vector<int> lists;
  std::vector<int> fold_of = folds.first_alike();
  int most_rows = 0;
  int most_tests = 0;
  for (Index p = 0; p < folds.size(); ++p) {
    if (fold_of[p] < p) {
      fold_of[p] = fold_of[fold_of[p]];
      continue;
    }

    const FoldTrials& fold = folds.list[p];
    const FoldPlace place{.first = static_cast<int>(lists.size()),
                          .trained = static_cast<int>(fold.train.size()),
                          .tested = static_cast<int>(fold.test.size())};
    for (const std::span<const int> list : {fold.train, fold.test, fold.labels})
      lists.insert(lists.end(), list.begin(), list.end());
    most_rows = std::max(most_rows, place.trained + place.tested);
    most_tests = std::max(most_tests, place.tested);
    fold_of[p] = static_cast<int>(places.size());
    places.push_back(place);
  }
  return std::make_shared<const DeviceFolds>(DeviceFolds{stream.uploaded(places), stream.uploaded(lists),
                                                         stream.uploaded(fold_of), folds.size(),
                                                         folds.classes, most_rows, most_tests});
}

class CudaTables final : public DeviceTables {
 public:
  /// Uninitialised, and no problem has failed.
  CudaTables(Stream& stream, std::shared_ptr<const DeviceFolds> folds, int rows, int cols)
      : stream_(stream),
        folds_(std::move(folds)),
        rows_(rows),
        cols_(cols),
        values_(stream.allocate<double>(folds_->count * rows * cols)),
        has_failed_(stream.zeros<int>(folds_->count)) {}

  Index columns() const override { return cols_; }
  TableStack stack() const { return {values_, rows_, cols_}; }
  const int* failures() const { return has_failed_; }

  /// Runs a kernel that writes some of these tables, from nothing that can have failed.
  template <class Stage>
  void write(int columns, const Stage& stage) const {
    Slice(*this, *this, {0, folds_->count}).run(columns, stage);
  }

  Deferred<Copy> download(Rows rows) const override {
    if (rows == Rows::tests) {
      const auto tests = derive(folds_->most_tests, cols_, 0, [&](Slice& slice, TableStack out) {
        slice.run(cols_, CopyTests{slice.of(*this), out});
      });
      return tests->download(Rows::all);
    }

    return Deferred<Copy>::from(
        [rows = rows_, values = stream_.download_later<double>(values_, folds_->count * rows_ * cols_),
         has_failed = stream_.download_later<int>(has_failed_, folds_->count)]() mutable {
          return Copy{rows, values.take(), has_failed.take()};
        });
  }

  Pointer standardized() const override {
    const auto standard = derive(rows_, cols_, 2 * Index{cols_}, [&](Slice& slice, TableStack out) {
      slice.run(cols_, Centre{slice.of(*this), out, slice.scratch(cols_, 2), true});
    });
    standard->is_centred_ = true;
    standard->kept_ = kept_;
    return standard;
  }

  Pointer linear_scores(LinearOptions options) const override {
    using Kind = LinearOptions::Kind;
    if (options.kind == Kind::shrunk_lda) return shrunk_lda_scores(options);
    if (options.kind == Kind::lda || options.kind == Kind::lda_scores) return lda_scores(options);
    return options.l1_ratio > 0 ? elastic_net_scores(options) : penalised_scores(options);
  }

  Pointer gaussian_svm_scores(LinearOptions options, double gamma) const override {
    const int unknowns = rows_ + 1;
    const Index scratch = Index{unknowns} * (2 * unknowns + kSvmTrialColumns + 3);
    // The number of threads is fixed, since that of the rows varies within a batch.
    constexpr int kThreadsOfKernel = 128;
    return derive(rows_, options.outputs(folds_->classes), scratch, [&](Slice& slice, TableStack out) {
      const TableStack designs = slice.scratch(rows_, unknowns);
      slice.run(kThreadsOfKernel, MakeGaussianDesign{slice.of(*this), designs, kept_in(slice), gamma});
      slice.run(kThreadsOfKernel, FitSvm{designs, out, slice.scratch(rows_, kSvmTrialColumns),
                                         slice.scratch(unknowns, unknowns + 3), rows_, options});
    });
  }

  Pointer negated_class_sums() const override {
    return derive(rows_, folds_->classes, 0, [&](Slice& slice, TableStack out) {
      slice.run(cols_, NearestClass{slice.of(*this), out});
    });
  }

  Pointer lasso_merits(double lambda) const override {
    const int members = std::min(cols_, rows_);
    return derive(
        cols_, 1, 5 * Index{cols_} + rows_ + Index{members} * (members + 3),
        [&](Slice& slice, TableStack out) {
          slice.run(cols_, LassoMerits{slice.of(*this), out, slice.scratch(cols_, 5), slice.scratch(rows_, 1),
                                       slice.scratch(members, members + 3), lambda});
        });
  }

  Pointer information() const override {
    const int classes = folds_->classes;
    return derive(cols_, 1, Index{cols_ + 1} * (classes + 1), [&](Slice& slice, TableStack out) {
      slice.run(cols_, ParzenMerits{slice.of(*this), out, slice.scratch(cols_, classes + 1),
                                    slice.scratch(classes, 1)});
    });
  }

  Best best_columns(const DeviceTables& merits, int count, std::span<const int> partners,
                    Index width) const override {
    // The merits have failed wherever these tables have.
    const auto& own_merits = static_cast<const CudaTables&>(merits);
    const DeviceArray<int> own_partners = stream_.uploaded(partners);
    const auto kept = std::make_shared<const DeviceArray<int>>(stream_.zeros<int>(folds_->count * width));
    const auto best = own_merits.derive(
        rows_, static_cast<int>(width), 2 * Index{cols_}, [&](Slice& slice, TableStack out) {
          slice.run(cols_, KeepBest{slice.of(*this), slice.of(own_merits), out, slice.scratch(cols_, 2),
                                    count, partners.empty() ? nullptr : static_cast<const int*>(own_partners),
                                    *kept + slice.first() * width});
        });
    best->kept_ = kept;
    return {best, stream_.download_later<int>(*kept, folds_->count * width)};
  }

  Pointer with_columns(const ColumnLists& columns, Index width) const override {
    std::vector<int> padded(folds_->count * width, -1);
    for (Index p = 0; p < folds_->count; ++p) std::ranges::copy(columns[p], padded.begin() + p * width);

    const auto some = std::make_shared<CudaTables>(stream_, folds_, rows_, static_cast<int>(width));
    some->kept_ = std::make_shared<const DeviceArray<int>>(stream_.uploaded(padded));
    some->write(some->cols_, CopyColumns{.source = stack(),
                                         .failures = has_failed_,
                                         .columns = *some->kept_,
                                         .count = some->cols_,
                                         .out = some->stack()});
    return some;
  }

  Pointer with_values(std::span<const Table> values, Index width) const override {
    std::vector<double> padded(folds_->count * rows_ * width);
    std::vector<int> kept(folds_->count * width, -1);
    for (Index p = 0; p < folds_->count; ++p) {
      std::fill_n(kept.begin() + p * width, values[p].cols, 0);
      for (Index j = 0; j < values[p].cols; ++j)
        std::copy_n(values[p].col(j), values[p].rows, padded.begin() + (p * width + j) * rows_);
    }

    // A copy of no columns passes the failures on.
    const auto moved = std::make_shared<CudaTables>(stream_, folds_, rows_, static_cast<int>(width));
    moved->kept_ = std::make_shared<const DeviceArray<int>>(stream_.uploaded(kept));
    stream_.upload<double>(padded, moved->values_);
    moved->write(1,
                 CopyColumns{.source = stack(), .failures = has_failed_, .count = 0, .out = moved->stack()});
    return moved;
  }

 private:
  /// Some consecutive problems of an operation, with their working memory.
  class Slice {
   public:
    Slice(const CudaTables& input, const CudaTables& output, Range problems)
        : input_(input), output_(output), problems_(problems) {}

    Index first() const { return problems_.first; }
    TableStack of(const CudaTables& tables) const {
      return {tables.values_ + problems_.first * tables.rows_ * tables.cols_, tables.rows_, tables.cols_};
    }
    TableStack scratch(int rows, int cols) {
      return {scratch_.emplace_back(input_.stream_.allocate<double>(problems_.count * rows * cols)), rows,
              cols};
    }

    /// The threads, and so the order of each sum, depend on nothing that varies within a batch.
    template <class Stage>
    void run(int columns, const Stage& stage) const {
      const DeviceFolds& folds = *input_.folds_;
      const FoldBatch batch{.places = folds.places,
                            .lists = folds.lists,
                            .fold_of = folds.fold_of + problems_.first,
                            .had_failed = input_.has_failed_ + problems_.first,
                            .has_failed = output_.has_failed_ + problems_.first,
                            .count = problems_.count,
                            .classes = folds.classes};
      input_.stream_.launch(ForEachFold<Stage>{batch, threads_for(columns), stage});
    }

   private:
    const CudaTables& input_;
    const CudaTables& output_;
    Range problems_;
    std::deque<DeviceArray<double>> scratch_;
  };

  /// New tables, which `queue(slice, out)` writes for as many problems at a time as the working memory
  /// allows. Each problem needs `scratch` numbers of that.
  template <class Queue>
  std::shared_ptr<CudaTables> derive(int rows, int cols, Index scratch, Queue queue) const {
    auto out = std::make_shared<CudaTables>(stream_, folds_, rows, cols);
    const Index at_once = even_piece(folds_->count, stream_.chunk_for(bytes_for<double>(scratch)));
    for (Index first = 0; first < folds_->count; first += at_once) {
      Slice slice(*this, *out, {first, std::min(at_once, folds_->count - first)});
      queue(slice, slice.of(*out));
    }
    return out;
  }

  Pointer lda_scores(LinearOptions options) const {
    const int d = cols_;
    const int classes = folds_->classes;
    const Index scratch = Index{d} * (2 * classes + 3 * d + 4) + classes;
    return derive(rows_, options.outputs(classes), scratch, [&](Slice& slice, TableStack out) {
      slice.run(d, FitLda{slice.of(*this), out, slice.scratch(d, 2 * classes + 3),
                          slice.scratch(d, 3 * d + 1), slice.scratch(classes, 1), options});
    });
  }

  KeptColumns kept_in(const Slice& slice) const {
    return {kept_ != nullptr ? *kept_ + slice.first() * cols_ : nullptr};
  }

  /// It may take (rows + 2) × columns numbers of working memory.
  TableStack centred(Slice& slice) const {
    if (is_centred_) return slice.of(*this);
    const TableStack out = slice.scratch(rows_, cols_);
    slice.run(cols_, Centre{slice.of(*this), out, slice.scratch(cols_, 2), false});
    return out;
  }

  Pointer shrunk_lda_scores(LinearOptions options) const {
    const int classes = folds_->classes;
    const int order = std::min(cols_, rows_);
    const Index scratch =
        Index{cols_} * (rows_ + 3 * classes + 2) + Index{order} * (order + 2) + 2 * Index{classes};
    return derive(rows_, classes, scratch, [&](Slice& slice, TableStack out) {
      slice.run(cols_, FitShrunkLda{slice.of(*this), out, slice.scratch(rows_, cols_),
                                    slice.scratch(cols_, 3 * classes + 2), slice.scratch(order, order + 2),
                                    slice.scratch(classes, 2), kept_in(slice), options.is_balanced});
    });
  }

  Pointer elastic_net_scores(LinearOptions options) const {
    constexpr int kMostSteps = 10'000;
    const int outputs = options.outputs(folds_->classes);
    const Index scratch = Index{rows_ + 2} * (cols_ + outputs + 1) + Index{cols_ + 1} * 3 * outputs;
    return derive(rows_, outputs, scratch, [&](Slice& slice, TableStack out) {
      slice.run(cols_, FitElasticNet{centred(slice), out, slice.scratch(rows_, outputs + 1),
                                     slice.scratch(cols_ + 1, 3 * outputs), kMostSteps, options});
    });
  }

  /// Of the SVM or logistic regression.
  Pointer penalised_scores(LinearOptions options) const {
    const int d = cols_;
    const int outputs = options.outputs(folds_->classes);
    const int unknowns = std::min(d, rows_) + 1;
    const int system = options.kind == LinearOptions::Kind::svm ? unknowns : unknowns * outputs;
    const Index scratch =
        Index{rows_ + 2} * (d + unknowns + kSvmTrialColumns + outputs + 1) + Index{system} * (system + 4);

    return derive(rows_, outputs, scratch, [&](Slice& slice, TableStack out) {
      const TableStack designs = slice.scratch(rows_, unknowns);
      slice.run(d, MakeDesign{centred(slice), designs});
      if (options.kind == LinearOptions::Kind::svm) {
        slice.run(d, FitSvm{designs, out, slice.scratch(rows_, kSvmTrialColumns),
                            slice.scratch(system, system + 3), d, options});
      } else {
        slice.run(d, FitLogistic{designs, out, slice.scratch(rows_, outputs + 1),
                                 slice.scratch(system, system + 4), d, options});
      }
    });
  }

  Stream& stream_;
  std::shared_ptr<const DeviceFolds> folds_;
  int rows_;
  int cols_;
  DeviceArray<double> values_;
  DeviceArray<int> has_failed_;
  /// Null, or see `KeptColumns`.
  std::shared_ptr<const DeviceArray<int>> kept_;
  bool is_centred_ = false;
};

/// With a row for each trial.
std::shared_ptr<CudaTables> tables_for(Stream& stream, const Folds& folds, Index columns) {
  const std::shared_ptr<const DeviceFolds> uploaded = upload_folds(stream, folds);
  return std::make_shared<CudaTables>(stream, uploaded, uploaded->most_rows, static_cast<int>(columns));
}

}  // namespace

template <class T>
DeviceTables::Pointer CudaTableMaker<T>::tabulate(const Folds& folds, std::span<const FeatureColumns> parts) {
  Stream& stream = device_.stream();
  Index columns = 0;
  for (const FeatureColumns& part : parts) columns += part.count(folds.classes);
  const std::shared_ptr<CudaTables> out = tables_for(stream, folds, columns);

  int done = 0;
  for (const FeatureColumns& part : parts) {
    const auto count = static_cast<int>(part.count(folds.classes));
    out->write(count, Tabulate<T>{part.kind, part.source.address<T>(), stream.uploaded(part.firsts), done,
                                  count, out->stack()});
    done += count;
  }
  return out;
}

template <class T>
DeviceTables::Pointer CudaTableMaker<T>::side_by_side(const Folds& folds, std::span<const Piece> pieces) {
  Stream& stream = device_.stream();
  Index columns = 0;
  for (const Piece& piece : pieces) columns += piece.tables->columns();
  const std::shared_ptr<CudaTables> out = tables_for(stream, folds, columns);

  // Consecutive pieces of the same tables, such as the bands of a bank, take one launch.
  int done = 0;
  for (auto piece = pieces.begin(); piece != pieces.end();) {
    const auto& source = static_cast<const CudaTables&>(*piece->tables);
    std::vector<int> problems;
    int count = 0;
    for (; piece != pieces.end() && piece->tables == &source; ++piece) {
      problems.insert(problems.end(), piece->problems.begin(), piece->problems.end());
      count += static_cast<int>(source.columns());
    }

    const DeviceArray<int> picked = stream.uploaded(problems);
    out->write(count, CopyColumns{.source = source.stack(),
                                  .failures = source.failures(),
                                  .problems = picked,
                                  .batch_size = folds.size(),
                                  .first_column = done,
                                  .count = count,
                                  .out = out->stack()});
    done += count;
  }
  return out;
}

template class CudaTableMaker<double>;
template class CudaTableMaker<float>;

}  // namespace eegsweep::kernels::cuda
