#include "datasets/montage.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "datasets/channel_names.hpp"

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
  return electrodes;
}

}  // namespace

const std::vector<Electrode>& ten_five_electrodes() {
  static const std::vector<Electrode> electrodes = compute_electrodes();
  return electrodes;
}

const Electrode* find_electrode(std::string_view name) {
  const auto& electrodes = ten_five_electrodes();
  const auto found = std::ranges::find(electrodes, channel_key(name),
                                       [](const Electrode& e) { return channel_key(e.name); });
  return found == electrodes.end() ? nullptr : &*found;
}

double distance(const Position& a, const Position& b) {
  return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

}  // namespace eegsweep::datasets
