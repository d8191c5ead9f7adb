// The fitted model behind Python's Classifier.

#include "host/model/model_file.hpp"
#include "host/python/bindings.hpp"
#include "host/run/loaded_model.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/unique_ptr.h>

namespace eegsweep::host {
namespace {

/// A matrix as its number of columns, and its values row by row.
using Rows = std::pair<Index, std::vector<double>>;

Rows rows_of(const Matrix& matrix) {
  const RowMatrix values = matrix;
  return {values.cols(), {values.data(), values.data() + values.size()}};
}

std::unique_ptr<LoadedModel> fit_to_arrays(const std::string& text, const std::string& subject,
                                           const Options& options) {
  std::unique_ptr<LoadedModel> model;
  with_public_errors([&] {
    Sweep sweep = parse_sweep(text, "Classifier");
    if (sweep.configurations.size() != 1)
      throw BadInput("a classifier takes one value for each parameter; sweep over lists with eegsweep.sweep");
    model = std::make_unique<LoadedModel>(std::move(sweep), Training{"", subject, true},
                                          hardware_options_of(options));
    model->check_needs_no_calibration();
  });
  return model;
}

std::unique_ptr<LoadedModel> load_from(const std::filesystem::path& file, const Options& options) {
  std::unique_ptr<LoadedModel> model;
  with_public_errors([&] {
    model = std::make_unique<LoadedModel>(file, hardware_options_of(options));
    model->check_needs_no_calibration();
  });
  return model;
}

auto classify_array(LoadedModel& loaded, const ArrayIn& trials, const std::vector<std::string>& channels,
                    double sfreq, double tmin) {
  Classification found;
  with_public_errors([&] {
    found =
        loaded.classify({trials.data(), shape_of(trials), channels, sfreq, tmin, loaded.model().unit_scale});
  });
  return std::tuple(found.labels, found.decisions, found.probabilities, found.warnings);
}

/// For each band that is used: its edges, and for each of its sets the filters on the channels and the
/// patterns.
auto bands_of(const LoadedModel& loaded) {
  std::vector<std::tuple<std::pair<double, double>, std::vector<Rows>, std::vector<Rows>>> bands;
  for (const FittedBand& band : loaded.model().pipeline.bands) {
    auto& [edges, filters, patterns] = bands.emplace_back();
    const Interval passed = loaded.pipeline().source->bands[band.place]->filter->band;
    edges = {passed.low, passed.high};
    for (std::size_t s = 0; s < band.patterns.size(); ++s) {
      const Matrix& own = band.sets[s].filters;
      filters.push_back(rows_of(band.transform.size() > 0 ? product(own, band.transform) : own));
      patterns.push_back(rows_of(band.patterns[s]));
    }
  }
  return bands;
}

/// The weights, a row for each score, and the bias; or nothing if the classifier is not linear.
std::optional<std::pair<Rows, Rows>> weights_of(const LoadedModel& loaded) {
  const std::optional<LinearModel> linear = linear_model_of(loaded.model().pipeline.decoder.classifier);
  if (!linear) return std::nullopt;
  return std::pair(rows_of(linear->weights.transpose()), rows_of(linear->bias));
}

}  // namespace

void bind_model(nb::module_& module) {
  nb::class_<LoadedModel>(module, "Model")
      .def_static("fit", fit_to_arrays, WithoutGil())
      .def_static("load", load_from, WithoutGil())
      .def(
          "save",
          [](const LoadedModel& loaded, const std::filesystem::path& file) {
            with_public_errors([&] { save_model(loaded.model(), file); });
          },
          WithoutGil())
      .def("classify", classify_array, WithoutGil())
      .def("rename_classes", &LoadedModel::rename_classes)
      .def("warnings", [](const LoadedModel& loaded) { return warnings_among(loaded.findings()); })
      .def("classes",
           [](const LoadedModel& loaded) {
             return std::pair(loaded.model().classes, loaded.model().class_type);
           })
      .def("layout",
           [](const LoadedModel& loaded) {
             const FittedModel& model = loaded.model();
             return std::tuple(model.sfreq, model.tmin, model.recorded_channels, model.channels());
           })
      .def("configuration",
           [](const LoadedModel& loaded) { return for_python(loaded.model().pipeline.configuration); })
      .def("bands", bands_of)
      .def("weights", weights_of);
}

}  // namespace eegsweep::host
