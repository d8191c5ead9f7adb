#include "host/model/transfer_predictor.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "datasets/text.hpp"
#include "host/compute/decoders.hpp"
#include "host/compute/filtered_splits.hpp"
#include "host/compute/rank.hpp"
#include "host/learning/pencil.hpp"
#include "host/methods/steps/whiteners.hpp"
#include "host/model/calibration.hpp"
#include "host/plan/footprint.hpp"
#include "host/plan/memory.hpp"

namespace eegsweep::host {
namespace {

Index order_of(const SourceBand& band) { return std::lround(std::sqrt(band.matrices.cols())); }

/// Whitens the matrices of one session by their centre. Returns why that failed, or null.
const Fault* align_session(kernels::Backend& backend, const CovarianceSpec& spec,
                           kernels::BatchView matrices) {
  const kernels::Range all{0, matrices.count()};
  kernels::Groups trials;
  trials.add_range(all);
  kernels::Batch whitener = backend.allocate({1, matrices.rows(), matrices.cols()});
  if (const Fault* fault = fault_of(find_whiteners(backend, spec.alignment, matrices, trials, whitener)[0]))
    return fault;

  kernels::Batch whitened = backend.allocate(matrices.shape());
  backend.project(matrices, whitener, {&all, 1}, {.to_unit_trace = spec.normalize}, whitened);
  copy_matrices(backend, whitened, matrices);
  return nullptr;
}

}  // namespace

/// The sources' trials and then the new user's, who is one further session of one further subject. The
/// positions that its functions take count through the new user's trials, of which the calibration is first.
class TransferPredictor::Fold {
 public:
  Fold(const TransferPredictor& owner, const NewTrials& added)
      : owner_(owner),
        sources_(owner.model_.sources),
        first_new_(static_cast<int>(sources_.labels.size())),
        context_{owner.backend_, sources_.inner} {
    owner.check_memory(added.count);

    // The tested trials get a label that nothing reads.
    trials_.labels = sources_.labels;
    std::ranges::copy(owner.calibration_labels_, std::back_inserter(trials_.labels));
    trials_.labels.resize(first_new_ + added.count);

    sessions_ = sources_.sessions;
    sessions_.resize(trials_.labels.size(), static_cast<int>(sources_.subjects.size()));
    subjects_ = sources_.subjects;
    subjects_.push_back(std::ranges::max(subjects_) + 1);
    for (Index first = 0; first < std::ssize(sessions_); first += trials_.ranges.back().count)
      trials_.ranges.push_back({first, std::ranges::count(sessions_, sessions_[first])});
    const Interval window = owner.model_.window();
    const double sfreq = owner.model_.sfreq;
    trials_.lengths = {
        static_cast<Index>(std::nearbyint(window.high * sfreq) - std::nearbyint(window.low * sfreq))};

    for (std::size_t b = 0; b < sources_.bands.size(); ++b) add_input(b, added);
  }

  /// Trains on the sources and `calibration`, and classifies `tested`.
  Prediction predict(std::span<const int> calibration, std::span<const int> tested) {
    const Pipeline& pipeline = owner_.pipeline();
    Split split = split_of(calibration, tested);
    if (pipeline.trial_filters != nullptr) {
      FilteredSplits filtered(context_, matrices_, trials_, pipeline, {&split, 1});
      if (filtered.faults.front() != nullptr) return {filtered.faults.front()};
      split = std::move(filtered.splits.front());
    }

    const Request request{&trials_, {&split, 1}, {&pipeline}};
    const Features features(context_, matrices_, {&request, 1}, {});
    return decode_folds(context_, features, {&request, 1}).take().front().front().front().prediction.copy();
  }

  /// The same with a prediction for each tested trial. Where the fold fails, it tries each half of them. It
  /// gives that up once a few trials could not explain the failures, since each try is a whole fit.
  std::vector<Prediction> predict_each(std::span<const int> calibration, std::span<const int> tested) {
    constexpr int kMostFailedFits = 32;
    int failed_fits = 0;
    std::vector<Prediction> each;
    std::vector<std::span<const int>> left{tested};
    while (!left.empty()) {
      const std::span<const int> some = left.back();
      left.pop_back();
      const Prediction all = predict(calibration, some);
      if (all.fault == nullptr) {
        for (Index k = 0; k < std::ssize(some); ++k) each.push_back(prediction_of_trial(all, k));
      } else if (some.size() == 1 || failed_fits >= kMostFailedFits) {
        each.insert(each.end(), some.size(), all);
      } else {
        ++failed_fits;
        left.push_back(some.subspan(some.size() / 2));
        left.push_back(some.first(some.size() / 2));
      }
    }
    return each;
  }

