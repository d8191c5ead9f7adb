// Prints every built-in method, and the same with each of its keys changed, as the keys of a [[method]] table
// on one line. The argument has the keys of [evaluation], and what a sweep with those would refuse is left
// out.

#include <fmt/format.h>

#include <set>

#include "host/methods/catalogue.hpp"
#include "host/methods/registry.hpp"
#include "host/plan/requirements.hpp"
#include "host/plan/stage_graph.hpp"

namespace eegsweep::host {
namespace {

std::string quoted_word(const std::string& word) { return '"' + word + '"'; }

/// Some values other than the present one, as a sweep file spells them. `turn` picks among many words.
std::vector<std::string> other_values(const Parameter& parameter, const Value& present, std::size_t turn) {
  constexpr std::size_t kMostWords = 5;
  using enum Parameter::Kind;
  const std::map<std::string, std::string> suitable{
      {"bank", "'other'"},      {"channels", "'other'"}, {"fisher_channel", "'C4'"},
      {"stft_channel", "'C4'"}, {"regions", "'C3 Cz'"},  {"notch", "20"},
      {"potato", "1.2"},        {"segments", "2"},       {"segment_length", "0.5"}};
  if (suitable.contains(parameter.name)) return {suitable.at(parameter.name)};
  if (parameter.kind == name) return {};
  if (parameter.kind == flag) return {to_string(!std::get<bool>(present))};
  if (const auto* range = std::get_if<Interval>(&present))
    return {to_string(Interval{range->low, (range->low + 3 * range->high) / 4})};

  if (parameter.kind == choice) {
    std::vector<std::string> words;
    for (const Option& option : parameter.options) {
      if (present != Value(option.name)) words.push_back(quoted_word(option.name));
    }
    return words.size() <= kMostWords ? words : std::vector{words[turn % words.size()]};
  }

  const double value = std::holds_alternative<double>(present) ? std::get<double>(present) : 2;
  const double lower = parameter.kind == integer ? std::floor(value / 2) : value / 2;
  const bool can_fall = lower >= parameter.least && lower < value;
  return {
      to_string(can_fall ? lower : std::min(parameter.most, value + (parameter.kind == integer ? 1 : 0.25)))};
}

class VariantPrinter {
 public:
  explicit VariantPrinter(const std::string& evaluation)
      : heading_(
            "[data]\nfiles = '*.h5'\n[channel_sets]\nother = ['C3', 'Cz', 'C4', 'P3', 'P4']\n"
            "[banks]\nother = [[8, 14], [14, 20], [20, 30]]\n[evaluation]\n" +
            evaluation + "\n[[method]]\n") {}

  void print_all(const std::string& method) {
    const std::string plain = "name = " + quoted_word(method);
    const std::optional<Settings> settings = print(plain);
    if (!settings) return;

    for (const auto& [key, value] : *settings) {
      for (const std::string& other : other_values(all_parameters().at(key), value, turn_++)) {
        const std::string variant = fmt::format("{}; {} = {}", plain, key, other);
        if (const std::optional<Settings> changed = print(variant))
          print_new_keys(variant, *changed, *settings);
      }
    }
  }

 private:
  /// A word may bring keys that no built-in method has. Each is varied once for each word.
  void print_new_keys(const std::string& variant, const Settings& changed, const Settings& plain) {
    for (const auto& [key, value] : changed) {
      if (plain.has(key) || !varied_.emplace(variant.substr(variant.find(';')), key).second) continue;
      for (const std::string& other : other_values(all_parameters().at(key), value, turn_))
        print(fmt::format("{}; {} = {}", variant, key, other));
    }
  }

  std::optional<Settings> print(const std::string& keys) const try {
    std::string lines = keys;
    std::ranges::replace(lines, ';', '\n');
    const Sweep sweep = parse_sweep(heading_ + lines, "variant.toml");
    StageGraph graph;
    check_fitted_steps(sweep.configurations.front(), graph.add(sweep.configurations.front()),
                       sweep.evaluation);
    fmt::print("{}\n", keys);
    return sweep.configurations.front().settings;
  } catch (const InputError&) {
    return std::nullopt;
  }

  std::string heading_;
  std::size_t turn_ = 0;
  std::set<std::pair<std::string, std::string>> varied_;
};

}  // namespace
}  // namespace eegsweep::host

int main(int count, char** arguments) try {
  eegsweep::host::VariantPrinter printer(count > 1 ? arguments[1] : "");
  for (const std::string& method : eegsweep::host::method_names()) printer.print_all(method);
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
