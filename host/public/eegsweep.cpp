#include "host/model/model_file.hpp"
#include "host/public/embedded.hpp"
#include "host/record/provenance.hpp"
#include "host/run/loaded_model.hpp"
#include "reports/store/result_store.hpp"

namespace eegsweep {

Results run_sweep(const std::filesystem::path& sweep_file, const Options& options) {
  Results results = host::run_embedded([&] { return host::read_sweep(sweep_file); }, options);
  host::with_public_errors([&] {
    reports::Table table = as_text(reports::read_results(results.folder).table);
    results.columns = std::move(table.columns);
    results.rows = std::move(table.rows);
  });
  return results;
}

struct Model::State : host::LoadedModel {
  using LoadedModel::LoadedModel;
};

Model Model::fit(const std::filesystem::path& sweep_file, const std::string& config,
                 const std::string& subject, const Options& options) {
  Model model;
  host::with_public_errors([&] {
    const host::Sweep sweep = host::read_sweep(sweep_file);
    const host::Training training{config.empty() ? host::winner_of(sweep, options.out) : config, subject};
    model.state_ = std::make_shared<State>(sweep, training, host::hardware_options_of(options));
  });
  return model;
}

Model Model::load(const std::filesystem::path& file, const Options& options) {
  Model model;
  host::with_public_errors(
      [&] { model.state_ = std::make_shared<State>(file, host::hardware_options_of(options)); });
  return model;
}

void Model::save(const std::filesystem::path& file) const {
  host::with_public_errors([&] { host::save_model(state_->model(), file); });
}

std::vector<std::string> Model::classes() const { return state_->model().classes; }
std::vector<std::string> Model::channels() const { return state_->model().channels(); }
double Model::sfreq() const { return state_->model().sfreq; }
std::vector<std::string> Model::warnings() const { return host::warnings_among(state_->findings()); }

Predictions Model::predict(const Epochs& epochs) const {
  const auto samples = static_cast<kernels::Index>(epochs.samples), channels = std::ssize(epochs.channels);
  if (samples * channels == 0 || std::ssize(epochs.values) % (samples * channels) != 0)
    throw BadInput("the values do not fill whole trials of channels × samples; check all three");
  const kernels::Shape shape{std::ssize(epochs.values) / (samples * channels), channels, samples};
  host::Classification found;
  host::with_public_errors([&] {
    found = state_->classify({epochs.values.data(), shape, epochs.channels, epochs.sfreq, epochs.tmin});
  });
  Predictions predictions{{}, std::move(found.probabilities), std::move(found.warnings)};
  for (const int label : found.labels) predictions.labels.push_back(state_->model().classes[label]);
  return predictions;
}

const char* version() { return host::version(); }

}  // namespace eegsweep