 private:
  void add_input(std::size_t band, const NewTrials& added) {
    kernels::Backend& backend = owner_.backend_;
    const Branch& branch = *owner_.branches_[band];
    const SourceBand& source = sources_.bands[band];
    const Index count = std::ssize(trials_.labels);
    const Index n = order_of(source);

    kernels::Batch batch = backend.allocate({count, n, n});
    const kernels::BatchView of_user = batch.view().slice(first_new_, added.count);
    backend.upload(std::span(source.matrices.data(), source.matrices.size()),
                   batch.view().slice(0, first_new_));
    backend.upload(added.bands[band], of_user);

    TrialMatrices::Entry entry;
    entry.order = n;
    entry.rank = source.rank;
    entry.transform = source.transform;
    if (owner_.aligns()) entry.fault = align_session(backend, *branch.spec, of_user);
    entry.signals.lengths.assign(count, added.lengths[band]);
    entry.signals.sfreq.assign(count, owner_.model_.sfreq);
    entry.signals.sessions = sessions_;
    entry.signals.subjects = subjects_;
    entry.signals.band = branch.filter->pass_band();
    entry.signals.channels = source.channels;
    if (!source.channels.empty()) entry.signals.from_channels = source.transform;
    matrices_.add({&trials_, branch.filter, branch.spec}, std::move(entry), std::move(batch));
  }

  Split split_of(std::span<const int> calibration, std::span<const int> tested) const {
    std::vector<int> train = kernels::sequence(first_new_);
    std::vector<int> test;
    for (const int position : calibration) train.push_back(first_new_ + position);
    for (const int position : tested) test.push_back(first_new_ + position);
    Split split =
        make_split(std::move(train), std::move(test), trials_.labels, owner_.model_.pipeline.classes);

    split.target_trials.assign(split.train.begin() + first_new_, split.train.end());
    split.target_labels.assign(split.train_labels.begin() + first_new_, split.train_labels.end());
    if (sources_.recentres) split.domains = trials_.ranges;
    // Inner folds keep subjects whole, or the sessions if the sources are all of one subject.
    const bool has_several_subjects = std::ranges::max(sources_.subjects) > 0;
    for (const int trial : split.train)
      split.train_groups.push_back(has_several_subjects ? subjects_[sessions_[trial]] : sessions_[trial]);
    return split;
  }

