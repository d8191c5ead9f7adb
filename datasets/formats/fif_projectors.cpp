// Signal-space projection (Uusitalo & Ilmoniemi 1997).

#include <fmt/format.h>

#include <Eigen/Eigenvalues>

#include "datasets/formats/fif_tags.hpp"

namespace eegsweep::datasets {
namespace {

/// The unit vectors to remove, over `channels`. Their parts in other channels, such as bad ones, are dropped.
std::vector<Eigen::VectorXd> idle_projector_vectors(const FifTags& tags,
                                                    const std::vector<std::string>& channels) {
  std::vector<Eigen::VectorXd> vectors;
  for (const std::map<int, FifTag>& item : tags.each(kProjector)) {
    if (!item.contains(kProjectorVectors) || !item.contains(kProjectorChannels) ||
        (item.contains(kProjectorActive) && tags.integer(item.at(kProjectorActive)) != 0))
      continue;
    const std::vector<std::string> names = tags.names(item.at(kProjectorChannels));
    // A matrix's two dimensions and their count follow its values.
    FifTag matrix = item.at(kProjectorVectors);
    matrix.bytes = std::max<Index>(0, matrix.bytes - 12);
    const std::vector<double> values = tags.numbers(matrix);
    if (values.size() % names.size() != 0) tags.fail("a projector does not fit its channels");
    for (std::size_t first = 0; first < values.size(); first += names.size()) {
      Eigen::VectorXd vector = Eigen::VectorXd::Zero(std::ssize(channels));
      for (std::size_t k = 0; k < names.size(); ++k) {
        const auto found = std::ranges::find(channels, names[k]);
        if (found != channels.end()) vector[found - channels.begin()] = values[first + k];
      }
      if (vector.allFinite() && vector.norm() > 0) vectors.push_back(vector.normalized());
      check_size(tags.file().path(), "projection vectors", std::ssize(vectors), 0, 1000);
    }
  }
  return vectors;
}

/// Orthonormal columns, without the directions that MNE takes for linear dependence.
Eigen::MatrixXd projected_subspace(const std::vector<Eigen::VectorXd>& vectors) {
  Eigen::MatrixXd all(vectors.front().size(), std::ssize(vectors));
  for (Index k = 0; k < all.cols(); ++k) all.col(k) = vectors[k];
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(
      Eigen::MatrixXd(all.transpose().lazyProduct(all)));
  const Index kept = (solver.eigenvalues().array() > 1e-4 * solver.eigenvalues().maxCoeff()).count();
  Eigen::MatrixXd basis = all.lazyProduct(solver.eigenvectors().rightCols(kept));
  basis.colwise().normalize();
  return basis;
}

}  // namespace

void apply_fif_projectors(const FifTags& tags, Recording& recording) {
  std::vector<int> eeg;
  std::vector<std::string> names;
  for (int c = 0; c < std::ssize(recording.channels); ++c) {
    if (!recording.channels[c].is_eeg) continue;
    eeg.push_back(c);
    names.push_back(recording.channels[c].name);
  }
  const std::vector<Eigen::VectorXd> vectors = idle_projector_vectors(tags, names);
  if (vectors.empty()) return;
  recording.note("projectors",
                 fmt::format("it holds {} not yet applied to the EEG. They are applied, as MNE does when it "
                             "cuts epochs; to do without, save it after del_proj().",
                             counted(std::ssize(vectors), "projection vector")));
  recording.open = [open = recording.open, eeg, basis = projected_subspace(vectors)]() -> SampleReader {
    return [=, read = open()](Index first, Index count, std::span<const int> channels, double* out) {
      constexpr Index kSamplesAtOnce = 4096;
      read(first, count, channels, out);
      if (std::ranges::find_first_of(channels, eeg) == channels.end()) return;
      for (Index done = 0; done < count; done += kSamplesAtOnce) {
        Eigen::MatrixXd signals(std::min(kSamplesAtOnce, count - done), std::ssize(eeg));
        read(first + done, signals.rows(), eeg, signals.data());
        const Eigen::MatrixXd removed = signals.lazyProduct(basis);
        for (Index k = 0; k < std::ssize(channels); ++k) {
          const Index place = std::ranges::find(eeg, channels[k]) - eeg.begin();
          if (place < basis.rows())
            Eigen::VectorXd::Map(out + k * count + done, signals.rows()) -=
                removed.lazyProduct(basis.row(place).transpose());
        }
      }
    };
  };
}

}  // namespace eegsweep::datasets
