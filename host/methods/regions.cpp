#include "host/methods/regions.hpp"

#include <algorithm>
#include <sstream>

#include "host/learning/pencil.hpp"

namespace eegsweep::host {
namespace {

std::vector<std::string> region_names(const Settings& settings) {
  std::string text = settings.text("regions");
  std::ranges::replace(text, ',', ' ');
  std::istringstream words(text);
  std::vector<std::string> names;
  for (std::string name; words >> name;) names.push_back(name);
  return names.empty() ? std::vector{text} : names;
}

}  // namespace

std::vector<Parameter> Regions::parameters() {
  return {
      {"regions", Parameter::Kind::name, std::string("C3 C4"),
       "the electrodes above the regions of interest, separated by spaces"},
      {"roi_radius", Parameter::Kind::number, 0.11, "a region's radius, as a share of the head's", 0, 0.3},
      {"roi_depth", Parameter::Kind::number, 0.2,
       "how far below its electrode a region's centre lies, as a share of the head's radius", 0.05, 0.6}};
}

std::optional<std::string> Regions::unknown_in(const Settings& settings) {
  for (const std::string& name : region_names(settings)) {
    if (datasets::find_electrode(name) == nullptr) return name;
  }
  return std::nullopt;
}

Regions::Regions(const Settings& settings) {
  for (const std::string& name : region_names(settings))
    regions_.push_back({datasets::find_electrode(name)->position, settings.number("roi_depth"),
                        settings.number("roi_radius")});
}

Matrix Regions::gains(Index region, const TrialSignals& signals) const {
  Matrix gains = region_gains(signals.positions(), regions_[region]);
  if (signals.from_channels.size() > 0) gains = product(signals.from_channels, gains);
  const Eigenpairs pairs = eigenpairs_above(gram_of_rows(gains), 1e-10 * gains.squaredNorm());
  return pairs.vectors * pairs.values.cwiseSqrt().asDiagonal();
}

}  // namespace eegsweep::host
