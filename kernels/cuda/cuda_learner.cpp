#include "kernels/cuda/cuda_learner.hpp"

#include <deque>

#include "kernels/cuda/bodies/csp.hpp"
#include "kernels/cuda/bodies/learning/lasso.hpp"
#include "kernels/cuda/bodies/learning/lda.hpp"
#include "kernels/cuda/bodies/learning/logistic.hpp"
#include "kernels/cuda/bodies/learning/selection.hpp"
#include "kernels/cuda/bodies/learning/svm.hpp"
#include "kernels/cuda/bodies/learning/tables.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// The folds that the problems use, each once.
struct FoldLists {
  explicit FoldLists(const FoldFeatures& features) {
    std::vector<int> numbers(features.folds.size(), -1);
    fold_of.reserve(features.fold_of.size());
    for (const int f : features.fold_of) {
      if (numbers[f] < 0) numbers[f] = add(features.folds[f]);
      fold_of.push_back(numbers[f]);
    }
  }

  std::vector<FoldPlace> places;
  std::vector<int> lists, fold_of;
  int most_rows = 0, most_tests = 0;

 private:
  int add(const FoldTrials& fold) {
    const FoldPlace place{static_cast<int>(lists.size()), static_cast<int>(fold.train.size()),
                          static_cast<int>(fold.test.size())};
    for (const std::span<const int> list : {fold.train, fold.test, fold.labels})
      lists.insert(lists.end(), list.begin(), list.end());
    most_rows = std::max(most_rows, place.trained + place.tested);
    most_tests = std::max(most_tests, place.tested);
    places.push_back(place);
    return static_cast<int>(places.size()) - 1;
  }
};

/// Queues the stages for some problems, and holds their tables.
class Stages {
 public:
  Stages(Stream& stream, FoldBatch batch, int rows) : stream_(stream), batch_(batch), rows_(rows) {}

  /// A bound on the memory of one problem.
  static Index bytes_each(Index rows, Index columns, const DecoderRule& rule, int classes) {
    const Index outputs = rule.classifier.outputs(classes),
                unknowns = (std::min(rows, columns) + 4) * outputs;
    return bytes_for<double>((rows + 2 * classes + 8) * (4 * columns + 2 * outputs + kSvmTrialColumns) +
                             5 * unknowns * unknowns);
  }

  template <class T>
  FoldTables tabulated(const FoldFeatures& features, Index first_problem) {
    const FoldTables out = tables(rows_, static_cast<int>(features.columns()));
    int done = 0;
    for (const FeaturePart& part : features.parts) {
      const auto columns = static_cast<int>(part.columns(features.classes));
      run(columns, Tabulate<T>{part.kind, part.source.address<T>(),
                               stream_.uploaded(std::span(part.firsts).subspan(first_problem, batch_.count)),
                               done, columns, out});
      done += columns;
    }
    return out;
  }

  FoldTables selected(FoldTables features, const SelectionRule& rule, const int* partners, int* columns) {
    const int d = features.cols, members = std::min(d, rows_);
    const FoldTables merits = tables(d, 2), kept = tables(rows_, static_cast<int>(rule.most_kept(d)));
    const bool by_lasso = rule.merit == SelectionRule::Merit::lasso;
    if (by_lasso) {
      const FoldTables scaled = tables(rows_, d);
      run(d, Centre{features, scaled, tables(d, 2), true});
      run(d, LassoMerits{scaled, merits, tables(d, 5), tables(rows_, 1), tables(members, members + 3),
                         rule.lambda});
    } else {
      run(d, ParzenMerits{features, merits, tables(d, batch_.classes + 1), tables(batch_.classes, 1)});
    }
    run(d, KeepBest{features, merits, kept, rule.count, by_lasso ? nullptr : partners, columns});
    return kept;
  }

  FoldTables lda_scores(FoldTables features, LinearOptions options) {
    const int d = features.cols;
    const FoldTables scores = tables(rows_, options.outputs(batch_.classes));
    run(d, FitLda{features, scores, tables(d, 2 * batch_.classes + 3), tables(d, 3 * d + 1),
                  tables(batch_.classes, 1), options});
    return scores;
  }

