#include "datasets/presets.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "datasets/montage.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

Preset physionet(const char* name, std::array<int, 3> runs, const char* first, const char* second) {
  Preset preset{name,
                "eegmmidb",
                {{}},
                R"(S\d+)",
                "",
                {{"T1", first}, {"T2", second}},
                {0, 3},
                "https://physionet.org/files/eegmmidb/1.0.0/",
                std::vector<std::vector<std::string>>(109),
                "SHA256SUMS.txt"};
  for (const int run : runs) {
    preset.forms.front().push_back(fmt::format("**/S???R{:02}.edf", run));
    for (std::size_t s = 0; s < preset.downloads.size(); ++s)
      preset.downloads[s].push_back(fmt::format("S{0:03}/S{0:03}R{1:02}.edf", s + 1, run));
  }
  return preset;
}

Preset graz(const char* name, char letter) {
  const bool four = letter == 'A';
  Preset preset{name,
                four ? "bci-iv-2a" : "bci-iv-2b",
                {{four ? "**/A0?[TE].gdf" : "**/B0?0?[TE].gdf"}, {fmt::format("**/{}0?[TE].mat", letter)}},
                R"(^[AB]\d\d)",
                R"(^[AB]\d\d(\d*[TE]))",
                {{"769", "left_hand"}, {"770", "right_hand"}},
                {0, four ? 4 : 4.5},
                fmt::format("http://bnci-horizon-2020.eu/database/data-sets/{}-2014/", four ? "001" : "004")};
  for (int s = 1; s <= 9; ++s)
    preset.downloads.push_back({fmt::format("{}0{}T.mat", letter, s), fmt::format("{}0{}E.mat", letter, s)});
  if (!four) return preset;
  preset.events.insert({{"771", "feet"}, {"772", "tongue"}});
  // Most labels of its GDF files repeat.
  preset.channel_names = built_in_channel_sets().at("bci-iv-2a");
  return preset;
}

Preset berlin(const char* name, const std::string& stem, const char* subject) {
  return {name,
          name,
          {{"**/" + stem + ".mat"}, {"**/" + stem + "_cnt.txt"}},
          subject,
          "",
          {},
          {0.5, 2.5},
          "https://www.bbci.de/competition/"};
}

std::vector<Preset> list_presets() {
  Preset hands = graz("bci-iv-2a-left-right", 'A');
  hands.classes = {"left_hand", "right_hand"};
  return {physionet("physionet-left-right", {4, 8, 12}, "left_hand", "right_hand"),
          physionet("physionet-hands-feet", {6, 10, 14}, "hands", "feet"),
          graz("bci-iv-2a", 'A'),
          hands,
          graz("bci-iv-2b", 'B'),
          berlin("bci-iii-iva", "data_set_IVa_a?", "IVa_(a.)"),
          berlin("bci-iv-1", "BCICIV_calib_ds1?", "ds1(.)")};
}

}  // namespace

const std::vector<Preset>& presets() {
  static const std::vector<Preset> all = list_presets();
  return all;
}

const Preset* find_preset(std::string_view name) {
  const auto found = std::ranges::find(presets(), lower_case(trimmed(name)), &Preset::name);
  return found == presets().end() ? nullptr : &*found;
}

std::vector<std::string> preset_names() {
  std::vector<std::string> names;
  for (const Preset& preset : presets()) names.push_back(preset.name);
  return names;
}

std::filesystem::path cache_folder(const Preset& preset) {
  constexpr std::pair<const char*, const char*> kPlaces[] = {
      {"EEGSWEEP_CACHE", ""}, {"XDG_CACHE_HOME", "eegsweep"}, {"HOME", ".cache/eegsweep"}};
  for (const auto& [variable, below] : kPlaces) {
    const char* root = std::getenv(variable);
    if (root != nullptr && *root != '\0') return std::filesystem::path(root) / below / preset.collection;
  }
  return std::filesystem::path("eegsweep-cache") / preset.collection;
}

}  // namespace eegsweep::datasets
