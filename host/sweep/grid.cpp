#include "host/sweep/grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <unordered_map>

#include "datasets/channel_names.hpp"
#include "host/config/spelling.hpp"
#include "host/methods/catalogue.hpp"
#include "host/methods/pipeline.hpp"
#include "host/methods/registry.hpp"

namespace eegsweep::host {
namespace {

class MethodExpansion {
 public:
  MethodExpansion(const Grid& grid, const MethodRequest& request)
      : grid_(grid), request_(request), method_(*find_method(request.base)) {
    // A method of the user's own may change between one band and a bank.
    const bool own = request.name != request.base;
    const bool bank = own && (request.axes.contains("bank") || request.axes.contains("band"))
                          ? request.axes.contains("bank")
                          : method_.defaults.has("bank");
    parameters_ = pipeline_parameters(bank);
  }

  double count() { return count(parameters_); }
  const std::set<std::string>& keys_used() const { return used_; }

  template <class Use>
  void for_each(Use use) const {
    Configuration start;
    start.method = request_.name;
    start.base = request_.base;
    start.origins.table = request_.location;
    std::vector<const Parameter*> pending;
    pending.reserve(parameters_.size());
    for (const Parameter& parameter : parameters_) pending.push_back(&parameter);
    std::ranges::reverse(pending);
    descend(start, pending, use);
  }

 private:
  Axis axis_of(const Parameter& parameter) const {
    if (request_.axes.contains(parameter.name)) return request_.axes.at(parameter.name);
    if (grid_.shared.contains(parameter.name)) return grid_.shared.at(parameter.name);
    return {
        {method_.defaults.has(parameter.name) ? method_.defaults.at(parameter.name) : parameter.fallback}};
  }

  double count(const std::vector<Parameter>& parameters) {
    double product = 1;
    for (const Parameter& parameter : parameters) {
      used_.insert(parameter.name);
      double sum = 0;
      for (const AxisPoint& point : axis_of(parameter)) sum += count(parameter.brought_by(point.value));
      product *= sum;
    }
    return product;
  }

  /// `pending` is a stack of the parameters that have no value yet.
  template <class Use>
  void descend(Configuration configuration, std::vector<const Parameter*> pending, Use& use) const {
    while (!pending.empty()) {
      const Parameter& parameter = *pending.back();
      pending.pop_back();
      if (configuration.settings.has(parameter.name)) continue;
      const auto take = [&](const AxisPoint& point, Configuration& target,
                            std::vector<const Parameter*>& rest) {
        target.settings.set(parameter.name, point.value);
        if (point.line > 0) target.origins.lines[parameter.name] = point.line;
        for (const Parameter& brought : parameter.brought_by(point.value)) rest.push_back(&brought);
      };
      const Axis axis = axis_of(parameter);
      for (const AxisPoint& point : std::span(axis).first(axis.size() - 1)) {
        Configuration branch = configuration;
        std::vector<const Parameter*> rest = pending;
        take(point, branch, rest);
        descend(std::move(branch), std::move(rest), use);
      }
      take(axis.back(), configuration, pending);
    }
    use(std::move(configuration));
  }