  /// It spoils the features.
  FoldTables classified(FoldTables features, const ClassifierRule& rule) {
    using Kind = LinearOptions::Kind;
    if (!rule.is_nearest && rule.linear.kind != Kind::svm && rule.linear.kind != Kind::logistic)
      return lda_scores(features, rule.linear);
    const int d = features.cols, outputs = rule.outputs(batch_.classes), unknowns = std::min(d, rows_) + 1;
    const FoldTables scores = tables(rows_, outputs);
    if (rule.is_nearest) {
      run(d, NearestClass{features, scores});
      return scores;
    }
    const FoldTables designs = tables(rows_, unknowns);
    run(d, Centre{features, features, tables(d, 2), rule.standardizes});
    run(d, MakeDesign{features, designs});
    if (rule.linear.kind == Kind::svm) {
      run(d, FitSvm{designs, scores, tables(rows_, kSvmTrialColumns), tables(unknowns, unknowns + 3), d,
                    rule.linear});
    } else {
      run(d, FitLogistic{designs, scores, tables(rows_, outputs + 1),
                         tables(unknowns * outputs, unknowns * outputs + 4), d, rule.linear});
    }
    return scores;
  }

  /// The threads, and so the order of each sum, depend on nothing that varies within a batch.
  template <class Stage>
  void run(int columns, const Stage& stage) {
    stream_.launch(ForEachFold<Stage>{batch_, threads_for(columns), stage});
  }

 private:
  FoldTables tables(int rows, int cols) {
    return {held_.emplace_back(stream_.allocate<double>(batch_.count * rows * cols)), rows, cols};
  }

  Stream& stream_;
  FoldBatch batch_;
  int rows_;
  std::deque<DeviceArray<double>> held_;
};

}  // namespace

template <class T>
void CudaLearner<T>::write_filters(ConstBatchView filters, ConstBatchView eigenvalues,
                                   std::span<const int> sets, FilterRule rule, BatchView out) {
  Stream& stream = device_.stream();
  const DeviceArray<int> picked = stream.uploaded(sets);
  stream.for_each(std::ssize(sets) * filters.rows(), KeepFilter<T>{{filters.address<T>(), picked},
                                                                   {eigenvalues.address<T>(), picked},
                                                                   rule,
                                                                   static_cast<int>(filters.rows()),
                                                                   rule.kept(),
                                                                   out.address<T>()});
}

template <class T>
Deferred<DecodedFolds> CudaLearner<T>::queue_decoding(const FoldFeatures& features, const DecoderRule& rule) {
  Stream& stream = device_.stream();
  const FoldLists folds(features);
  const Index count = std::ssize(features.fold_of), columns = features.columns();
  const bool selects = rule.selection.drops_any(columns);
  const int outputs = rule.classifier.outputs(features.classes);
  const Index most_kept = selects ? rule.selection.most_kept(columns) : 0,
              scores_each = Index{folds.most_tests} * outputs;
  const DeviceArray<FoldPlace> places = stream.uploaded(folds.places);
  const DeviceArray<int> lists = stream.uploaded(folds.lists), fold_of = stream.uploaded(folds.fold_of),
                         partners = stream.uploaded(features.partners),
                         kept = stream.zeros<int>(count * most_kept), has_failed = stream.zeros<int>(count);
  const DeviceArray<double> scores = stream.zeros<double>(count * scores_each);
  const Index at_once = even_piece(
      count, stream.chunk_for(Stages::bytes_each(folds.most_rows, columns, rule, features.classes)));
  for (Index first = 0; first < count; first += at_once) {
    Stages stages(stream,
                  {places, lists, fold_of + first, has_failed + first, std::min(at_once, count - first),
                   features.classes},
                  folds.most_rows);
    FoldTables latest = stages.tabulated<T>(features, first);
    if (selects) latest = stages.selected(latest, rule.selection, partners, kept + first * most_kept);
    if (rule.reduces) latest = stages.lda_scores(latest, {LinearOptions::Kind::lda_scores});
    stages.run(outputs, CopyTests{stages.classified(latest, rule.classifier),
                                  {scores + first * scores_each, folds.most_tests, outputs}});
  }
  return Deferred<DecodedFolds>::from([sizes = DecodedFolds{folds.most_tests, outputs, most_kept},
                                       scores = stream.download_later<double>(scores, count * scores_each),
                                       kept = stream.download_later<int>(kept, count * most_kept),
                                       has_failed = stream.download_later<int>(has_failed, count)]() mutable {
    return DecodedFolds{sizes.most_tests, sizes.outputs, sizes.most_kept,
                        scores.take(),    kept.take(),   has_failed.take()};
  });
}

template class CudaLearner<double>;
template class CudaLearner<float>;

}  // namespace eegsweep::kernels::cuda
