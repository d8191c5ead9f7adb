#include "datasets/montage.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "datasets/channel_names.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

using Eigen::Vector3d;
using std::numbers::pi;

/// A row runs from ear to ear, and changes its name over the temporal lobes.
struct Row {
  const char* name;
  const char* temporal_name;
};

/// From front to back, 5% of the distance from nasion to inion apart.
constexpr Row kRows[] = {{"AFp", "AFp"}, {"AF", "AF"},   {"AFF", "AFF"}, {"F", "F"},     {"FFC", "FFT"},
                         {"FC", "FT"},   {"FCC", "FTT"}, {"C", "T"},     {"CCP", "TTP"}, {"CP", "TP"},
                         {"CPP", "TPP"}, {"P", "P"},     {"PPO", "PPO"}, {"PO", "PO"},   {"POO", "POO"}};
/// Steps from the midline to the equator, and from Fpz to Cz.
constexpr int kSteps = 8;

Vector3d on_equator(double angle_from_nose) {
  return {std::sin(angle_from_nose), std::cos(angle_from_nose), 0};
}

/// The point `step` eighths of the way from the midline to the equator, along the circle through the
/// row's middle and its two ends.
Vector3d along_row(int rows_behind_fpz, int step) {
  const double angle = pi / 2 * rows_behind_fpz / kSteps;
  const Vector3d middle(0, std::cos(angle), std::sin(angle));
  // Fp1 and O1 take two steps of the equator at each end, and the rows share the rest.
  const Vector3d end = on_equator(pi / 20 * (rows_behind_fpz + 2));
  const Vector3d axis = (middle - end).cross(Vector3d::UnitX()).normalized();
  const Vector3d centre = axis * axis.dot(middle);
  const double whole = std::acos((middle - centre).normalized().dot((end - centre).normalized()));
  return Eigen::AngleAxisd(whole * step / kSteps, axis) * middle;
}

void add_pair(std::vector<Electrode>& electrodes, const std::string& row, int step, const Vector3d& right) {
  if (step == 0) {
    electrodes.push_back({row + "z", {0, right.y(), right.z()}});
    return;
  }
  const int left_number = step % 2 == 0 ? step - 1 : step;
  const std::string half = step % 2 == 0 ? "" : "h";
  electrodes.push_back({row + std::to_string(left_number) + half, {-right.x(), right.y(), right.z()}});
  electrodes.push_back({row + std::to_string(left_number + 1) + half, {right.x(), right.y(), right.z()}});
}

/// 0 for the three that every montage has, then 1, 2 and 3 for the 10-20, 10-10 and 10-5 systems.
int density_of(const std::string& name) {
  static const std::set<std::string> ten_twenty{"Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7",
                                                "T8",  "P7",  "P3", "Pz", "P4", "P8", "O1", "O2"};
  if (name == "C3" || name == "C4" || name == "Cz") return 0;
  if (ten_twenty.contains(name)) return 1;
  return name.ends_with('h') || name.find_first_of("123456789z") > 2 ? 3 : 2;
}

std::vector<Electrode> compute_electrodes() {
  std::vector<Electrode> electrodes;
  for (int step = 0; step <= 2; ++step) {
    add_pair(electrodes, "Fp", step, on_equator(pi / 20 * step));
    add_pair(electrodes, "O", step, on_equator(pi - pi / 20 * step));
  }
  for (int r = 0; r < std::ssize(kRows); ++r) {
    for (int step = 0; step <= kSteps + 2; ++step) {
      add_pair(electrodes, step >= kSteps - 1 ? kRows[r].temporal_name : kRows[r].name, step,
               along_row(r + 1, step));
    }
  }
  const Vector3d c4 = along_row(kSteps, kSteps / 2);
  std::ranges::stable_sort(electrodes, {}, [&](const Electrode& e) {
    const Vector3d mirrored(std::abs(e.position[0]), e.position[1], e.position[2]);
    return std::pair(density_of(e.name), std::lround(1e6 * (mirrored - c4).norm()));
  });
  // The ring below the equator, at the nasion and the inion.
  const double below = pi / kSteps;
  electrodes.push_back({"Nz", {0, std::cos(below), -std::sin(below)}});
  for (const auto& [row, angle] : {std::pair("OI", below / 2), std::pair("I", below)}) {
    for (int step = 0; step <= 2; ++step)
      add_pair(electrodes, row, step,
               std::cos(angle) * on_equator(pi - pi / 20 * step) - std::sin(angle) * Vector3d::UnitZ());
  }
  return electrodes;
}

}  // namespace

const std::vector<Electrode>& ten_five_electrodes() {
  static const std::vector<Electrode> electrodes = compute_electrodes();
  return electrodes;
}

const Electrode* find_electrode(std::string_view name) {
  static const auto by_key = [] {
    std::map<std::string, const Electrode*> electrodes;
    for (const Electrode& electrode : ten_five_electrodes())
      electrodes[channel_key(electrode.name)] = &electrode;
    // Berlin's caps keep these rows' names out to the temporal lobes.
    for (const auto& [berlin, standard] : {std::pair("ffc", "fft"), std::pair("ccp", "ttp")}) {
      for (const std::string number : {"7", "8"})
        electrodes[berlin + number] = electrodes.at(standard + number + "h");
    }
    return electrodes;
  }();
  const auto found = by_key.find(channel_key(name));
  return found == by_key.end() ? nullptr : found->second;
}

const std::map<std::string, std::vector<std::string>>& built_in_channel_sets() {
  static const auto sets = [] {
    constexpr std::pair<const char*, std::string_view> kSets[] = {
        {"c3-cz-c4", "C3 Cz C4"},
        {"strip", "C5 C3 C1 Cz C2 C4 C6"},
        {"sensorimotor", "FC5 FC3 FC1 FCz FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 CP6"},
        {"10-20", "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"},
        {"bci-iv-2a", "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"},
        {"motor30",
         "FC5 FC3 FC1 FC2 FC4 FC6 CFC5 CFC3 CFC1 CFC2 CFC4 CFC6 C5 C3 C1 C2 C4 C6 "
         "CCP5 CCP3 CCP1 CCP2 CCP4 CCP6 CP5 CP3 CP1 CP2 CP4 CP6"}};
    std::map<std::string, std::vector<std::string>> named;
    for (const auto& [name, channels] : kSets) {
      for (const std::string_view channel : split(channels, ' ')) named[name].emplace_back(channel);
    }
    return named;
  }();
  return sets;
}

double distance(const Position& a, const Position& b) {
  return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

}  // namespace eegsweep::datasets
