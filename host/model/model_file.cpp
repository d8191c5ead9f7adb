#include "host/model/model_file.hpp"

#include <fmt/format.h>

#include "datasets/file_error.hpp"
#include "host/methods/registry.hpp"
#include "host/model/array_tree.hpp"

namespace eegsweep::host {
namespace {

constexpr const char* kModelFormat = "eegsweep model";
constexpr int kLatestModelVersion = 2;

/// The first that has all that the model needs, so that an earlier release reads what it can and no more.
int format_version_of(const FittedModel& model) {
  return model.eog_places.empty() && model.key_that_adapts() == nullptr ? 1 : 2;
}

/// Puts each part of a model into a tree. `ModelReader` has the same functions, and `visit_model` serves
/// both.
struct ModelWriter {
  ArrayTree tree;

  void field(const std::string& path, const Matrix& values) {
    if (values.size() > 0) tree.arrays[path] = values;
  }
  void field(const std::string& path, const RowMatrix& values) { tree.arrays[path] = values; }
  void field(const std::string& path, const std::optional<reports::ScoreKind>& score) {
    if (score) field(path, std::string(reports::name_of(*score)));
  }
  void field(const std::string& path, const RowVector& values) { field(path, Matrix(values)); }
  void field(const std::string& path, double number) { tree.arrays[path] = Matrix::Constant(1, 1, number); }
  void field(const std::string& path, const std::vector<int>& values) { field(path, as_column(values)); }
  void field(const std::string& path, const std::string& text) { tree.texts[path] = {text}; }
  void field(const std::string& path, const std::vector<std::string>& texts) {
    if (!texts.empty()) tree.texts[path] = texts;
  }
  void field(const std::string& path, const datasets::SignalProfile& profile) {
    field(path + "/sizes", Matrix(Vector::Map(profile.sizes.data(), std::ssize(profile.sizes))));
    field(path + "/common_share", profile.common_share);
  }
  void field(const std::string& path, const std::vector<Interval>& intervals) {
    Matrix values(intervals.size(), 2);
    for (Index k = 0; k < values.rows(); ++k) values.row(k) << intervals[k].low, intervals[k].high;
    field(path, values);
  }
  void field(const std::string& path, const FittedArrays& arrays) {
    for (const auto& [name, values] : arrays.entries())
      tree.arrays[fmt::format("{}/{}", path, name)] = values;
  }
  void field(const std::string& path, const Settings& settings) {
    for (const auto& [key, value] : settings) {
      const std::string own = fmt::format("{}/{}", path, key);
      if (const auto* range = std::get_if<Interval>(&value)) field(own, std::vector{*range});
      if (const auto* word = std::get_if<std::string>(&value)) field(own, *word);
      if (const auto* number = std::get_if<double>(&value)) field(own, *number);
      if (const auto* flag = std::get_if<bool>(&value)) field(own, *flag ? 1.0 : 0.0);
    }
  }
  template <class List>
  void length(const std::string& path, const List& list) {
    field(path + "/count", static_cast<double>(list.size()));
  }
};

/// What the tree lacks is empty.
struct ModelReader {
  const ArrayTree& tree;

  Matrix array(const std::string& path) const {
    return tree.arrays.contains(path) ? tree.arrays.at(path) : Matrix();
  }

