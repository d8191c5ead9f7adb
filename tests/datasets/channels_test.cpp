#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "datasets/channel_names.hpp"
#include "datasets/montage.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

TEST(ChannelNames, SpellingsOfOneElectrodeMatch) {
  for (const char* name : {"C3..", "c3", "EEG:C3", "EEG C3-Ref", " C3-LE "})
    EXPECT_EQ(channel_key(name), channel_key("C3")) << name;
  EXPECT_EQ(channel_key("T3"), channel_key("T7"));
}

TEST(ChannelNames, AReferenceIsDroppedButABipolarPairIsNot) {
  EXPECT_TRUE(is_same_channel("C3-Cz", "C3"));
  EXPECT_FALSE(is_same_channel("C3-Cz", "C3-A1"));
  EXPECT_NE(signal_key("C3-Cz"), signal_key("C3"));
  EXPECT_NE(channel_key("C3-P3"), channel_key("C3"));
}

TEST(ChannelNames, AuxiliaryChannelsAreNotEeg) {
  for (const char* name : {"EOG:ch01", "hEOG", "ECG", "Status", "STI 014", "Trigger"})
    EXPECT_FALSE(is_eeg_name(name)) << name;
  for (const Electrode& electrode : ten_five_electrodes())
    EXPECT_TRUE(is_eeg_name(electrode.name)) << electrode.name;
}

TEST(Montage, ElectrodesLieWhereTheSystemDefinesThem) {
  const double half = std::sqrt(0.5), fifth = std::numbers::pi / 10;
  const std::pair<const char*, Position> known[] = {{"Cz", {0, 0, 1}},
                                                    {"C3", {-half, 0, half}},
                                                    {"T8", {1, 0, 0}},
                                                    {"Fz", {0, half, half}},
                                                    {"Oz", {0, -1, 0}},
                                                    {"Fp2", {std::sin(fifth), std::cos(fifth), 0}},
                                                    {"F7", {-std::sin(3 * fifth), std::cos(3 * fifth), 0}}};
  for (const auto& [name, position] : known)
    EXPECT_LT(distance(find_electrode(name)->position, position), 1e-12) << name;
  const Position f3 = find_electrode("F3")->position;
  EXPECT_NEAR(distance(f3, find_electrode("Fz")->position), distance(f3, find_electrode("F7")->position),
              1e-12);
  for (const Electrode& electrode : ten_five_electrodes())
    EXPECT_NEAR(distance(electrode.position, {0, 0, 0}), 1, 1e-12);
}

TEST(Montage, TheBerlinNamesAndTheBuiltInSetsHavePositions) {
  for (const auto& [berlin, standard] : {std::pair("CFC3", "FCC3h"),
                                         {"CFC8", "FTT8h"},
                                         {"PCP1", "CPP1h"},
                                         {"FAF5", "AFF5h"},
                                         {"OPO1", "POO1"},
                                         {"CCP7", "TTP7h"}})
    EXPECT_EQ(find_electrode(berlin)->name, standard);
  for (const auto& [set, names] : built_in_channel_sets()) {
    for (const std::string& name : names) EXPECT_NE(find_electrode(name), nullptr) << set << " " << name;
  }
}

TEST(Text, EncodingsBecomeUtf8) {
  using namespace std::string_view_literals;
  for (const std::string_view bytes :
       {"µ€"sv, "\xEF\xBB\xBFµ€"sv, "\xB5\x80"sv, "\xFF\xFE\xB5\0\xAC\x20"sv, "\xFE\xFF\0\xB5\x20\xAC"sv}) {
    EXPECT_EQ(to_utf8(bytes), "µ€");
  }
}

}  // namespace
}  // namespace eegsweep::datasets
