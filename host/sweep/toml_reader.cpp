#include "host/sweep/toml_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "datasets/text.hpp"
#include "host/config/spelling.hpp"
#include "host/methods/catalogue.hpp"

namespace eegsweep::host {
namespace {

using Kind = Parameter::Kind;

std::string spelt(const toml::node& node) {
  if (const auto number = node.value<double>()) return fmt::format("{}", *number);
  if (node.is_string()) return fmt::format("\"{}\"", node.value_or(std::string()));
  if (node.is_array() || node.is_table()) return node.is_array() ? "a list" : "a table";
  std::ostringstream text;
  node.visit([&](const auto& concrete) { text << concrete; });
  return text.str();
}

std::vector<std::string> words_of(const Parameter& parameter) {
  std::vector<std::string> words;
  words.reserve(parameter.options.size());
  for (const Option& option : parameter.options) words.push_back(option.name);
  return words;
}

}  // namespace

Origins TomlReader::origins(const toml::table& table) const {
  Origins origins{at(table)};
  for (const auto& [key, node] : table) origins.lines[std::string(key.str())] = at(node).line;
  return origins;
}

void TomlReader::allow_only(const toml::table& table, std::span<const std::string> keys,
                            std::string_view place) const {
  for (const auto& [key, node] : table) {
    if (std::ranges::find(keys, key.str()) != keys.end()) continue;
    at(node).refuse(
        fmt::format("unknown key \"{}\" in {}; {}", key.str(), place, suggestion(key.str(), keys)));
  }
}

const toml::table& TomlReader::table(const toml::node& node, std::string_view key) const {
  if (!node.is_table())
    at(node).refuse(fmt::format("{} must be a table of keys and values, not {}", key, spelt(node)));
  return *node.as_table();
}

std::string TomlReader::text(const toml::node& node, std::string_view key) const {
  if (!node.is_string() || node.as_string()->get().empty()) {
    at(node).refuse(fmt::format("{} must be some text in quotes, not {}", key, spelt(node)));
  }
  return node.as_string()->get();
}

std::vector<std::string> TomlReader::texts(const toml::node& node, std::string_view key) const {
  if (!node.is_array()) return {text(node, key)};
  std::vector<std::string> values;
  for (const toml::node& element : *node.as_array()) values.push_back(text(element, key));
  if (values.empty()) at(node).refuse(fmt::format("{} is an empty list; give at least one entry", key));
  return values;
}

Value TomlReader::number(const toml::node& node, const Parameter& parameter) const {
  const std::vector<std::string> words = words_of(parameter);
  if (const auto word = node.value_exact<std::string>(); word && std::ranges::count(words, *word) > 0)
    return *word;
  const bool whole = parameter.kind == Kind::integer;
  const double value = node.is_number() ? node.value_or(std::nan("")) : std::nan("");
  if (!(value >= parameter.least && value <= parameter.most) || (whole && value != std::floor(value))) {
    at(node).refuse(fmt::format("{} must be a {} from {} to {}{}, not {}", parameter.name,
                                whole ? "whole number" : "number", parameter.least, parameter.most,
                                words.empty() ? "" : fmt::format(" or \"{}\"", fmt::join(words, "\" or \"")),
                                spelt(node)));
  }
  // Adding zero turns -0 into 0, which would otherwise hash as another value.
  return value + 0.0;
}

Interval TomlReader::interval(const toml::node& node, const Parameter& parameter) const {
  const toml::array* pair = node.as_array();
  if (pair == nullptr || pair->size() != 2 || !(*pair)[0].is_number() || !(*pair)[1].is_number()) {
    at(node).refuse(
        fmt::format("{0} must be two numbers, as in {0} = {1}, a list of such pairs, or a range such as "
                    "{{from = 1, to = 9, width = 2, step = 1}}",
                    parameter.name, to_string(parameter.fallback)));
  }
  return checked({(*pair)[0].value_or(std::nan("")) + 0.0, (*pair)[1].value_or(std::nan("")) + 0.0}, node,
                 parameter);
}

Interval TomlReader::checked(Interval range, const toml::node& node, const Parameter& parameter) const {
  if (range.low >= range.high) {
    at(node).refuse(fmt::format("{} {} is reversed or empty; put the smaller number first", parameter.name,
                                to_string(range)));
  }
  if (!(range.low > parameter.least && range.high < parameter.most)) {
    at(node).refuse(fmt::format("{} {} must start above {} and end below {}", parameter.name,
                                to_string(range), parameter.least, parameter.most));
  }
  return range;
}

Value TomlReader::value(const toml::node& node, const Parameter& parameter) const {
  if (parameter.kind == Kind::integer || parameter.kind == Kind::number) return number(node, parameter);
  if (parameter.kind == Kind::interval) return interval(node, parameter);
  if (parameter.kind == Kind::name) return text(node, parameter.name);
  if (parameter.kind == Kind::flag) {
    if (!node.is_boolean())
      at(node).refuse(fmt::format("{} must be true or false, not {}", parameter.name, spelt(node)));
    return node.as_boolean()->get();
  }
  std::string word = datasets::lower_case(datasets::trimmed(text(node, parameter.name)));
  const std::vector<std::string> words = words_of(parameter);
  if (std::ranges::count(words, word) == 0) {
    at(node).refuse(fmt::format("{} cannot be {}; choose one of {}", parameter.name, spelt(node),
                                fmt::join(words, ", ")));
  }
  return word;
}

Axis TomlReader::range(const toml::table& rule, const Parameter& parameter) const {
  constexpr int kMostIntervals = 10'000;
  allow_only(rule, std::vector<std::string>{"from", "to", "width", "step"}, "a range");
  const auto numbers = [&](const char* key, double least) {
    if (!rule.contains(key))
      at(rule).refuse(
          fmt::format("this range of {} lacks \"{}\"; give from, to, width and step", parameter.name, key));
    const Parameter own{key, Kind::number, 0.0, "", least, parameter.most};
    return own.name == "width" ? axis(*rule.get(key), own) : Axis{{number(*rule.get(key), own)}};
  };
  const auto single = [&](const char* key, double least) {
    return std::get<double>(numbers(key, least).front().value);
  };
  const double from = single("from", parameter.least), to = single("to", parameter.least),
               step = single("step", 0.001);
  Axis intervals;
  for (const AxisPoint& point : numbers("width", 0.001)) {
    const double width = std::get<double>(point.value);
    if (std::ssize(intervals) + (to - from - width) / step >= kMostIntervals)
      at(rule).refuse(fmt::format("this range of {} has over {} intervals; take a longer step",
                                  parameter.name, kMostIntervals));
    for (const Interval interval : evenly_spaced_bands(from, to, width, step))
      intervals.push_back({checked(interval, rule, parameter), at(rule).line});
  }
  if (intervals.empty())
    at(rule).refuse(fmt::format("no {} of that width fits between {} and {}; check the range's numbers",
                                parameter.name, from, to));
  return intervals;
}

Axis TomlReader::axis(const toml::node& node, const Parameter& parameter) const {
  const toml::array* list = node.as_array();
  if (list != nullptr && list->empty())
    at(node).refuse(fmt::format("{} is an empty list; give at least one value", parameter.name));
  Axis axis;
  const auto add = [&](const toml::node& element) {
    if (parameter.kind != Kind::interval || !element.is_table())
      return axis.push_back({value(element, parameter), at(element).line});
    std::ranges::move(range(*element.as_table(), parameter), std::back_inserter(axis));
  };
  if (list == nullptr || (parameter.kind == Kind::interval && list->front().is_value())) {
    add(node);
  } else {
    std::ranges::for_each(*list, add);
  }
  return axis;
}

}  // namespace eegsweep::host
