// Arrays whose layout the sweep file states.

#include <fmt/format.h>

#include <Eigen/Eigenvalues>
#include <numeric>

#include "datasets/formats/array.hpp"
#include "datasets/formats/readers.hpp"

namespace eegsweep::datasets {
namespace {

int axis_of(const ReadOptions& options, const char* meaning) {
  const auto found = std::ranges::find(options.layout, meaning);
  return found == options.layout.end() ? -1 : static_cast<int>(found - options.layout.begin());
}

/// Without the axes of one that the layout does not name, as a neural network's input has them. They stay if
/// the array has more such axes than it has too many, since a single channel is one too.
Array signal_array(const std::filesystem::path& path, const std::string& variable, Index axes) {
  Array array = read_array(path, variable);
  if (std::ssize(array.shape) - std::ranges::count(array.shape, 1) == axes) std::erase(array.shape, 1);
  return array;
}

/// The place of the 1 for each trial, or nothing unless the array has one 1 for each and otherwise zeros.
std::vector<std::string> one_hot_labels(const Array& array, Index trials) {
  if (!array.data || array.shape.size() != 2 || std::ranges::count(array.shape, trials) == 0) return {};
  const int trial_axis = array.shape[0] == trials ? 0 : 1;
  const Index classes = array.shape[1 - trial_axis];
  const std::vector<double> values = array.numbers();
  if (classes < 2 || std::ranges::count(values, 0.0) != trials * (classes - 1)) return {};

  std::vector<std::string> labels;
  for (Index k = 0; k < trials; ++k) {
    for (Index c = 0; c < classes; ++c) {
      const Index place =
          (k * array.stride(trial_axis) + c * array.stride(1 - trial_axis)) / array.type.bytes;
      if (values[place] == 1) labels.push_back(std::to_string(c));
    }
    if (std::ssize(labels) != k + 1) return {};
  }
  return labels;
}

std::vector<std::string> trial_labels(const std::filesystem::path& path, const ReadOptions& options,
                                      Index trials) {
  if (options.class_is_in_name) return std::vector<std::string>(trials);
  if (options.labels.empty() && options.label_file.empty())
    throw FileError(path,
                    "needs its trials' classes; under [data], name their variable with labels or their file "
                    "with label_file");
  const std::filesystem::path source =
      options.label_file.empty() ? path : companion(path, options.label_file);
  const Array array = read_array(source, options.labels);
  check_size(source, "labels", array.size(), 0, kMaxEvents);
  std::vector<std::string> labels = array.words();
  // A text file's first line may be a heading.
  if (array.shape.empty() && std::ssize(labels) == trials + 1 &&
      std::ranges::count(labels, labels.front()) == 1)
    labels.erase(labels.begin());
  if (std::ssize(labels) == trials) return labels;
  if (std::vector<std::string> places = one_hot_labels(array, trials); !places.empty()) return places;
  const std::string count = array.shape.size() > 1 ? fmt::format("{}", fmt::join(array.shape, " × "))
                                                   : std::to_string(labels.size());
  throw FileError(source, fmt::format("has {} labels for {} trials; check layout and labels under [data]",
                                      count, trials));
}

std::vector<std::string> array_channel_names(const std::filesystem::path& path, const ReadOptions& options,
                                             Index count) {
  std::vector<std::string> names = options.channel_names;
  if (!options.channel_variable.empty()) {
    const Array array = read_array(path, options.channel_variable);
    check_size(path, "channel names", array.size(), 1, kMaxChannels);
    names = array.words();
  }
  if (!names.empty() && std::ssize(names) != count)
    throw FileError(
        path, fmt::format("has {} channels by its layout, and {} channel names; check both under [data]",
                          count, names.size()));
  while (std::ssize(names) < count) names.push_back(fmt::format("Ch{}", names.size() + 1));
  return names;
}

/// An archive often holds its rate too.
void compare_stored_rate(const ReadOptions& options, Recording& recording) {
  if (recording.path.extension() != ".npz") return;
  for (const char* name : {"sfreq", "fs", "Fs", "srate", "sampling_rate"}) {
    try {
      const Array stored = read_numpy(recording.path, name);
      if (!stored.data || stored.size() != 1 ||
          std::abs(stored.numbers().front() - *options.sfreq) < 1e-3 * *options.sfreq)
        continue;
      recording.warn("conflicting-rate",
                     fmt::format("sfreq says {} Hz, at which it is read, but its variable \"{}\" is {}. "
                                 "Correct sfreq if the file is right.",
                                 *options.sfreq, name, stored.numbers().front()));
    } catch (const FileError&) {  // NOLINT(bugprone-empty-catch): it has no such number.
    }
  }
}

/// Each matrix C becomes the trial √n [F, -F] with F Fᵀ = C, whose sample covariance is C. Every later stage
/// then serves matrices as it serves signals.
SampleReader factor_reader(const std::filesystem::path& path, const SampleReader& read_matrix, Index n) {
  return [=](Index first, Index count, std::span<const int> channels, double* out) {
    std::vector<int> all(n);
    std::iota(all.begin(), all.end(), 0);
    Eigen::MatrixXd matrix(n, n), factor(n, n);
    for (Index t = first; t < first + count; ++t) {
      if (t == first || t % (2 * n) == 0) {
        read_matrix(t / (2 * n) * n, n, all, matrix.data());
        if (matrix.allFinite()) {
          const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(matrix);
          const double tolerance = 1e-5 * matrix.norm();
          if ((matrix - matrix.transpose()).norm() > tolerance || solver.eigenvalues()[0] < -tolerance)
            throw FileError(
                path, fmt::format("its matrix {} is not symmetric and positive; check layout under [data]",
                                  t / (2 * n) + 1));
          factor = solver.eigenvectors() * (n * solver.eigenvalues().cwiseMax(0)).cwiseSqrt().asDiagonal();
        } else {
          factor.setConstant(NAN);
        }
      }
      for (Index k = 0; k < std::ssize(channels); ++k)
        out[k * count + t - first] = (t % (2 * n) < n ? 1 : -1) * factor(channels[k], t % n);
    }
  };
}

}  // namespace

Recording open_arrays(const std::filesystem::path& path, const ReadOptions& options) {
  const bool matrices = options.holds_covariances();
  if (options.layout.empty() || (!options.sfreq && !matrices)) {
    throw FileError(path,
                    "holds plain arrays; state them under [data] in a sweep file, as in layout = "
                    "[\"trials\", \"channels\", \"samples\"] and sfreq = 250 "
                    "(inspect takes that file with --sweep)");
  }
  const Array array = signal_array(path, options.variable, std::ssize(options.layout));
  Axes axes{axis_of(options, "channels"), axis_of(options, "samples"), axis_of(options, "trials")};
  if (matrices) axes.samples = 3 - axes.channels - axes.trials;
  if (!array.data || array.shape.size() != options.layout.size() ||
      (matrices && array.shape[axes.channels] != array.shape[axes.samples])) {
    throw FileError(
        path, fmt::format("holds {} of shape {}, which is not {}; check layout and variable under [data]",
                          array.data ? "numbers" : "texts", fmt::join(array.shape, " × "),
                          fmt::join(options.layout, " × ")));
  }
  if (array.shape[axes.channels] > kMaxChannels)
    throw FileError(
        path,
        fmt::format(
            "has {} channels by its layout, and the limit is {}; check the order of layout under [data]",
            array.shape[axes.channels], kMaxChannels));
  const Index channels = array.shape[axes.channels], length = (matrices ? 2 : 1) * array.shape[axes.samples];
  const double scale = options.unit.empty() ? 1 : microvolts_per(options.unit);
  const Calibration calibration{matrices ? scale * scale : scale};

  Recording recording{path, matrices ? "covariance matrices" : "array"};
  recording.holds_covariances = matrices;
  recording.unit_is_applied = true;
  recording.sfreq = matrices ? static_cast<double>(length) : *options.sfreq;
  for (const std::string& name : array_channel_names(path, options, channels))
    recording.channels.push_back(
        make_channel(name, recording.sfreq, matrices ? NumberType{} : array.type, calibration));
  if (axes.trials < 0) {
    recording.cut_at(length);
  } else {
    recording.cut_into_epochs(trial_labels(path, options, array.shape[axes.trials]), length,
                              matrices ? 0 : options.tmin.value_or(0));
  }
  if (!matrices) compare_stored_rate(options, recording);
  recording.open = [=, variable = options.variable, shape = array.shape] {
    const Array loaded = signal_array(path, variable, std::ssize(shape));
    if (loaded.shape != shape) throw FileError(path, "changed during the run; run again");
    const SampleReader read = array_reader(loaded, axes, std::vector(channels, calibration));
    return matrices ? factor_reader(path, read, channels) : read;
  };
  return recording;
}

}  // namespace eegsweep::datasets
