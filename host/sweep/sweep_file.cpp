#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "datasets/montage.hpp"
#include "datasets/text.hpp"
#include "host/config/spelling.hpp"
#include "host/data/file_patterns.hpp"
#include "host/evaluation/parameters.hpp"
#include "host/methods/catalogue.hpp"
#include "host/methods/registry.hpp"
#include "host/sweep/data_table.hpp"
#include "host/sweep/toml_reader.hpp"
#include "reports/store/results.hpp"

namespace eegsweep::host {
namespace {

using Names = std::vector<std::string>;

void read_settings(const TomlReader& reader, const toml::table& table,
                   const std::vector<Parameter>& parameters, Settings& settings) {
  for (const Parameter& parameter : parameters) {
    const toml::node* node = table.get(parameter.name);
    const bool single = node != nullptr && !parameter.name.ends_with("_sizes");
    settings.set(parameter.name, single ? reader.value(*node, parameter) : parameter.fallback);
    read_settings(reader, table, parameter.brought_by(settings.at(parameter.name)), settings);
  }
}

EvaluationSpec read_evaluation(const TomlReader& reader, const toml::table& table) {
  reader.allow_only(table, keys_of(flattened(evaluation_parameters())), "[evaluation]");
  EvaluationSpec evaluation{{}, reader.origins(table)};
  read_settings(reader, table, evaluation_parameters(), evaluation.settings);
  for (const auto& [key, node] : table) {
    if (evaluation.settings.has(key.str())) continue;
    reader.at(node).refuse(fmt::format("{} has no effect on this kind of evaluation; remove it", key.str()));
  }
  const auto lists = [&](const char* key) { return table.contains(key) && table[key] != "all"; };
  evaluation.sizes_calibration = lists("calibration_sizes");
  if (evaluation.sizes_calibration && lists("train_sizes"))
    evaluation.origins.of("calibration_sizes")
        .refuse("a sweep draws one curve; remove calibration_sizes or train_sizes");
  const char* sizes_key = evaluation.sizes_calibration ? "calibration_sizes" : "train_sizes";
  const toml::node* sizes = table.get(sizes_key);
  for (const AxisPoint& point : sizes != nullptr
                                    ? reader.axis(*sizes, flattened(evaluation_parameters()).at(sizes_key))
                                    : Axis{{"all"}}) {
    const int size =
        point.value == Value("all") ? kAllTrials : static_cast<int>(std::get<double>(point.value));
    if (std::ranges::count(evaluation.train_sizes, size) == 0) evaluation.train_sizes.push_back(size);
  }
  check_keys_agree(evaluation);
  return evaluation;
}

/// Names of channel sets. A list of channels in place becomes a set that is named by them.
Axis read_channels(const TomlReader& reader, const toml::node& node, Grid& grid) {
  const auto in_place = [&](const toml::node& list) {
    const Names channels = reader.texts(list, "a channel");
    constexpr std::size_t kMostSpelt = 7;
    std::string name = fmt::format("{}", fmt::join(channels, " "));
    if (channels.size() > kMostSpelt)
      name = fmt::format("{} channels ({})", channels.size(), short_hash(name).substr(0, 5));
    if (grid.channel_sets.try_emplace(name, ChannelSet{name, channels, reader.at(list)})
            .first->second.channels != channels)
      reader.at(list).refuse(fmt::format("another channel set is called \"{}\"; rename it", name));
    return AxisPoint{name, reader.at(list).line};
  };
  const auto names_set = [&](const toml::node& element) {
    const auto found = grid.channel_sets.find(element.value_or(std::string()));
    // A set of one channel in place has that channel's name.
    return found != grid.channel_sets.end() && found->second.channels != Names{found->first};
  };
  const toml::array* list = node.as_array();
  if (list == nullptr || list->empty()) return reader.axis(node, all_parameters().at("channels"));
  if (list->is_homogeneous<std::string>() && std::ranges::none_of(*list, names_set)) return {in_place(node)};
  Axis axis;
  for (const toml::node& element : *list)
    axis.push_back(element.is_array() ? in_place(element)
                                      : AxisPoint{reader.text(element, "channels"), reader.at(element).line});
  return axis;
}

/// A list of single electrodes is one set of regions, as such a list of channels is one set.
Axis joined_regions(const Axis& axis) {
  Names names;
  for (const AxisPoint& point : axis) {
    if (names.emplace_back(to_string(point.value)).find_first_of(" ,") != std::string::npos) return axis;
  }
  return {{fmt::format("{}", fmt::join(names, " ")), axis.front().line}};
}

Axes read_axes(const TomlReader& reader, const toml::table& table, Names own_keys, std::string_view place,
               Grid& grid) {
  const Names parameters = keys_of(all_parameters());
  own_keys.insert(own_keys.end(), parameters.begin(), parameters.end());
  reader.allow_only(table, own_keys, place);
  Axes axes;
  for (const auto& [name, parameter] : all_parameters()) {
    const toml::node* node = table.get(name);
    if (node == nullptr) continue;
    axes[name] = name == "channels" ? read_channels(reader, *node, grid) : reader.axis(*node, parameter);
    if (name == "regions") axes[name] = joined_regions(axes[name]);
  }
  return axes;
}

MethodRequest read_method(const TomlReader& reader, const toml::table& table, Grid& grid) {
  MethodRequest request{
      {}, {}, read_axes(reader, table, {"name", "base"}, "[[method]]", grid), reader.at(table)};
  const Origins origins = reader.origins(table);
  if (!table.contains("name"))
    request.location.refuse("this [[method]] has no name; add one, such as name = \"csp\"");
  request.name = reader.text(*table.get("name"), "name");
  const char* base_key = table.contains("base") ? "base" : "name";
  std::string base = reader.text(*table.get(base_key), base_key);
  bool has_own_name = table.contains("base");
  for (const char* outside : {"model", "predictions"}) {
    if (!table.contains(outside) || has_own_name) continue;
    base = outside;
    has_own_name = true;
  }
  const Method* method = find_method(datasets::lower_case(datasets::trimmed(base)));
  if (method == nullptr && !methods_of_family(base).empty())
    origins.of(base_key).refuse(fmt::format("\"{0}\" is a family of methods; write family = \"{0}\"", base));
  if (method == nullptr) {
    origins.of(base_key).refuse(
        fmt::format("unknown method \"{}\"; {}. A method of your own needs a built-in one as its base", base,
                    suggestion(base, method_names())));
  }
  request.base = method->name;
  if (!has_own_name) request.name = method->name;
  if (request.name.starts_with(reports::kNestedPrefix))
    origins.of("name").refuse(
        fmt::format("names that start with \"{}\" mark nested choices; use another", reports::kNestedPrefix));
  if (request.name != request.base && find_method(request.name) != nullptr) {
    origins.of("name").refuse(
        fmt::format("\"{}\" is a built-in method; give yours a new name", request.name));
  }
  return request;
}

/// Adds each member, but for those that the table lists under `except`.
void read_family(const TomlReader& reader, const toml::table& table, Grid& grid) {
  const Origins origins = reader.origins(table);
  if (table.contains("name"))
    origins.of("name").refuse("this [[method]] has both a name and a family; keep one of them");
  const Axes axes = read_axes(reader, table, {"family", "except"}, "a [[method]] with a family", grid);
  const std::string family = reader.text(*table.get("family"), "family");
  std::vector<const Method*> members = methods_of_family(datasets::lower_case(datasets::trimmed(family)));
  if (members.empty())
    origins.of("family").refuse(
        fmt::format("unknown family \"{}\"; {}", family, suggestion(family, family_names())));
  for (const std::string& name :
       table.contains("except") ? reader.texts(*table.get("except"), "a method") : Names()) {
    if (std::erase(members, find_method(datasets::lower_case(datasets::trimmed(name)))) == 0)
      origins.of("except").refuse(
          fmt::format("\"{}\" is not in the family \"{}\"; `eegsweep methods {}` lists its members", name,
                      family, family));
  }
  if (members.empty())
    origins.of("except").refuse("except leaves no method of the family; remove this [[method]]");
  for (const Method* method : members)
    grid.methods.push_back({method->name, method->name, axes, reader.at(table), true});
}

void read_methods(const TomlReader& reader, const toml::table& table, Grid& grid) {
  if (table.contains("family")) return read_family(reader, table, grid);
  grid.methods.push_back(read_method(reader, table, grid));
}

std::vector<Interval> read_bank(const TomlReader& reader, const toml::node& node, std::string_view name) {
  constexpr int kMaxBands = 1000;
  std::vector<Interval> bands;
  for (const AxisPoint& point : reader.axis(node, all_parameters().at("band")))
    bands.push_back(std::get<Interval>(point.value));
  if (bands.empty() || bands.size() > kMaxBands) {
    reader.at(node).refuse(
        fmt::format("bank \"{}\" must have 1 to {} bands; check its numbers", name, kMaxBands));
  }
  return bands;
}

Grid read_grid(const TomlReader& reader, const toml::table& root, const Location& file,
               const Names& other_methods) {
  Grid grid;
  grid.banks = built_in_banks();
  grid.channel_sets["all"] = {"all", {}, file};
  for (const auto& [name, channels] : datasets::built_in_channel_sets())
    grid.channel_sets[name] = {name, channels, file};
  if (const toml::node* sets = root.get("channel_sets")) {
    for (const auto& [key, node] : reader.table(*sets, "channel_sets")) {
      const std::string name(key.str());
      if (name == "all") reader.at(node).refuse("\"all\" is built in; give this channel set another name");
      grid.channel_sets[name] = {name, reader.texts(node, "a channel"), reader.at(node)};
    }
  }
  if (const toml::node* banks = root.get("banks")) {
    for (const auto& [key, node] : reader.table(*banks, "banks"))
      grid.banks[std::string(key.str())] = read_bank(reader, node, key.str());
  }
  if (const toml::node* shared = root.get("grid"))
    grid.shared = read_axes(reader, reader.table(*shared, "grid"), {}, "[grid]", grid);
  for (const std::string& name : other_methods)
    read_methods(TomlReader("--methods"),
                 toml::table{{methods_of_family(name).empty() ? "name" : "family", name}}, grid);
  if (!other_methods.empty()) return grid;
  const toml::node* methods = root.get("method");
  if (methods == nullptr) file.refuse("names no method; add a [[method]] table with, say, name = \"csp\"");
  if (!methods->is_array_of_tables())
    reader.at(*methods).refuse("write each method as a [[method]] table, with double brackets");
  for (const toml::node& method : *methods->as_array()) read_methods(reader, *method.as_table(), grid);
  return grid;
}

/// The parser limits the nesting of values, but not that of dotted keys.
void check_key_nesting(const std::string& text, const std::string& file) {
  constexpr int kMaxNesting = 256;
  int line = 1, dots = 0;
  for (const char letter : text) {
    if (letter == '.' && ++dots > kMaxNesting)
      Location{file, line}.refuse(
          fmt::format("has more than {} dots in a key or value; shorten it", kMaxNesting));
    if (letter == '\n') ++line;
    if (letter == '\n' || letter == ',' || letter == '=') dots = 0;
  }
}

toml::table parse_toml(const std::string& text, const std::string& file) {
  check_key_nesting(text, file);
  try {
    return toml::parse(text, file);
  } catch (const toml::parse_error& error) {
    const std::string_view cause = error.description();
    const char* remedy = "check the quotes, commas and brackets on this line";
    if (cause.find("escape") != std::string_view::npos)
      remedy = "put text that has backslashes in single quotes";
    if (cause.find("redefine") != std::string_view::npos) remedy = "give each key and table once";
    Location{file, static_cast<int>(error.source().begin.line)}.refuse(
        fmt::format("not valid TOML ({}); {}", cause, remedy));
  }
}

DataSpec data_in(const toml::table& root, const std::filesystem::path& path) {
  const TomlReader reader(path.string());
  reader.allow_only(root, Names{"data", "channel_sets", "banks", "evaluation", "grid", "method"},
                    "a sweep file");
  if (!root.contains("data"))
    Location{path.string()}.refuse("has no [data] table; add one with files = [\"…\"]");
  return read_data(reader, reader.table(*root.get("data"), "data"), path);
}

/// Covariance matrices stand in as trials of one second that must stay as they are.
void check_needs_no_signals(const Configuration& configuration) {
  const Settings& settings = configuration.settings;
  const std::pair<const char*, bool> needs[] = {
      {"filter", !settings.is("filter", "none")},
      {"window", settings.interval("window") != Interval{0, 1}},
      {"embedding", !settings.is("embedding", "none")},
      {"notch", !settings.is("notch", "none")},
      {"estimator", !settings.is("estimator", "scm") && !settings.is("estimator", "shrunk")},
      {"input", settings.is("input", "trials")},
      {"segments", settings.integer("segments") > 1},
      {"segment_length", !settings.is("segment_length", "auto")},
      {"spatial", settings.is("spatial", "pcsp-vb")},
      {"loading", settings.is("loading", "lwf")},
      {"wide", settings.has("wide")}};
  for (const auto& [key, needs_signals] : needs) {
    if (!needs_signals) continue;
    configuration.origins.of(key).refuse(
        fmt::format("method \"{}\" needs signals for its {}, and the files hold covariance matrices; "
                    "change that key, or the method",
                    configuration.method, std::string_view(key) == "wide" ? "filter bank" : key));
  }
}

}  // namespace

std::string read_sweep_text(const std::filesystem::path& path) {
  constexpr std::uintmax_t kMaxBytes = 4 << 20;
  std::error_code error;
  if (std::filesystem::file_size(path, error) > kMaxBytes && !error)
    Location{path.string()}.refuse(
        "is larger than the 4 MiB that a sweep file may have; name a sweep file, and list recordings by "
        "patterns");
  return datasets::read_text_file(path);
}

Sweep parse_sweep(const std::string& text, const std::filesystem::path& path,
                  const std::vector<std::string>& methods) {
  const Location file{path.string()};
  const toml::table root = parse_toml(text, file.file);
  const TomlReader reader(file.file);
  Sweep sweep;
  sweep.path = path;
  sweep.text = text;
  sweep.data = data_in(root, path);
  const toml::node* evaluation = root.get("evaluation");
  const toml::table defaults;
  sweep.evaluation =
      read_evaluation(reader, evaluation != nullptr ? reader.table(*evaluation, "evaluation") : defaults);
  Grid grid = read_grid(reader, root, file, methods);
  grid.excluded_channels = sweep.data.excluded_channels;
  if (sweep.data.window) grid.shared.try_emplace("window", Axis{{*sweep.data.window}});
  const bool matrices = sweep.data.reading.holds_covariances();
  if (matrices)
    grid.shared.merge(Axes{{"window", {{Interval{0, 1}}}}, {"filter", {{"none"}}}, {"estimator", {{"scm"}}}});
  expand_grid(grid, sweep);
  if (matrices) std::ranges::for_each(sweep.configurations, check_needs_no_signals);
  return sweep;
}

Sweep read_sweep(const std::filesystem::path& path) { return parse_sweep(read_sweep_text(path), path); }

DataSpec read_sweep_data(const std::filesystem::path& path) {
  return data_in(parse_toml(read_sweep_text(path), path.string()), path);
}

std::string reading_keys_of(const std::string& sweep_text) {
  const toml::table root = parse_toml(sweep_text, "the sweep file");
  toml::table kept;
  for (const char* key :
       {"dataset",  "events",      "event_file",    "count_from",     "label_file", "layout",
        "variable", "labels",      "channel_names", "sfreq",          "tmin",       "unit",
        "resample", "time_column", "marker_column", "event_variable", "class",      "subject",
        "session",  "exclude",     "bad_channels"}) {
    if (const toml::node* node = root["data"][key].node()) kept.insert(key, *node);
  }
  std::ostringstream text;
  text << kept;
  return text.str();
}

std::string data_keys_of(const std::string& sweep_text) {
  const toml::table root = parse_toml(sweep_text, "the sweep file");
  std::ostringstream text;
  text << root["data"];
  return text.str();
}

DataSpec data_of_file(const std::filesystem::path& file, const std::string& reading_keys,
                      const std::string& origin) {
  toml::table table = parse_toml(reading_keys, origin);
  table.insert_or_assign("files", literal_pattern(file));
  DataSpec data = read_data(TomlReader(origin), table, {});
  // A preset also brings the classes of its own files.
  data.classes.clear();
  return data;
}

}  // namespace eegsweep::host