  const Grid& grid_;
  const MethodRequest& request_;
  const Method& method_;
  std::vector<Parameter> parameters_;
  std::set<std::string> used_;
};

template <class Named>
const auto& look_up(const Named& named, const Configuration& configuration, const std::string& key,
                    const char* table) {
  const std::string& name = configuration.settings.text(key);
  if (!named.contains(name)) {
    configuration.origins.of(key).refuse(fmt::format("{} \"{}\" is neither built in nor defined under {}; {}",
                                                     key, name, table, suggestion(name, keys_of(named))));
  }
  return named.at(name);
}

void leave_out_excluded(const std::vector<std::string>& excluded, ChannelSet& set) {
  const auto is_excluded = [&](const std::string& name) {
    return std::ranges::any_of(excluded,
                               [&](const std::string& one) { return datasets::is_same_channel(one, name); });
  };
  if (!excluded.empty() && std::erase_if(set.channels, is_excluded) > 0 && set.channels.empty())
    set.location.refuse(
        fmt::format("exclude under [data] leaves no channel of the set \"{}\"; remove the set", set.name));
}

void resolve_names(const Grid& grid, Configuration& configuration) {
  const Settings& settings = configuration.settings;
  configuration.channels = look_up(grid.channel_sets, configuration, "channels", "[channel_sets]");
  if (configuration.channels.location.line == 0)
    configuration.channels.location = configuration.origins.of("channels");
  leave_out_excluded(grid.excluded_channels, configuration.channels);
  if (settings.has("band")) configuration.bands = {settings.interval("band")};
  if (settings.has("bank")) configuration.bands = look_up(grid.banks, configuration, "bank", "[banks]");
  configuration.hash = hash_of(configuration);
}

std::string defining_text(const Configuration& configuration) {
  std::string text = configuration.method;
  for (const auto& [key, value] : configuration.settings) {
    if (value != all_parameters().at(key).fallback) text += fmt::format("|{}={}", key, to_string(value));
  }
  for (const Interval band : configuration.bands) text += fmt::format("|{}", to_string(band));
  for (const std::string& channel : configuration.channels.channels) text.append("|").append(channel);
  return text;
}

/// `places` has those of `all` by their hashes. About one grid of a million configurations in 300 has two
/// that differ but hash alike, and the later then gets the hash of its hash.
void add_once(Configuration configuration, std::unordered_map<std::string, std::size_t>& places,
              std::vector<Configuration>& all) {
  while (!places.try_emplace(configuration.hash, all.size()).second) {
    if (defining_text(all[places.at(configuration.hash)]) == defining_text(configuration)) return;
    configuration.hash = short_hash(configuration.hash);
  }
  all.push_back(std::move(configuration));
}

}  // namespace

Interval all_windows(const Sweep& sweep) {
  Interval all = sweep.configurations.front().settings.interval("window");
  for (const Configuration& configuration : sweep.configurations) {
    const Interval window = configuration.settings.interval("window");
    all = {std::min(all.low, window.low), std::max(all.high, window.high)};
  }
  return all;
}

std::string short_hash(const std::string& text) {
  // FNV-1a.
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const unsigned char byte : text) hash = (hash ^ byte) * 0x100000001b3;
  // Letters only: a spreadsheet would read "12e345" as a number.
  std::string letters;
  for (; letters.size() < 10; hash /= 26) letters += static_cast<char>('a' + hash % 26);
  return letters;
}

std::string hash_of(const Configuration& configuration) { return short_hash(defining_text(configuration)); }

void expand_grid(const Grid& grid, Sweep& sweep) {
  std::vector<MethodExpansion> expansions;
  std::map<std::string, std::vector<std::string>> passed_by;
  // By its line and name, whether a key of a family suits any member.
  std::map<std::pair<int, std::string>, bool> has_use;
  double total = 0;
  for (const MethodRequest& request : grid.methods) {
    MethodExpansion& expansion = expansions.emplace_back(grid, request);
    total += expansion.count();
    if (total > kMaxConfigurations) {
      request.location.refuse(fmt::format(
          "the grid has at least {:.0f} configurations, and the limit is {}; split it into several sweeps",
          total, kMaxConfigurations));
    }
    for (const auto& [key, axis] : request.axes) {
      if (request.is_of_family) has_use[{axis.front().line, key}] |= expansion.keys_used().contains(key);
      if (request.is_of_family || expansion.keys_used().contains(key)) continue;
      Location{request.location.file, axis.front().line}.refuse(fmt::format(
          "method \"{}\" has no parameter \"{}\" with these stages; remove it, or see `eegsweep methods {}`",
          request.name, key, request.base));
    }
    for (const auto& [key, axis] : grid.shared) {
      if (!expansion.keys_used().contains(key)) passed_by[key].push_back(request.name);
    }
  }
  for (const auto& [key, is_used] : has_use) {
    if (!is_used)
      Location{sweep.path.string(), key.first}.refuse(fmt::format(
          "no method of this family has the parameter \"{}\"; remove it, or see `eegsweep methods`",
          key.second));
  }
  for (const auto& [key, methods] : passed_by) {
    if (methods.size() == grid.methods.size()) {
      Location{sweep.path.string(), grid.shared.at(key).front().line}.refuse(fmt::format(
          "no method of this sweep has the parameter \"{}\"; remove it, or see `eegsweep methods`", key));
    }
    sweep.remarks.push_back(
        fmt::format("[grid] {} passes by {}, which has no such parameter", key, fmt::join(methods, ", ")));
  }

  sweep.configurations.reserve(static_cast<std::size_t>(total));
  std::unordered_map<std::string, std::size_t> places;
  for (const MethodExpansion& expansion : expansions) {
    expansion.for_each([&](Configuration configuration) {
      resolve_names(grid, configuration);
      check_stages_fit_together(configuration);
      add_once(std::move(configuration), places, sweep.configurations);
    });
  }
}

}  // namespace eegsweep::host
