#include "host/sweep/resolved_text.hpp"

#include <toml++/toml.h>

#include <cmath>
#include <sstream>
#include <utility>

namespace eegsweep::host {
namespace {

void append_value(const Value& value, toml::array& list) {
  if (const auto* range = std::get_if<Interval>(&value))
    return list.push_back(toml::array(range->low, range->high));
  if (const auto* flag = std::get_if<bool>(&value)) return list.push_back(*flag);
  if (const auto* word = std::get_if<std::string>(&value)) return list.push_back(*word);
  const double number = std::get<double>(value);
  number == std::floor(number) && std::abs(number) < 1e15 ? list.push_back(static_cast<std::int64_t>(number))
                                                          : list.push_back(number);
}

void fill_in(toml::table& table, const std::string& key, const Value& value) {
  toml::array list;
  append_value(value, list);
  table.insert(key, list[0]);
}

}  // namespace

std::string resolved_text(const Sweep& sweep) {
  toml::table root = toml::parse(sweep.text);
  root["data"].as_table()->insert_or_assign(
      "folder", std::filesystem::absolute(sweep.data.folder / ".").lexically_normal().string());
  root.insert("evaluation", toml::table());
  for (const auto& [key, value] : sweep.evaluation.settings)
    fill_in(*root["evaluation"].as_table(), key, value);
  toml::array methods;
  for (const toml::node& node : *root["method"].as_array()) {
    const Configuration* previous = nullptr;
    for (const Configuration& configuration : sweep.configurations) {
      if (std::cmp_not_equal(configuration.origins.table.line, node.source().begin.line)) continue;
      const bool is_family = node.as_table()->contains("family");
      // A family becomes a table for each of its members.
      if (previous == nullptr || previous->method != configuration.method)
        methods.push_back(is_family ? toml::table{{"name", configuration.method}} : *node.as_table());
      previous = &configuration;
      toml::table& method = *methods.back().as_table();
      for (const auto& [key, value] : configuration.settings) {
        if (const toml::node* given = node.as_table()->get(key)) method.insert(key, *given);
        if (!method.contains(key) && !root["grid"][key]) fill_in(method, key, value);
      }
    }
  }
  root.insert_or_assign("method", std::move(methods));
  std::ostringstream text;
  text << toml::toml_formatter(
              root, toml::format_flags::allow_literal_strings | toml::format_flags::allow_unicode_strings)
       << '\n';
  return text.str();
}

}  // namespace eegsweep::host
