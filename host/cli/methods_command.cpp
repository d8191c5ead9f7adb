#include <fmt/format.h>

#include "host/cli/commands.hpp"
#include "host/config/spelling.hpp"
#include "host/evaluation/parameters.hpp"
#include "host/methods/catalogue.hpp"
#include "host/methods/registry.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::host {
namespace {

using Defaults = std::vector<std::pair<const Parameter*, Value>>;

void collect_defaults(const Method& method, const std::vector<Parameter>& parameters, Defaults& defaults) {
  for (const Parameter& parameter : parameters) {
    const Value value =
        method.defaults.has(parameter.name) ? method.defaults.at(parameter.name) : parameter.fallback;
    defaults.emplace_back(&all_parameters().at(parameter.name), value);
    collect_defaults(method, parameter.brought_by(value), defaults);
  }
}

Defaults defaults_of(const Method& method) {
  Defaults defaults;
  collect_defaults(method, pipeline_parameters(method.defaults.has("bank")), defaults);
  return defaults;
}

std::string meaning_of(const Parameter& parameter) {
  std::vector<std::string> words;
  words.reserve(parameter.options.size());
  for (const Option& option : parameter.options) words.push_back(option.name);
  if (words.empty()) return parameter.help;
  return fmt::format("{} ({}{})", parameter.help,
                     parameter.kind == Parameter::Kind::choice ? "" : "a number, or ",
                     fmt::join(words, ", "));
}

void print_list() {
  constexpr std::size_t kWidth = 100;
  for (const Method& method : built_in_methods()) {
    fmt::print("{}: {} ({})\n", method.name, method.summary, method.citation);
    std::string line = "   ";
    for (const auto& [parameter, value] : defaults_of(method)) {
      const std::string setting = fmt::format(" {}={}", parameter->name, to_string(value));
      if (line.size() + setting.size() > kWidth) fmt::print("{}\n", std::exchange(line, "   "));
      line += setting;
    }
    fmt::print("{}\n\n", line);
  }
  fmt::print("`eegsweep methods NAME` explains one method's parameters.\n");
}

void print_one(const Method& method) {
  reports::Table table{{"parameter", "default", "meaning"}, {}};
  for (const auto& [parameter, value] : defaults_of(method))
    table.rows.push_back({parameter->name, to_string(value), meaning_of(*parameter)});
  fmt::print("{}: {} ({})\n\n{}", method.name, method.summary, method.citation, reports::to_text(table));
}

void print_parameter_reference(const std::map<std::string, Parameter>& parameters) {
  fmt::print("| Key | Fallback | Meaning |\n|---|---|---|\n");
  for (const auto& [name, parameter] : parameters) {
    std::string meaning = parameter.help;
    for (const Option& option : parameter.options) {
      std::vector<std::string> brought;
      brought.reserve(option.parameters.size());
      for (const Parameter& further : option.parameters) brought.push_back(further.name);
      meaning += fmt::format("<br>`{}`: {}{}", option.name, option.help,
                             brought.empty() ? "" : fmt::format(" (takes `{}`)", fmt::join(brought, "`, `")));
    }
    fmt::print("| `{}` | `{}` | {} |\n", name, to_string(parameter.fallback), meaning);
  }
}

void print_reference() {
  fmt::print(
      "# Reference\n\nThis page is the output of `eegsweep methods --markdown`. [Methods](methods.md) has "
      "the definitions.\n\n"
      "## Methods\n\nA parameter that a method does not set has its fallback.\n\n"
      "| Method | What it is | Source | Sets |\n|---|---|---|---|\n");
  for (const Method& method : built_in_methods()) {
    std::vector<std::string> settings;
    for (const auto& [key, value] : method.defaults)
      settings.push_back(fmt::format("`{} = {}`", key, to_string(value)));
    fmt::print("| `{}` | {} | {} | {} |\n", method.name, method.summary, method.citation,
               fmt::join(settings, ", "));
  }
  fmt::print("\n## Keys of `[grid]` and `[[method]]`\n\n");
  print_parameter_reference(all_parameters());
  fmt::print("\n## Keys of `[evaluation]`\n\n");
  print_parameter_reference(flattened(evaluation_parameters()));
  fmt::print("\n## Built-in banks\n\n| Bank | Bands | First | Last |\n|---|---|---|---|\n");
  for (const auto& [name, bands] : built_in_banks()) {
    fmt::print("| `{}` | {} | {} | {} |\n", name, bands.size(), to_string(bands.front()),
               to_string(bands.back()));
  }
}

}  // namespace

int methods_command(const std::string& name, bool as_markdown) {
  if (as_markdown) {
    print_reference();
  } else if (name.empty()) {
    print_list();
  } else if (const Method* method = find_method(name)) {
    print_one(*method);
  } else {
    throw InputError(fmt::format("unknown method \"{}\"; {}", name, suggestion(name, method_names())));
  }
  return kDone;
}

}  // namespace eegsweep::host
