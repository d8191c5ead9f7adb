#include <fmt/format.h>

#include "host/run/hardware.hpp"
#include "host/compute/source_subjects.hpp"
#include "host/model/fitted_pipeline.hpp"
#include "host/evaluation/parameters.hpp"
#include "host/python/bindings.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// The one configuration of a sweep, trained on every trial of its last session. The others may lend to it.
class FittedSweep {
 public:
  FittedSweep(const std::string& text, const std::filesystem::path& path, const Options& options) {
    with_public_errors([&] {
      hardware_.emplace(run_options_of(options));
      Sweep sweep = parse_sweep(text, path);
      if (sweep.configurations.size() != 1)
        throw BadInput(
            "a classifier takes one value for each parameter; sweep over lists with eegsweep.sweep");
      study_.emplace(std::move(sweep), 1, Study::Purpose::training);
      kernels::with_threads(hardware_->resources().threads, [&] { train(); });
    });
  }

  std::vector<std::string> warnings() const {
    std::vector<std::string> messages;
    for (const datasets::Finding& finding : study_->findings()) {
      if (finding.severity == datasets::Severity::warning) messages.push_back(finding.message);
    }
    return messages;
  }

  /// The classes, and the decision values trial after trial.
  std::pair<std::vector<int>, std::vector<double>> predict(const ArrayIn& trials) {
    const std::scoped_lock lock(mutex_);
    const kernels::Shape shape = shape_of(trials);
    std::pair<std::vector<int>, std::vector<double>> all;
    if (shape.rows <= std::ranges::max(channels_) || shape.cols < first_sample_ + length_)
      throw BadInput("the trials are smaller than those of the training; cut them alike");
    for (Index k = 0; k < shape.count; ++k) {
      const RowMatrix samples = RowMatrix::Map(trials.data() + k * shape.matrix_size(), shape.rows,
                                               shape.cols)(channels_, Eigen::all) *
                                scale_;
      const Prediction prediction = samples.allFinite()
                                        ? method_->predict(samples, first_sample_, length_, sfreq_)
                                        : Prediction{&kNotFinite};
      if (prediction.fault != nullptr)
        throw BadInput(fmt::format("trial {}: {}", k, prediction.fault->message));
      all.first.push_back(prediction.labels.front());
      std::ranges::copy(prediction.decisions, std::back_inserter(all.second));
    }
    return all;
  }

 private:
  void train() {
    const Population& population = study_->populations().back();
    const TrialSet& trials = study_->trials_of(population, 0);
    const Session& session = population.cohort.sessions().front();
    channels_ = population.cohort.channels_in(session.recordings.front());
    first_sample_ = trials.observations.front().first_sample;
    length_ = trials.lengths.front();
    sfreq_ = session.sfreq();
    scale_ = session.screenings.front().scale;
    SourceSubjects source_subjects(*study_);
    Context context{hardware_->checked_backend(), inner_folds_of(study_->sweep().evaluation),
                    make_plan(*study_, hardware_->resources()).batch_bytes, &source_subjects};
    SessionCache cache;
    SessionLoader loader(cache);
    const Split all{kernels::sequence(trials.size()),
                    {},
                    trials.labels,
                    static_cast<int>(population.cohort.classes().size())};
    try {
      method_.emplace(*study_, 0, trials, all, context, loader);
    } catch (const TrainingFailure& failure) {
      throw BadInput(failure.fault.message);
    }
  }

  std::optional<Hardware> hardware_;
  std::optional<Study> study_;
  std::optional<TrainedMethod> method_;
  std::vector<int> channels_;
  Index first_sample_ = 0, length_ = 0;
  double sfreq_ = 0;
  /// From the training trials' unit to microvolts.
  double scale_ = 1;
  std::mutex mutex_;
};

}  // namespace

void bind_classifier(nb::module_& module) {
  nb::class_<FittedSweep>(module, "FittedSweep")
      .def(nb::init<const std::string&, const std::filesystem::path&, const Options&>(), WithoutGil())
      .def("warnings", &FittedSweep::warnings)
      .def("predict", &FittedSweep::predict, WithoutGil());
}

}  // namespace eegsweep::host
