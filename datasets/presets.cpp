#include "datasets/presets.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <functional>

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

constexpr const char* kGrazAddress = "https://lampx.tugraz.at/~bci/database/";

Preset graz(const char* name, char letter) {
  const bool four = letter == 'A';
  Preset preset{name,
                four ? "bci-iv-2a" : "bci-iv-2b",
                {{four ? "**/A0?[TE].gdf" : "**/B0?0?[TE].gdf"}, {fmt::format("**/{}0?[TE].mat", letter)}},
                R"(^[AB]\d\d)",
                R"(^[AB]\d\d(\d*[TE]))",
                {{"769", "left_hand"}, {"770", "right_hand"}},
                {0, four ? 4 : 4.5},
                fmt::format("{}{}-2014/", kGrazAddress, four ? "001" : "004")};
  for (int s = 1; s <= 9; ++s)
    preset.downloads.push_back({fmt::format("{}0{}T.mat", letter, s), fmt::format("{}0{}E.mat", letter, s)});
  if (!four) return preset;
  preset.events.insert({{"771", "feet"}, {"772", "tongue"}});
  // Most labels of its GDF files repeat.
  preset.channel_names = built_in_channel_sets().at("bci-iv-2a");
  return preset;
}

/// `files_of` names the files of a subject, who counts from 1.
Preset horizon(const char* name, const char* number, const char* pattern, double seconds, int subjects,
               const std::function<std::vector<std::string>(int)>& files_of) {
  Preset preset{name, name, {{pattern}},  R"(^(S\d\d|[A-Z](?=\.)))",
                "",   {},   {0, seconds}, fmt::format("{}{}/", kGrazAddress, number)};
  for (int s = 1; s <= subjects; ++s) preset.downloads.push_back(files_of(s));
  return preset;
}

std::vector<std::string> horizon_files(int subject, std::string_view letters) {
  std::vector<std::string> files;
  for (const char letter : letters) files.push_back(fmt::format("S{:02}{}.mat", subject, letter));
  return files;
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
  Preset days = horizon("bnci-2015-001", "001-2015", "**/S??[ABC].mat", 5, 12,
                        [](int s) { return horizon_files(s, s >= 8 && s <= 11 ? "ABC" : "AB"); });
  days.session = R"(^S\d\d([ABC]))";
  return {physionet("physionet-left-right", {4, 8, 12}, "left_hand", "right_hand"),
          physionet("physionet-hands-feet", {6, 10, 14}, "hands", "feet"),
          graz("bci-iv-2a", 'A'),
          hands,
          graz("bci-iv-2b", 'B'),
          horizon("bnci-2014-002", "002-2014", "**/S??[TE].mat", 5, 14,
                  [](int s) { return horizon_files(s, "TE"); }),
          days,
          horizon("bnci-2015-004", "004-2015", "**/[A-L].mat", 7, 9,
                  [](int s) { return std::vector{fmt::format("{}.mat", "ACDEFGHJL"[s - 1])}; }),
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

std::optional<PhysionetTask> physionet_task(const std::filesystem::path& file) {
  const std::string name = file.stem().string();
  if (name.size() != 7 || name[0] != 'S' || name[4] != 'R') return std::nullopt;
  // After two baselines, four tasks come round three times.
  const auto run = static_cast<int>(parse_number(name.substr(5)).value_or(0));
  if (run < 3 || run > 14) return std::nullopt;
  const bool imagined = run % 2 == 0, one_fist = run % 4 == 3 || run % 4 == 0;
  return PhysionetTask{fmt::format("{} {}", imagined ? "imagined" : "executed",
                                   one_fist ? "left or right fist" : "fists or feet"),
                       {one_fist ? "left_hand" : "hands", one_fist ? "right_hand" : "feet"}};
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