  const TransferPredictor& owner_;
  const SourceTrials& sources_;
  int first_new_;
  Context context_;
  TrialSet trials_;
  /// See `TrialSignals`.
  std::vector<int> sessions_;
  std::vector<int> subjects_;
  TrialMatrices matrices_;
};

TransferPredictor::TransferPredictor(const FittedModel& model, std::string name, kernels::Backend& backend,
                                     double memory)
    : model_(model),
      name_(std::move(name)),
      backend_(backend),
      memory_(memory),
      pipeline_(
          &graph_.add(model.pipeline.configuration).front().pipeline->for_classes(model.pipeline.classes)),
      branches_(pipeline_->source->branches()) {
  for (std::size_t b = 0; b < branches_.size(); ++b)
    estimators_.emplace_back(backend, *branches_[b],
                             BandEstimator::Route{.transform = model.sources.bands.at(b).transform});
}

void TransferPredictor::check_memory(Index new_trials) const {
  const Index trials = std::ssize(model_.sources.labels) + new_trials;
  double bytes = 0;
  for (std::size_t b = 0; b < branches_.size(); ++b) {
    const Index n = order_of(model_.sources.bands[b]);
    const FoldSize size{.observations = trials,
                        .trials = trials,
                        .classes = model_.pipeline.classes,
                        .signals = n,
                        .input_numbers = static_cast<double>(trials * n * n)};
    // The matrices exist in the model and in the fold, and a third time while the model is read.
    bytes += 3 * sizeof(double) * size.input_numbers +
             bytes_per_fold(size, *branches_[b], model_.sources.recentres);
  }
  if (bytes > memory_)
    throw InputError(fmt::format(
        "{}: adapting it to {} needs about {} of memory, and the budget is {}; raise --memory, or fit the "
        "model to fewer subjects or channels",
        name_, datasets::counted(new_trials, "new trial"), format_bytes(bytes), format_bytes(memory_)));
}

TransferPredictor::Ranks TransferPredictor::ranks_in(const Matrix& covariance) const {
  const CovarianceSpec& spec = *branches_.front()->spec;
  if (!spec.within_rank) return {};

  const SourceBand& band = model_.sources.bands.front();
  const Index signals = order_of(band) / spec.embedding.copies();
  const Matrix within =
      band.transform.size() > 0
          ? transformed_by(band.transform.topLeftCorner(signals, covariance.cols()), covariance)
          : covariance;
  return {.needed = signals, .found = signal_basis({within}).rows()};
}

bool TransferPredictor::whitens_sessions() const {
  return aligns() || model_.sources.recentres || branches_.front()->steps.transfer != nullptr ||
         model_.pipeline.configuration.settings.is("transfer", "tsa");
}

const Fault* TransferPredictor::append(const TrialSamples& samples, NewTrials& trials) {
  std::vector<BandEstimator::Estimates> estimates;
  for (BandEstimator& estimator : estimators_) {
    if (const Fault* fault = estimates.emplace_back(estimator.estimate(samples)).fault) return fault;
  }

  trials.bands.resize(estimates.size());
  trials.lengths.resize(estimates.size());
  for (std::size_t b = 0; b < estimates.size(); ++b) {
    std::ranges::copy(backend_.downloaded(estimates[b].matrices), std::back_inserter(trials.bands[b]));
    trials.lengths[b] = estimates[b].signals.lengths.front();
  }
  trials.count += std::ssize(samples.cuts);
  return nullptr;
}

double TransferPredictor::calibrate(const Batches& trials, std::vector<int> labels) {
  calibration_ = {};
  calibration_labels_ = std::move(labels);
  trials([&](const TrialSamples& samples) {
    if (const Fault* fault = append(samples, calibration_)) throw TrainingFailure(*fault);
  });

  // A fold must test something; a calibration trial will do to find whether it can be fitted.
  Fold fold(*this, calibration_);
  const std::vector<int> all = kernels::sequence(calibration_.count);
  if (const Fault* fault = fold.predict(all, std::span(all).first(1)).fault) throw TrainingFailure(*fault);
  return pipeline_->classifier->gives_probabilities() ? 1 : cross_validated_slope(fold);
}

double TransferPredictor::cross_validated_slope(Fold& fold) const {
  const int classes = model_.pipeline.classes;
  std::vector<double> decisions;
  std::vector<int> labels;
  for (const Split& split :
       InnerFolds{kSlopeFolds, model_.sources.inner.seed}.of(calibration_labels_, classes)) {
    const Prediction prediction = fold.predict(split.train, split.test);
    if (prediction.fault != nullptr) continue;
    std::ranges::copy(prediction.decisions, std::back_inserter(decisions));
    for (const int position : split.test) labels.push_back(calibration_labels_[position]);
  }
  return fit_probability_slope(decisions, labels, classes);
}

std::vector<Prediction> TransferPredictor::classify_session(const Batches& session) {
  // Each trial gets a fault here, or else its matrices join the fold.
  NewTrials added = calibration_;
  std::vector<Prediction> predictions;
  session([&](TrialSamples& samples) {
    const std::vector<kernels::Cut> cuts = samples.cuts;
    if (append(samples, added) == nullptr) return predictions.resize(predictions.size() + cuts.size());
    for (const kernels::Cut cut : cuts) {
      samples.cuts = {{cut.signal, cut.first_sample, 0}};
      predictions.push_back({append(samples, added)});
    }
  });
  if (added.count == calibration_.count) return predictions;

  std::vector<Prediction> found =
      Fold(*this, added)
          .predict_each(kernels::sequence(calibration_.count),
                        kernels::sequence(added.count - calibration_.count, calibration_.count));
  auto next = found.begin();
  for (Prediction& prediction : predictions) {
    if (prediction.fault == nullptr) prediction = std::move(*next++);
  }
  return predictions;
}

}  // namespace eegsweep::host
