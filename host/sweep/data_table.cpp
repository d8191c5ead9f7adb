#include "host/sweep/data_table.hpp"

#include <algorithm>

#include "datasets/presets.hpp"
#include "host/config/spelling.hpp"
#include "host/data/file_patterns.hpp"

namespace eegsweep::host {
namespace {

/// The table's optional values.
struct DataKeys {
  const TomlReader& reader;
  const toml::table& table;

  std::string text(const char* key) const {
    return table.contains(key) ? reader.text(*table.get(key), key) : "";
  }
  /// Numbers count as their spelling.
  std::vector<std::string> names(const char* key) const {
    const toml::node* node = table.get(key);
    if (node == nullptr || !node->is_array() || !node->as_array()->is_homogeneous<std::int64_t>())
      return node != nullptr ? reader.texts(*node, key) : std::vector<std::string>();
    std::vector<std::string> names;
    for (const toml::node& element : *node->as_array()) names.push_back(std::to_string(element.value_or(0L)));
    return names;
  }
  std::optional<double> number(const char* key, double least, double most,
                               Parameter::Kind kind = Parameter::Kind::number) const {
    if (!table.contains(key)) return std::nullopt;
    return std::get<double>(reader.value(*table.get(key), {key, kind, 0.0, "", least, most}));
  }
  [[noreturn]] void refuse(const char* key, const std::string& problem) const {
    reader.origins(table).of(key).refuse(problem);
  }
};

std::vector<std::string> layout_in(const DataKeys& keys) {
  std::vector<std::string> layout = keys.names("layout");
  for (std::string& meaning : layout) meaning = datasets::lower_case(datasets::trimmed(meaning));
  const std::vector<std::string> known[] = {
      {}, {"trials", "channels", "samples"}, {"channels", "samples"}, {"trials", "channels", "channels"}};
  if (std::ranges::any_of(known,
                          [&](const auto& other) { return std::ranges::is_permutation(layout, other); }))
    return layout;
  keys.refuse("layout",
              "layout must list, in the array's order, \"trials\", \"channels\" and \"samples\"; or the last "
              "two for a "
              "continuous recording; or \"trials\" and twice \"channels\" for covariance matrices");
}

datasets::ReadOptions read_options_in(const DataKeys& keys) {
  datasets::ReadOptions options;
  options.layout = layout_in(keys);
  options.variable = keys.text("variable");
  options.labels = keys.text("labels");
  if (keys.table["channel_names"].is_string()) {
    options.channel_variable = keys.text("channel_names");
  } else {
    options.channel_names = keys.names("channel_names");
  }
  options.label_file = keys.text("label_file");
  options.event_file = keys.text("event_file");
  options.event_variable = keys.text("event_variable");
  options.class_is_in_name = keys.table.contains("class");
  options.time_column = keys.text("time_column");
  options.marker_column = keys.text("marker_column");
  options.sfreq = keys.number("sfreq", 1, datasets::kMaxSfreq);
  options.tmin = keys.number("tmin", -1e3, 1e3);
  options.unit = keys.text("unit");
  if (!options.unit.empty() && datasets::microvolts_per(options.unit) == 0)
    keys.refuse("unit", fmt::format("unit cannot be \"{}\"; choose one of V, mV, uV, nV", options.unit));
  if (const auto first = keys.number("count_from", 0, 1, Parameter::Kind::integer))
    options.count_from = static_cast<int>(*first);
  for (const char* key : {"variable", "labels", "tmin"}) {
    if (options.layout.empty() && keys.table.contains(key))
      keys.refuse(key, fmt::format("{} applies to arrays; add their layout, or remove it", key));
  }
  for (const char* key : {"sfreq", "tmin", "resample", "reject_uv"}) {
    if (options.holds_covariances() && keys.table.contains(key))
      keys.refuse(key, fmt::format("{} does not apply to covariance matrices; remove it", key));
  }
  return options;
}

Rejection rejection_in(const DataKeys& keys) {
  Rejection rejection{keys.number("reject_uv", 1e-6, 1e12)};
  if (const toml::node* node = keys.table.get("reject_flagged"))
    rejection.flagged =
        std::get<bool>(keys.reader.value(*node, {"reject_flagged", Parameter::Kind::flag, false, ""}));
  if (const toml::node* node = keys.table.get("reject_window")) {
    rejection.window = std::get<Interval>(
        keys.reader.value(*node, {"reject_window", Parameter::Kind::interval, Interval{}, "", -1e6, 1e6}));
  }
  return rejection;
}

void apply_preset(const DataKeys& keys, DataSpec& data) {
  const datasets::Preset* preset = datasets::find_preset(keys.text("dataset"));
  if (preset == nullptr)
    keys.refuse("dataset", fmt::format("unknown dataset \"{}\"; choose one of {}", keys.text("dataset"),
                                       fmt::join(datasets::preset_names(), ", ")));
  const auto fill = [](auto& value, const auto& known) {
    if (value.empty()) value = known;
  };
  fill(data.name, preset->name);
  fill(data.subject_pattern, preset->subject);
  fill(data.session_pattern, preset->session);
  data.events_are_preset = data.events.empty();
  fill(data.events, preset->events);
  fill(data.classes, preset->classes);
  fill(data.reading.channel_names, preset->channel_names);
  // The competitions score the trials that they mark.
  if (!data.rejection.flagged) data.rejection.flagged = false;
  data.window = {preset->window[0], preset->window[1]};
  if (!data.files.empty()) return;
  if (!keys.table.contains("folder")) data.folder = datasets::cache_folder(*preset);
  for (const std::vector<std::string>& form : preset->forms) {
    std::ranges::copy_if(form, std::back_inserter(data.files), [&](const std::string& pattern) {
      return !matching_files(data.folder, pattern).empty();
    });
    if (!data.files.empty()) return;
  }
  keys.refuse(
      keys.table.contains("folder") ? "folder" : "dataset",
      fmt::format(
          "{} holds no file like {}; name their folder with folder = \"…\", or run `eegsweep fetch {}`",
          data.folder.string(), preset->forms.front().front().substr(3), preset->name));
}

}  // namespace

DataSpec read_data(const TomlReader& reader, const toml::table& table, const std::filesystem::path& path) {
  reader.allow_only(
      table,
      std::vector<std::string>{
          "files",          "dataset",       "folder",      "task",          "name",     "subject",
          "session",        "subjects",      "sessions",    "events",        "classes",  "exclude",
          "event_file",     "count_from",    "label_file",  "layout",        "variable", "labels",
          "channel_names",  "sfreq",         "tmin",        "unit",          "resample", "reject_uv",
          "reject_flagged", "reject_window", "time_column", "marker_column", "class",    "bad_channels",
          "event_variable"},
      "[data]");
  const DataKeys keys{reader, table};
  DataSpec data;
  data.origins = reader.origins(table);
  data.folder = path.parent_path() / with_home(keys.text("folder"));
  data.files = keys.names("files");
  data.task = keys.text("task");
  data.name = keys.text("name");
  data.subject_pattern = keys.text("subject");
  data.session_pattern = keys.text("session");
  data.class_pattern = keys.text("class");
  data.subjects = keys.names("subjects");
  data.sessions = keys.names("sessions");
  data.classes = keys.names("classes");
  data.excluded_channels = keys.names("exclude");
  if (const toml::node* events = table.get("events")) {
    for (const auto& [label, node] : reader.table(*events, "events"))
      data.events[std::string(label.str())] =
          reader.text(node, fmt::format("the class of event {}", label.str()));
  }
  if (const toml::node* bad = table.get("bad_channels")) {
    for (const auto& [subject, node] : reader.table(*bad, "bad_channels")) {
      if (node.is_array() && node.as_array()->empty()) continue;
      data.bad_channels[std::string(subject.str())] = reader.texts(node, "a bad channel");
    }
  }
  data.reading = read_options_in(keys);
  data.rejection = rejection_in(keys);
  data.resample = keys.number("resample", 1, datasets::kMaxSfreq);
  if (table.contains("dataset")) apply_preset(keys, data);
  data.reading.cue_labels = keys_of(data.events);
  if (data.files.empty() && table.contains("folder")) data.files = {"."};
  if (data.files.empty())
    data.origins.table.refuse("[data] names no recordings; add files = [\"…\"] or dataset = \"…\"");
  return data;
}

}  // namespace eegsweep::host