  void field(const std::string& path, Matrix& values) const { values = array(path); }
  void field(const std::string& path, RowMatrix& values) const { values = tree.arrays.at(path); }
  void field(const std::string& path, std::optional<reports::ScoreKind>& score) const {
    if (tree.texts.contains(path)) score = reports::score_named(tree.texts.at(path).at(0));
  }
  void field(const std::string& path, RowVector& values) const {
    if (tree.arrays.contains(path)) values = array(path).row(0);
  }
  template <class Number>
    requires std::is_arithmetic_v<Number>
  void field(const std::string& path, Number& number) const {
    number = static_cast<Number>(tree.arrays.at(path)(0, 0));
  }
  void field(const std::string& path, std::vector<int>& values) const { values = as_integers(array(path)); }
  void field(const std::string& path, std::string& text) const { text = tree.texts.at(path).at(0); }
  void field(const std::string& path, std::vector<std::string>& texts) const {
    if (tree.texts.contains(path)) texts = tree.texts.at(path);
  }
  void field(const std::string& path, datasets::SignalProfile& profile) const {
    const Matrix sizes = array(path + "/sizes");
    profile.sizes.assign(sizes.data(), sizes.data() + sizes.size());
    if (sizes.size() > 0) field(path + "/common_share", profile.common_share);
  }
  void field(const std::string& path, std::vector<Interval>& intervals) const {
    const Matrix values = array(path);
    for (Index k = 0; k < values.rows(); ++k) intervals.push_back({values(k, 0), values(k, 1)});
  }
  void field(const std::string& path, FittedArrays& arrays) const {
    for (auto entry = tree.arrays.lower_bound(path + '/');
         entry != tree.arrays.end() && entry->first.starts_with(path + '/'); ++entry)
      arrays.add(entry->first.substr(path.size() + 1), entry->second);
  }
  void field(const std::string& path, Settings& settings) const {
    for (const auto& [key, parameter] : all_parameters()) {
      const std::string own = fmt::format("{}/{}", path, key);
      const Matrix values = array(own);
      if (tree.texts.contains(own)) settings.set(key, tree.texts.at(own).at(0));
      if (values.size() == 2) settings.set(key, Interval{values(0, 0), values(0, 1)});
      if (values.size() == 1)
        settings.set(
            key, parameter.kind == Parameter::Kind::flag ? Value(values(0, 0) != 0) : Value(values(0, 0)));
    }
  }
  template <class List>
  void length(const std::string& path, List& list) const {
    list.resize(static_cast<std::size_t>(tree.arrays.at(path + "/count")(0, 0)));
  }
};

template <class Archive, class Band>
void visit_band(Archive& archive, const std::string& path, Band& band) {
  archive.field(path + "/place", band.place);
  archive.field(path + "/transform", band.transform);
  archive.length(path + "/sets", band.sets);
  for (std::size_t s = 0; s < band.sets.size(); ++s) {
    const std::string own = fmt::format("{}/sets/{}", path, s);
    archive.field(own + "/filters", band.sets[s].filters);
    archive.field(own + "/spectral_weights", band.sets[s].spectral_weights);
    archive.field(own + "/extractor", band.sets[s].extractor);
  }
  archive.length(path + "/patterns", band.patterns);
  for (std::size_t s = 0; s < band.patterns.size(); ++s)
    archive.field(fmt::format("{}/patterns/{}", path, s), band.patterns[s]);
}

template <class Archive, class Sources>
void visit_sources(Archive& archive, Sources& sources) {
  archive.field("sources/labels", sources.labels);
  if (sources.labels.empty()) return;

  archive.field("sources/sessions", sources.sessions);
  archive.field("sources/subjects", sources.subjects);
  archive.field("sources/recenter", sources.recentres);
  archive.field("sources/inner_folds", sources.inner.folds);
  archive.field("sources/seed", sources.inner.seed);
  archive.field("sources/score", sources.inner.score);
  archive.length("sources/bands", sources.bands);
  for (std::size_t b = 0; b < sources.bands.size(); ++b) {
    const std::string path = fmt::format("sources/bands/{}", b);
    archive.field(path + "/matrices", sources.bands[b].matrices);
    archive.field(path + "/transform", sources.bands[b].transform);
    archive.field(path + "/channels", sources.bands[b].channels);
    archive.field(path + "/rank", sources.bands[b].rank);
  }
}

template <class Archive, class Model>
void visit_model(Archive& archive, Model& model) {
  archive.field("classes", model.classes);
  archive.field("class_type", model.class_type);
  archive.field("input/recorded_channels", model.recorded_channels);
  archive.field("input/places", model.places);
  archive.field("input/eog_places", model.eog_places);
  archive.field("input/sfreq", model.sfreq);
  archive.field("input/tmin", model.tmin);
  archive.field("input/has_offset", model.has_offset);
  archive.field("input/unit_scale", model.unit_scale);
  archive.field("input/typical_change", model.typical_change);
  archive.field("input/eog_changes", model.eog_changes);
  archive.field("input/reading_keys", model.reading_keys);
  archive.field("input/profile", model.profile);
  archive.field("input/training_recordings", model.training_recordings);
  auto& pipeline = model.pipeline;
  archive.field("configuration/method", pipeline.configuration.method);
  archive.field("configuration/config", pipeline.configuration.hash);
  archive.field("configuration/bands", pipeline.configuration.bands);
  archive.field("configuration/settings", pipeline.configuration.settings);
  archive.length("bands", pipeline.bands);
  for (std::size_t b = 0; b < pipeline.bands.size(); ++b)
    visit_band(archive, fmt::format("bands/{}", b), pipeline.bands[b]);
  archive.field("selected_columns", pipeline.decoder.columns);
  archive.field("reduction/weights", pipeline.decoder.reduction.weights);
  archive.field("reduction/bias", pipeline.decoder.reduction.bias);
  archive.field("classifier", pipeline.decoder.classifier);
  archive.field("probability_slope", pipeline.probability_slope);
  visit_sources(archive, model.sources);
}

}  // namespace

void check_replaceable_by_model(const std::filesystem::path& path) {
  std::error_code ignored;
  if (std::filesystem::exists(path, ignored) && format_of(path).name != kModelFormat)
    throw datasets::FileError(
        path, "is no model file, and would be replaced; move it away, or choose another name");
}

double model_bytes(const FittedPipeline& pipeline) {
  const Decoder& decoder = pipeline.decoder;
  Index numbers =
      std::ssize(decoder.columns) + decoder.reduction.weights.size() + decoder.reduction.bias.size();
  const auto add = [&](const FittedArrays& arrays) {
    for (const auto& [name, values] : arrays.entries()) numbers += values.size();
  };
  add(decoder.classifier);
  for (const FittedBand& band : pipeline.bands) {
    numbers += band.transform.size();
    for (const FittedSet& set : band.sets) {
      numbers += set.filters.size() + set.spectral_weights.size();
      add(set.extractor);
    }
  }
  return static_cast<double>(numbers * sizeof(double));
}

void save_model(const FittedModel& model, const std::filesystem::path& path) {
  check_replaceable_by_model(path);
  ModelWriter writer;
  visit_model(writer, model);
  writer.field("eegsweep_version", std::string(EEGSWEEP_VERSION));
  write_tree(writer.tree, {kModelFormat, format_version_of(model)}, path);
}

FittedModel load_model(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::exists(path, ignored))
    throw datasets::FileError(path, "does not exist; make a model with `eegsweep fit`");
  const FileFormat format = format_of(path);
  if (format.name != kModelFormat)
    throw datasets::FileError(
        path, "is no model file, or is cut short; name one that `eegsweep fit` or Classifier.save wrote");
  if (format.version < 1 || format.version > kLatestModelVersion)
    throw datasets::FileError(
        path, fmt::format("has the format version {}, and this release reads up to {}; upgrade eegsweep",
                          format.version, kLatestModelVersion));
  const std::optional<ArrayTree> tree = read_tree(path);
  if (!tree)
    throw datasets::FileError(path, "is damaged, or was edited; copy it again, or fit the model again");
  FittedModel model;
  const ModelReader reader{*tree};
  visit_model(reader, model);
  model.pipeline.configuration.settings = with_fallbacks(model.pipeline.configuration.settings);
  model.pipeline.classes = static_cast<int>(model.classes.size());
  model.pipeline.configuration.channels = {"model", model.eeg_channels(), {path.string()}};
  return model;
}

}  // namespace eegsweep::host
