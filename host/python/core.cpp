// eegsweep._core, which the Python package wraps.

#include <nanobind/stl/array.h>

#include "datasets/epoch_file.hpp"
#include "datasets/text.hpp"
#include "host/config/spelling.hpp"
#include "host/methods/registry.hpp"
#include "host/python/bindings.hpp"
#include "host/record/provenance.hpp"
#include "host/run/runner.hpp"
#include "reports/predictions.hpp"

namespace eegsweep::host {
namespace {

using Names = std::vector<std::string>;
using Path = std::filesystem::path;

void write_epochs(const Path& path, const ArrayIn& data, const std::vector<int>& labels,
                  const std::vector<int>& runs, const Names& channels, const Names& classes, double sfreq,
                  double tmin, const Names& identity, bool float32, std::pair<double, double> passband) {
  const datasets::Epochs epochs{{identity.at(0), identity.at(1), identity.at(2)},
                                channels,
                                classes,
                                sfreq,
                                tmin,
                                shape_of(data).cols,
                                labels,
                                runs,
                                {},
                                {data.data(), data.data() + data.size()},
                                false,
                                float32,
                                {},
                                datasets::Passband::stated(passband.first, passband.second)};
  with_public_errors([&] { datasets::write_epoch_file(epochs, path); });
}

PlainConfiguration configuration_of(const std::string& text, const Path& path, const std::string& hash) {
  Sweep sweep;
  with_public_errors([&] { sweep = parse_sweep(text, path); });
  const auto found = std::ranges::find(sweep.configurations, hash, &Configuration::hash);
  if (found == sweep.configurations.end())
    throw BadInput("the sweep has no single method with the config " + hash + "; take one from the table");
  return for_python(*found);
}

/// Each column of `reports::TrialPredictions`, for NumPy to take over.
nb::dict predictions_of(const Path& folder, const std::vector<std::size_t>& rows) {
  reports::TrialPredictions found;
  with_public_errors([&] {
    const nb::gil_scoped_release release;
    found = reports::trial_predictions(folder, rows);
  });
  const auto bytes_of = [](const auto& values) {
    return nb::bytes(values.data(), values.size() * sizeof(values[0]));
  };
  nb::dict columns;
  columns["classes"] = found.classes;
  columns["row"] = bytes_of(found.rows);
  columns["fold"] = bytes_of(found.folds);
  columns["trial"] = bytes_of(found.trials);
  columns["label"] = bytes_of(found.labels);
  columns["predicted"] = bytes_of(found.predicted);
  columns["decisions"] = bytes_of(found.decisions);
  return columns;
}

using FoldArray = nb::ndarray<nb::numpy, const double, nb::ndim<3>>;
/// From a fold's trials, which last only for the call, and its training labels, to the fields of an
/// `OutsideAnswer`.
using PythonModel = std::function<std::tuple<std::string, std::vector<int>, std::vector<double>>(
    FoldArray, std::vector<int>)>;

OutsideAnswer answer_of(const PythonModel& model, const OutsideFold& fold) {
  const nb::gil_scoped_acquire lock;
  const auto size = [](kernels::Index count) { return static_cast<std::size_t>(count); };
  auto [error, labels, values] = model(
      FoldArray(fold.values.data(), {size(fold.shape.count), size(fold.shape.rows), size(fold.shape.cols)}),
      {fold.labels.begin(), fold.labels.end()});
  return {std::move(error), std::move(labels), std::move(values)};
}

void bind_sweeps(nb::module_& module) {
  nb::class_<Options>(module, "Options")
      .def(nb::init<>())
      .def_rw("backend", &Options::backend)
      .def_rw("precision", &Options::precision)
      .def_rw("device", &Options::device)
      .def_rw("threads", &Options::threads)
      .def_rw("memory", &Options::memory);
  module.def(
      "sweep",
      [](const std::string& text, const Path& path, const Path& out, Options options,
         std::function<void(double)> on_progress, bool strict,
         const std::vector<std::array<std::string, 3>>& findings,
         const std::map<std::string, PythonModel>& models) {
        options.out = out;
        options.on_progress = std::move(on_progress);
        const Results results = run_embedded(
            [&] {
              Sweep sweep = parse_sweep(text, path);
              for (const auto& [kind, severity, message] : findings)
                sweep.data.findings.push_back(
                    {kind, severity == "note" ? datasets::Severity::note : datasets::Severity::warning,
                     message});
              for (const auto& [name, model] : models)
                sweep.models[name] = [&own = model](const OutsideFold& fold) { return answer_of(own, fold); };
              return sweep;
            },
            options, strict);
        return std::tuple(results.summary, results.backend, results.warnings, results.failures);
      },
      WithoutGil());
  module.def("read_text", [](const Path& path) {
    std::string text;
    with_public_errors([&] { text = datasets::read_text_file(path); });
    return text;
  });
  module.def(
      "report_files",
      [](const Path& folder) {
        std::map<std::string, std::string> files;
        with_public_errors([&] { files = reports::report_files(folder); });
        // Names from the user's files need not be valid UTF-8.
        for (auto& [name, content] : files) content = datasets::to_utf8(content);
        return files;
      },
      WithoutGil());
  module.def("predictions", predictions_of);
  module.def("configuration_of", configuration_of);
  module.def("write_epochs", write_epochs, WithoutGil());
  module.def("method_keys", [] { return keys_of(all_parameters()); });
  module.def("progress_line", progress_line);
}

}  // namespace

PlainConfiguration for_python(const Configuration& configuration) {
  PlainConfiguration plain;
  auto& [settings, bands, channels] = plain;
  for (const auto& [key, value] : configuration.settings) {
    if (const auto* range = std::get_if<Interval>(&value)) settings[key] = Edges{range->low, range->high};
    if (const auto* word = std::get_if<std::string>(&value)) settings[key] = *word;
    if (const auto* number = std::get_if<double>(&value)) settings[key] = *number;
    if (const auto* flag = std::get_if<bool>(&value)) settings[key] = *flag;
  }
  for (const Interval band : configuration.bands) bands.emplace_back(band.low, band.high);
  channels = configuration.channels.channels;
  return plain;
}

}  // namespace eegsweep::host

NB_MODULE(_core, module) {
  namespace host = eegsweep::host;
  module.attr("version") = host::version();
  const nanobind::exception<eegsweep::BadInput> registered(module, "BadInput", PyExc_ValueError);
  host::bind_sweeps(module);
  host::bind_kernels(module);
  host::bind_model(module);
}
